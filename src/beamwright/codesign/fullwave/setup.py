"""The simulation set-up: the design's element and board, on which any layout can be solved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Literal

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, wavelength
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.elements.patch import PatchGeometry, check_choice
from beamwright.elements.printed import PrintedElement
from beamwright.em.coupling.fit import Observation, fit_model, model_error_db, model_of
from beamwright.em.coupling.model import CouplingModel
from beamwright.em.openems.matching import IsolatedPatch, match_feed
from beamwright.em.openems.mesh import QUALITIES, Quality
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import RingStep, calibrate_rings, recommended_rings, rings_check
from beamwright.em.openems.solvers import FiniteRings, OpenEMS
from beamwright.em.solver import Board, Solver
from beamwright.errors import InputError
from beamwright.execution.context import Context

_MOST_OBSERVATIONS = 6  # the latest; earlier layouts lie further from the design


@dataclass(frozen=True, kw_only=True)
class FullwaveSettings:
    """How a design is simulated in openEMS, and how the coupling loop feeds that back.

    Args:
        quality: The design mesh: "draft", "standard", "fine", "finer" or "finest".
        verification: The finer mesh that checks the result, or "none". By default it is two
            qualities finer for an array, and one for a shaped element.
        board: Its width and height in metres; by default half a wavelength beyond the centres.
        rings: Simulate each element among this many rings of neighbours, or "auto" to calibrate
            their number. By default the whole array is simulated.
        max_cells: A model with more cells is refused.
        rounds: How often the coupling loop optimizes and simulates again.
        effort: Scales the search in each round.
        seed: Seeds that search.
        with_phases: Whether the loop optimizes phases together with the positions.

    Example:
        >>> bw.FullwaveSettings(quality="draft").verification_mesh()
        'fine'
    """

    quality: Quality = "standard"
    verification: Quality | Literal["none"] | None = None
    board: tuple[float, float] | None = None
    rings: int | Literal["auto"] | None = None
    max_cells: int = 20_000_000
    rounds: int = 5
    effort: float = 1.0
    seed: int = 0
    with_phases: bool = False

    def __post_init__(self) -> None:
        order: list[str] = list(QUALITIES)
        check_choice("mesh quality", self.quality, tuple(order))
        finer = [*order[order.index(self.quality) + 1 :], "none"]
        if self.verification not in (None, *finer):
            raise InputError(
                f"`verification` must be finer than the {self.quality} design mesh. "
                f"Set it to one of: {', '.join(finer)}."
            )

    def verification_mesh(self, finer_by: int = 2) -> Quality | None:
        """The mesh that was asked for, or else `finer_by` qualities finer, if any are."""
        if self.verification:
            return None if self.verification == "none" else self.verification
        finer = list(QUALITIES)[list(QUALITIES).index(self.quality) + 1 :]
        return finer[:finer_by][-1] if finer else None


@dataclass(frozen=True, eq=False)
class SimulationSetup(StageResult):
    settings: FullwaveSettings
    patch: PatchGeometry
    bounds: Floats
    frequency: float
    pitch: tuple[float, float] | None
    rings: int | None = None  # None simulates the whole array
    isolated: IsolatedPatch | None = None  # where the feed was matched
    calibration: tuple[RingStep, ...] = ()

    def board(self, layout: Layout, band: tuple[float, ...] | None = None) -> Board:
        return Board(layout, self.frequency, band or (), self.patch, self.bounds, self.pitch)

    def meshed(self, layout: Layout, band: tuple[float, ...] | None = None) -> MeshedBoard:
        return MeshedBoard.of(self.board(layout, band), self.settings.quality)

    def solver(self, context: Context, quality: Quality | None = None) -> Solver:
        if self.rings is None:
            return OpenEMS(context.simulate, quality or self.settings.quality)
        return FiniteRings(context.simulate, quality or self.settings.quality, self.rings)

    @property
    def model_bounds(self) -> Floats | None:
        """The board in wavelengths, where the simulations see its true edges."""
        return self.bounds / wavelength(self.frequency) if self.rings is None else None


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: Complexes
    model: CouplingModel
    error_db: float  # on the latest observation


def set_up(
    design: Design, requirements: Requirements, settings: FullwaveSettings, context: Context
) -> SimulationSetup:
    """The design's set-up; if it has none yet, with the feed matched and the rings calibrated."""
    known = design.result(SimulationSetup)
    keys = attrgetter("quality", "board", "rings")
    if known and keys(known.settings) == keys(settings):
        return known
    setup = described(design, requirements, settings)
    if setup.patch.match_feed:
        isolated = match_feed(setup.patch, setup.frequency, context.simulate)
        setup = replace(setup, patch=isolated.patch, isolated=isolated)
    if settings.rings != "auto":
        return replace(setup, rings=settings.rings)
    steps = tuple(calibrate_rings(setup.meshed(design.placed, design.band), context.simulate))
    checks = [rings_check(steps)]
    return replace(setup, rings=recommended_rings(steps), calibration=steps, checks=checks)


def described(
    design: Design, requirements: Requirements, settings: FullwaveSettings
) -> SimulationSetup:
    """The set-up as the design describes it, before anything is simulated."""
    if not isinstance(design.element, PrintedElement):
        raise InputError(
            "element.kind: openEMS cannot simulate this element, which has no geometry. "
            'Describe a patch with kind = "patch", or remove [fullwave].'
        )
    patch, centres = design.element.geometry(design.frequency), reachable(design, requirements)
    margin = margin_of(patch, design.frequency)
    bounds = np.array([centres.min(axis=0) - margin, centres.max(axis=0) + margin])
    if settings.board:
        bounds = np.outer([-0.5, 0.5], np.broadcast_to(settings.board, 2))
    pitch = design.lattice.pitch if design.lattice else None
    return SimulationSetup(settings, patch, bounds, design.frequency, pitch)


def margin_of(patch: PatchGeometry, frequency: float) -> float:
    """From the outermost centres to the edge of a board whose size is not given."""
    return float(max(wavelength(frequency) / 2, patch.size.max()))


def reachable(design: Design, requirements: Requirements) -> Floats:
    """Points whose bounding box holds every place that an element may be moved to."""
    aperture = requirements.layout.aperture
    return aperture.outline() if aperture and design.result(Placed) else design.placed.xy


def fit(
    seen: Sequence[Observation], bounds: Floats | None, context: Context, earlier: Fit | None = None
) -> Fit:
    """The coupling model, fitted to the latest of all that has been simulated."""
    inputs = (seen[-_MOST_OBSERVATIONS:], bounds, earlier.parameters if earlier else None)
    fitted = context.checkpoint("coupling model", inputs, lambda: {"p": fit_model(*inputs)})["p"]
    model = model_of(fitted, seen[-1], bounds)
    return Fit(fitted, model, model_error_db(model, seen[-1]))
