"""The campaign's element and board, on which any layout can be simulated."""

from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, wavelength
from beamwright.elements.patch import Patch
from beamwright.em.board import Board
from beamwright.em.matching import LonePatch, match_feed
from beamwright.em.mesh import Quality
from beamwright.em.rings import RingStep, calibrate_rings, recommended_rings, simulate_rings
from beamwright.em.whole_array import BeamRuns, PortRuns, simulate_beams, simulate_ports
from beamwright.errors import InputError
from beamwright.files.campaign import Campaign
from beamwright.files.campaign.fullwave import FullwaveTable
from beamwright.files.campaign.patch import PatchTable
from beamwright.files.campaign.root import required
from beamwright.flows.context import Context
from beamwright.flows.design import Design
from beamwright.flows.sources import placed_layout


@dataclass(frozen=True, eq=False)
class Bench:
    board: Board  # on the design mesh
    lone: LonePatch | None  # where the feed was matched
    rings: int | None  # None simulates the whole array
    calibration: tuple[RingStep, ...] = ()

    def holding(self, layout: Layout, quality: Quality | None = None) -> Board:
        return replace(self.board, layout=layout, quality=quality or self.board.quality)

    def ports(self, board: Board, context: Context) -> PortRuns:
        if self.rings is None:
            return simulate_ports(board, context.simulate)
        return simulate_rings(board, self.rings, context.simulate)

    def beams(self, board: Board, weights: Complexes, context: Context, purpose: str) -> BeamRuns:
        board = replace(board, band=())
        if self.rings is None:
            return simulate_beams(board, weights, context.simulate, purpose)
        return self.ports(board, context).superposed(weights, board.frequency)

    @property
    def model_bounds(self) -> Floats | None:
        """The board in wavelengths, where the simulations see its true edges."""
        return self.board.bounds / wavelength(self.board.frequency) if self.rings is None else None


def bench_of(design: Design, context: Context) -> Bench:
    """The design's bench; if it has none yet, with the feed matched and the rings calibrated."""
    if design.bench is not None:
        return design.bench
    campaign, lone = design.campaign, None
    board, rings = board_of(campaign, placed_layout(design)), table_of(campaign).rings
    if element_of(campaign).feed == "matched":
        lone = match_feed(board.patch, board.frequency, context.simulate)
        board = replace(board, patch=lone.patch)
    if rings != "auto":
        return Bench(board, lone, rings)
    steps = calibrate_rings(board, context.simulate)
    return Bench(board, lone, recommended_rings(steps), tuple(steps))


def board_of(campaign: Campaign, layout: Layout) -> Board:
    """As the campaign file describes it, before the feed is matched."""
    frequency, table = campaign.centre_frequency, table_of(campaign)
    patch = element_of(campaign).patch(frequency)
    lattice = required(campaign.array, "array").lattice
    return Board(
        patch,
        layout,
        _bounds(campaign, layout, patch),
        frequency,
        table.quality,
        campaign.band or (),
        lattice.pitch if lattice and campaign.layout is None else None,
    )


def table_of(campaign: Campaign) -> FullwaveTable:
    return campaign.fullwave or FullwaveTable()


def element_of(campaign: Campaign) -> PatchTable:
    if not isinstance(campaign.element, PatchTable):
        raise InputError(
            f'element.kind: openEMS cannot simulate a "{campaign.element.kind}" element here. '
            'Describe a patch with kind = "patch", or remove [fullwave].'
        )
    return campaign.element


def margin_of(patch: Patch, frequency: float) -> float:
    """From the outermost centres to the edge of a board whose size is not given."""
    return float(max(wavelength(frequency) / 2, patch.size.max()))


def reachable_centres(campaign: Campaign, layout: Layout) -> Floats:
    """Points whose bounding box holds every place that an element may be moved to."""
    aperture = required(campaign.array, "array").aperture
    if campaign.layout is None or aperture is None:
        return layout.xy
    return aperture.shape(1.0).outline()


def _bounds(campaign: Campaign, layout: Layout, patch: Patch) -> Floats:
    if size := table_of(campaign).board:
        return np.outer([-0.5, 0.5], size)
    centres = reachable_centres(campaign, layout)
    margin = margin_of(patch, campaign.centre_frequency)
    return np.array([centres.min(axis=0) - margin, centres.max(axis=0) + margin])
