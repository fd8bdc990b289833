"""The campaign's element and board, on which any layout can be simulated."""

from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, wavelength
from beamwright.arrays.response import ArrayResponse, BeamFields
from beamwright.campaign import Campaign
from beamwright.campaign.tables.fullwave import FullwaveTable
from beamwright.campaign.tables.patch import PatchTable
from beamwright.campaign.tables.root import required
from beamwright.elements.patch import PatchGeometry
from beamwright.em.openems.matching import IsolatedPatch, match_feed
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import RingStep, calibrate_rings, recommended_rings, simulate_rings
from beamwright.em.openems.whole_array import simulate_beams, simulate_ports
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.flows.design import Design
from beamwright.flows.sources import placed_layout


@dataclass(frozen=True, eq=False)
class Bench:
    board: MeshedBoard  # on the design mesh
    lone: IsolatedPatch | None  # where the feed was matched
    rings: int | None  # None simulates the whole array
    calibration: tuple[RingStep, ...] = ()

    def holding(self, layout: Layout, quality: Quality | None = None) -> MeshedBoard:
        return replace(self.board, layout=layout, quality=quality or self.board.quality)

    def ports(self, board: MeshedBoard, context: Context) -> ArrayResponse:
        if self.rings is None:
            return simulate_ports(board, context.simulate)
        return simulate_rings(board, self.rings, context.simulate)

    def beams(
        self, board: MeshedBoard, weights: Complexes, context: Context, purpose: str
    ) -> BeamFields:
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


def board_of(campaign: Campaign, layout: Layout) -> MeshedBoard:
    """As the campaign file describes it, before the feed is matched."""
    frequency, table = campaign.centre_frequency, table_of(campaign)
    patch = element_of(campaign).element().geometry(frequency)
    lattice = required(campaign.array, "array").lattice
    return MeshedBoard(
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


def margin_of(patch: PatchGeometry, frequency: float) -> float:
    """From the outermost centres to the edge of a board whose size is not given."""
    return float(max(wavelength(frequency) / 2, patch.size.max()))


def reachable_centres(campaign: Campaign, layout: Layout) -> Floats:
    """Points whose bounding box holds every place that an element may be moved to."""
    aperture = required(campaign.array, "array").aperture
    if campaign.layout is None or aperture is None:
        return layout.xy
    return aperture.shape(1.0).outline()


def _bounds(campaign: Campaign, layout: Layout, patch: PatchGeometry) -> Floats:
    if size := table_of(campaign).board:
        return np.outer([-0.5, 0.5], size)
    centres = reachable_centres(campaign, layout)
    margin = margin_of(patch, campaign.centre_frequency)
    return np.array([centres.min(axis=0) - margin, centres.max(axis=0) + margin])
