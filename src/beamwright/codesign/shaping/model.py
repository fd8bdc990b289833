"""A spline patch among rings of its like: in openEMS, and on the modal model that screens it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from beamwright.arrays.layout import lattice
from beamwright.arrays.quantities import Floats, Pitch
from beamwright.arrays.sampled import SampledField
from beamwright.arrays.scattering import Scattering
from beamwright.codesign.design import Design
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.tiling.stage import lattice_of
from beamwright.elements.spline_patch import ShapeSpace, SplinePatch
from beamwright.em.modal.array import ModalArray
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard, bounds_around
from beamwright.em.openems.rings import Neighbourhood, central_element, neighbourhood
from beamwright.em.openems.scene import Recording, Scene
from beamwright.errors import InputError, SolverError
from beamwright.execution.context import Context
from beamwright.optimizers.shaping.goals import CUT_DIRECTIONS, Response

_DEFAULT_RINGS = 3
_SWEEP = np.linspace(0.7, 1.35, 131)
_STEPS_TO_EACH_EDGE = 3  # of the far field's frequencies, from the design frequency
_BAND_SAMPLES = 101
_WIDEST_BAND = 0.2  # of the design frequency, to each side
_WIDEST_STEP = 0.026  # of the design frequency, between those at which the model is solved
_SAMPLES_PER_STEP = 3


@dataclass(frozen=True, eq=False)
class Embedded:
    """One patch, simulated and checked."""

    piece: Neighbourhood
    run: Recording
    patterns: dict[float, SampledField]
    response: Response  # across the band

    @property
    def reflection(self) -> Scattering:
        """Across the band and well beyond it."""
        sweep = np.union1d(self.piece.board.frequency * _SWEEP, self.response.frequencies)
        return Scattering(sweep, self.piece.scattering(self.run, sweep)[:, :1, None], self.source)

    @property
    def source(self) -> str:
        return next(iter(self.patterns.values())).source


@dataclass(frozen=True, eq=False)
class RingModel:
    frequency: float
    size: tuple[int, int]
    pitch: Pitch
    rings: int
    quality: Quality
    frequencies: Floats  # of the far field
    settings: FullwaveSettings

    @classmethod
    def of(cls, design: Design, settings: FullwaveSettings) -> Self:
        """The model on the design mesh."""
        (size, pitch), known = lattice_of(design, "shaping"), design.frequencies
        if np.abs(known / design.frequency - 1).max() > _WIDEST_BAND:
            remedy = f"Keep within {_WIDEST_BAND:.0%} of `frequency`"
            raise InputError(f"band: no patch of this kind covers it. {remedy}.")
        if settings.rings == 0:
            raise InputError("fullwave.rings: shaping needs neighbours. Set it to 1 or more.")
        places = np.arange((len(known) - 1) * _STEPS_TO_EACH_EDGE + 1) / _STEPS_TO_EACH_EDGE
        rings = settings.rings if isinstance(settings.rings, int) else _DEFAULT_RINGS
        frequencies = np.interp(places, range(len(known)), known)
        return cls(design.frequency, size, pitch, rings, settings.quality, frequencies, settings)

    @property
    def band(self) -> Floats:
        """Where the limits are checked."""
        low, high = self.frequencies[[0, -1]]
        return np.linspace(low, high, _BAND_SAMPLES if high > low else 1)

    def verifying(self) -> Self | None:
        """The same rings on the verification mesh, which is by default the next finer one."""
        quality = self.settings.verification_mesh(finer_by=1)
        return replace(self, quality=quality) if quality else None

    def board(self, element: SplinePatch) -> MeshedBoard:
        """The whole array."""
        layout, band = lattice(self.size, self.pitch), tuple(self.frequencies.tolist())
        sizes = layout, bounds_around(layout, max(self.pitch)), self.frequency
        return MeshedBoard(element.patch, *sizes, self.quality, band, self.pitch)

    def source(self, board: MeshedBoard) -> str:
        return f"{board.source}, " + (f"{self.rings}-ring model" if self.rings else "isolated")

    def piece(self, element: SplinePatch) -> Neighbourhood:
        """The central element and its rings, as far as the array has them."""
        board = self.board(element)
        return neighbourhood(board, central_element(board.layout), self.rings)

    def scene(self, piece: Neighbourhood) -> Scene:
        cells, most = piece.board.cells, self.settings.max_cells
        if cells > most:
            raise InputError(
                f"fullwave.max_cells: {self.rings} ring(s) on the {self.quality} mesh take "
                f"{cells:,} cells, over the limit of {most:,}. Raise it, or ask for less."
            )
        return piece.scene()

    def simulate(
        self, elements: Sequence[SplinePatch], context: Context, purpose: str
    ) -> list[Embedded | str]:
        """Each element's result, or the reason why it has none."""
        pieces = [self.piece(element) for element in elements]
        outcomes: dict[int, Embedded | str] = {}
        scenes = {}
        for index, piece in enumerate(pieces):
            try:
                scenes[index] = self.scene(piece)
            except InputError as error:
                outcomes[index] = str(error)
        title = f"{purpose} among {self.rings} ring(s), {self.quality} mesh"
        for n, run in zip(scenes, context.attempt(list(scenes.values()), title), strict=True):
            outcomes[n] = self._checked(pieces[n], run)
        return [outcomes[index] for index in range(len(pieces))]

    def _checked(self, piece: Neighbourhood, run: Recording | SolverError) -> Embedded | str:
        if isinstance(run, SolverError):
            return str(run)
        for check in piece.checks(run):
            if not check.passed:
                return f"A check failed. {check.name}: over {check.limit:g} {check.unit}."
        patterns = [replace(one, source=self.source(piece.board)) for one in piece.patterns(run)]
        fields = np.array([pattern.field(CUT_DIRECTIONS) for pattern in patterns])
        band, known = self.band, self.frequencies
        sparse = Response.of_fields(known, piece.scattering(run, known), fields)
        response = replace(sparse.at(band), scattering=piece.scattering(run, band))
        by_frequency = dict(zip(self.frequencies.tolist(), patterns, strict=True))
        return Embedded(piece, run, by_frequency, response)


@dataclass(frozen=True)
class Screening:
    """A `Model` for the search."""

    space: ShapeSpace
    array: ModalArray

    @classmethod
    def like(cls, rings: RingModel, space: ShapeSpace) -> Self:
        layout = rings.piece(space.decode(space.circular())).board.layout
        places = np.rint(layout.xy / rings.pitch).astype(int)
        low, high = rings.frequencies[[0, -1]]
        steps = np.ceil((high - low) / (_WIDEST_STEP * space.frequency))
        frequencies = np.linspace(low, high, 1 + int(max(steps, 2 if steps else 0)))
        sites, cuts = (tuple(map(tuple, rows.tolist())) for rows in (places, CUT_DIRECTIONS))
        solved = tuple(frequencies.tolist())
        return cls(space, ModalArray(sites, rings.pitch, space.widest_cavity, solved, cuts))

    def __call__(self, genes: Floats) -> Response:
        solved = np.array(self.array.frequencies)
        response = Response.of_fields(solved, *self.array.solve(self.space.decode(genes)))
        count = _SAMPLES_PER_STEP * (len(solved) - 1) + 1
        return response.at(np.linspace(solved[0], solved[-1], count))
