"""The stage that gives every element's embedded pattern, and the S-matrix."""

from dataclasses import replace

from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.campaign import Campaign
from beamwright.em.coupling.model import CouplingModel
from beamwright.em.coupling.observations import observe_ports
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.execution.context import Context
from beamwright.flows.design import Design
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages.fullwave.bench import bench_of
from beamwright.flows.stages.fullwave.modelling import fit
from beamwright.flows.stages.fullwave.ports_finding import finding
from beamwright.flows.stages.fullwave.preflight import checked_board, estimate

_FEWEST_TO_FIT = 8
_TRUSTED_ERROR_DB = -15.0


def check(campaign: Campaign) -> list[str]:
    board = checked_board(campaign)
    return [estimate(campaign, board, board.quality, len(board.layout), "Embedded patterns")]


def run(design: Design, context: Context) -> Design:
    bench = bench_of(design, context)
    board = bench.holding(placed_layout(design))
    runs = bench.ports(board, context)
    design = replace(design, bench=bench, embedded=runs.patterns, scattering=runs.scattering)
    if design.campaign.phases and bench.rings is None and len(board.layout) >= _FEWEST_TO_FIT:
        patterns = runs.at(board.frequency)
        seen = observe_ports(patterns, runs.scattering.at(board.frequency), board.snapped.xy)
        fitted = fit([*design.observations, seen], bench.model_bounds, context)
        if fitted.error_db <= _TRUSTED_ERROR_DB:
            design = replace(design, alternatives=(unsnapped(patterns, board, fitted.model),))
    return design.adding(finding(design, bench, board, runs))


def unsnapped(
    patterns: EmbeddedPatterns, board: MeshedBoard, model: CouplingModel
) -> EmbeddedPatterns:
    """The patterns with the coupling of the true spacings, where the mesh had the snapped ones.

    Phases that hold on both cannot have tuned themselves to the mesh.
    """
    grid, frequency = patterns.grid, patterns.frequency
    true, snapped = (
        model.patterns(at, frequency, grid).values for at in (board.layout, board.snapped)
    )
    moved = snapped * board.snap_correction(grid.directions(), frequency)[..., None, :]
    source = f"{patterns.source}, with snaps corrected by the fitted coupling model"
    return replace(patterns, values=patterns.values + true - moved, source=source)
