"""The stage that gives every port's embedded pattern, and the S-matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.metrics import axial_ratio_db
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Floats, to_db
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.fullwave.loop import CouplingResult
from beamwright.codesign.fullwave.preflight import estimate
from beamwright.codesign.fullwave.setup import FullwaveSettings, SimulationSetup, fit, set_up
from beamwright.codesign.requirements import Requirements
from beamwright.em.coupling.fit import observe_ports
from beamwright.em.openems.matching import isolated_board
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.whole_array import simulate_ports
from beamwright.errors import SolverError
from beamwright.execution.context import Context

_FEWEST_TO_FIT = 8
_TRUSTED_ERROR_DB = -15.0
_POOR_MATCH_DB = -10.0
_POOR_AXIAL_RATIO_DB = 3.0
_TUNING_SWEEP = np.linspace(0.86, 1.14, 57)


@dataclass(frozen=True, eq=False)
class SimulationResult(StageResult):
    setup: SimulationSetup
    board: MeshedBoard
    axial_ratios_db: Floats | None  # of each circularly polarized element, at its worst in the band


def simulate_array(
    design: Design,
    requirements: Requirements,
    settings: FullwaveSettings = FullwaveSettings(),
    context: Context | None = None,
) -> Design:
    """Simulate the embedded pattern of every port and the S-matrix in openEMS, over the band.

    Runs are cached, so a second call simulates nothing.

    Args:
        design: Its element must be a printed one, and its layout must be flat.
        requirements: Its aperture sets the size of the board where an optimizer placed elements.
        settings: The mesh, the board, and whether finite rings stand for the whole array.
        context: The cores and the progress display; by default all cores, in silence.

    Returns:
        The design with its `response`, which every later stage and `evaluate` work on.

    Example:
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), feed=0.6e-3)
        >>> design = bw.Design(28.5e9, patch, bw.lattice((2, 1), (5.3e-3, 5.3e-3)))
        >>> draft = bw.FullwaveSettings(quality="draft")
        >>> bw.simulate_array(design, bw.Requirements(), draft).response.scattering.at(28.5e9).shape
        (2, 2)
    """
    context = context or Context()
    check(design, requirements, settings)
    setup = set_up(design, requirements, settings, context)
    response = setup.solver(context).solve(setup.board(design.placed, design.band))
    board = setup.meshed(design.placed, design.band)
    is_circular = getattr(design.element, "polarization", None) in ("rhcp", "lhcp")
    ratios = _axial_ratios(response) if is_circular else None
    warnings = [*_warnings(setup, board)]
    if ratios is not None and ratios.max() > _POOR_AXIAL_RATIO_DB:
        warnings.append(_out_of_tune(board, ratios, context))
    worst = None if ratios is None else ratios.max(axis=0)
    result = SimulationResult(setup, board, worst, warnings=warnings)
    return design.with_response(response).adding(setup, result)


def check(design: Design, requirements: Requirements, settings: FullwaveSettings) -> list[str]:
    """Refuse what cannot be simulated, and say what the rest will cost."""
    return [estimate(design, requirements, settings, "Embedded patterns")]


def unsnapped(design: Design, context: Context) -> Iterator[ArrayPatterns]:
    """The patterns with the coupling of the true spacings, where the mesh had the snapped ones.

    Phases that hold on both cannot have tuned themselves to the mesh. There are none where the
    coupling model cannot be trusted to give them.
    """
    result, loop = design.result(SimulationResult), design.result(CouplingResult)
    if not result or result.setup.rings is not None or design.ports.ports > 1:
        return
    board, frequency, sweep = result.board, design.frequency, design.model.scattering
    patterns = design.model.at(frequency)
    if len(board.layout) < _FEWEST_TO_FIT or not (isinstance(patterns, EmbeddedPatterns) and sweep):
        return
    seen = observe_ports(patterns, sweep.at(frequency), board.snapped.xy)
    fitted = fit([*(loop.observations if loop else ()), seen], result.setup.model_bounds, context)
    if fitted.error_db <= _TRUSTED_ERROR_DB:
        grid, layouts = patterns.grid, (board.layout, board.snapped)
        true, snapped = (fitted.model.patterns(at, frequency, grid).values for at in layouts)
        moved = snapped * board.snap_correction(grid.directions(), frequency)[..., None, :]
        source = f"{patterns.source}, with snaps corrected by the fitted coupling model"
        yield replace(patterns, values=patterns.values + true - moved, source=source)


def _axial_ratios(response: ArrayResponse) -> Floats:
    """At broadside, shape (frequencies, ports)."""
    fields = [patterns.element_fields(BROADSIDE[None])[0].T for patterns in response.patterns]
    return axial_ratio_db(np.array(fields))


def _out_of_tune(board: MeshedBoard, ratios: Floats, context: Context) -> str:
    at = board.frequencies[ratios.max(axis=1).argmax()]
    text = (
        f"The elements are not circularly polarized: the axial ratio reaches {ratios.max():.1f} dB "
        f"at {at / 1e9:.4g} GHz."
    )
    alone = isolated_board(board.patch, board.frequency, board.quality)
    alone = replace(alone, band=tuple((board.frequency * _TUNING_SWEEP).tolist()))
    try:
        swept = _axial_ratios(simulate_ports(alone, context.simulate))[:, 0]
    except SolverError:
        return f"{text} Change element.size to retune them."
    best = alone.frequencies[swept.argmin()]
    return (
        f"{text} An isolated element is best at {best / 1e9:.4g} GHz, with {swept.min():.1f} dB "
        f"({alone.source}). Multiply element.size by {best / board.frequency:.3f} to move that to "
        "`frequency`. A single probe holds 3 dB over a narrow band only."
    )


def _warnings(setup: SimulationSetup, board: MeshedBoard) -> Iterator[str]:
    if isolated := setup.isolated:
        level = float(to_db(abs(isolated.reflection(setup.frequency)) ** 2))
        if level > _POOR_MATCH_DB:
            yield (
                f"No place of the probe matches an isolated patch better than {level:.1f} dB: its "
                f"resistance peaks at {isolated.resonance / 1e9:.3f} GHz. Change element.size to "
                "retune it."
            )
    if board.is_staircased:
        yield (
            "The mesh draws these patches as staircases, which can move their resonance by a few "
            "per cent and spoil a circular polarization. Compare two meshes before you build."
        )
