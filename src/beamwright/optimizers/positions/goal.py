"""What a layout is judged by: its highest sidelobe over all beams and frequencies.

With one element pattern and progressive phases, the array factor depends only on the offset
Δ from the beam. Every beam is then a weight on one plane. Δ = (f / f₀)(u − uₛ, v − vₛ) where each
frequency has phases of its own, and Δ = (f / f₀)(u, v) − (uₛ, vₛ) where those of f₀ serve all.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from beamwright.arrays.array_factor import uniform_array_factor
from beamwright.arrays.beams import Beams, Reference
from beamwright.arrays.directions import BROADSIDE, from_uv
from beamwright.arrays.patterns import ElementPattern
from beamwright.arrays.peaks import Peaks, find_peaks, sampling_step
from beamwright.arrays.quantities import Floats, to_db, total_power
from beamwright.arrays.regions import VISIBLE, Region, UvEllipse
from beamwright.arrays.sector import design_directions
from beamwright.elements.analytic import Isotropic
from beamwright.errors import InputError

_DEAF = 1e-6  # of the element's gain at broadside


@dataclass(frozen=True, eq=False)
class View:
    """One beam at one frequency."""

    scale: float  # f / f₀
    element: ElementPattern
    beam: Floats
    region: Region
    reference_gain: float
    squint: Floats  # the offset of the direction asked for; zero unless the beam squints
    own_reference: bool

    def offsets(self, directions: Floats) -> Floats:
        return self.scale * (directions[:, :2] - self.beam[:2]) + self.squint

    def weights(self, directions: Floats) -> Floats:
        """The level that a full array factor would have toward each direction."""
        return total_power(self.element.field(directions)) / self.reference_gain

    def mask(self, offsets: Floats) -> Floats:
        """`weights` at offsets, and 0 outside the sidelobe region."""
        directions = from_uv(*((offsets - self.squint) / self.scale + self.beam[:2]).T)
        weights, inside = np.zeros(len(offsets)), self.region.contains(directions)
        if inside.any():
            weights[inside] = self.weights(directions[inside])
        return weights

    def referred(self, xy: Floats) -> Self:
        """The view whose reference gain includes what this layout loses by squint."""
        if not (self.own_reference and self.squint.any()):
            return self
        kept = np.abs(uniform_array_factor(xy, self.squint[None])[0]) ** 2
        return replace(self, reference_gain=self.reference_gain * kept)

    def peaks(self, xy: Floats, within_db: float) -> Peaks:
        def level(directions: Floats) -> Floats:
            factor = uniform_array_factor(xy, self.offsets(directions))
            return self.weights(directions) * np.abs(factor) ** 2

        diameter = 2 * np.linalg.norm(xy - xy.mean(axis=0), axis=1).max()
        return find_peaks(level, self.region, sampling_step(self.scale * diameter + 1), within_db)


@dataclass(frozen=True, eq=False)
class Lobes:
    """The true tops of a layout's highest sidelobes, the highest first.

    Attributes:
        offsets: The offset Δ of each top from its beam in the uv plane, shape (K, 2).
        weights: The level, as a power ratio, that a full array factor would have at each top.
        level_db: The level of the highest, in dB.
    """

    offsets: Floats
    weights: Floats
    level_db: float


@dataclass(frozen=True, eq=False)
class SidelobeGoal:
    """The objective of layout synthesis: the highest sidelobe of all beams and frequencies.

    Each beam is formed alone, with equal amplitudes and progressive phases, by elements that do
    not couple. `SidelobeGoal.of` builds the goal for one frequency.

    Args:
        beams: The directions, their main lobe, the sidelobe region and the reference of the level.
        elements: A pair for each frequency: f / f₀, and the element's pattern there. Positions
            are in wavelengths at f₀.
        squint: If true, the phases that are set at f₀ serve every frequency, while the main lobe
            and the reference gain stay at the direction asked for. If false, each frequency has
            phases of its own.

    Example:
        >>> goal = bw.SidelobeGoal.of([(0.0, 0.0)], main_lobe_radius=0.28)
        >>> round(goal.lobes(bw.lattice((8, 8), (0.5, 0.5)).xy).level_db, 1)
        -12.8
    """

    beams: Beams
    elements: tuple[tuple[float, ElementPattern], ...]
    squint: bool = False

    @classmethod
    def of(
        cls,
        uv: ArrayLike,
        main_lobe_radius: float,
        element: ElementPattern = Isotropic(),  # noqa: B008
        reference: Reference = "own",
    ) -> Self:
        """Build the goal for one frequency, with sidelobes counted over the whole visible disc.

        Args:
            uv: The direction cosines of the beams, shape (B, 2).
            main_lobe_radius: The radius in the uv plane of the disc about each beam that is not
                counted.
            element: The pattern of one isolated element.
            reference: "own" refers sidelobes to their own beam, "broadside" to the broadside beam.
        """
        points = np.atleast_2d(np.asarray(uv, float))
        if points.shape[1:] != (2,) or not (np.hypot(*points.T) <= 1).all():
            raise InputError("Beams are pairs (u, v) with u² + v² at most 1, of shape (B, 2).")
        if not main_lobe_radius > 0:
            raise InputError(f"main_lobe_radius is {main_lobe_radius}. Give one above zero.")
        lobe = UvEllipse(main_lobe_radius, main_lobe_radius)
        return cls(Beams(from_uv(*points.T), lobe, reference=reference), ((1.0, element),))

    def check(self) -> None:
        """Raises InputError for a beam that cannot be formed, or has no sidelobe region."""
        if not all(len(view.region.samples(0.1)) for view in self.views):
            raise InputError("A main lobe covers the whole sidelobe region. Make it smaller.")

    def toward(self, directions: Floats) -> Self:
        """The same goal for these beams alone."""
        beams = replace(self.beams, directions=np.atleast_2d(directions), sector=None)
        return replace(self, beams=beams)

    @cached_property
    def views(self) -> list[View]:
        """Each beam at each frequency, with more beams across the scan sector if there is one."""
        directions = self.beams.directions
        if self.beams.sector is not None:
            directions = np.concatenate([directions, design_directions(self.beams.sector)])
            directions = np.unique(directions.round(12) + 0.0, axis=0)
        return [self._view(*at, beam) for at in self.elements for beam in directions]

    @cached_property
    def max_offset(self) -> Floats:
        """The greatest offset along u and along v at which sidelobes count."""
        offsets = [view.offsets(view.region.samples(0.1)) for view in self.views]
        return np.abs(np.concatenate(offsets)).max(axis=0)

    reach = property(lambda self: self.max_offset, doc="The earlier name of `max_offset`.")

    def mask(self, offsets: Floats) -> Floats:
        """The greatest weight on each offset or its opposite, where the power is the same."""
        both, weights = np.concatenate([offsets, -offsets]), np.zeros(2 * len(offsets))
        for view in self.views:
            np.maximum(weights, view.mask(both), out=weights)
        return weights.reshape(2, -1).max(axis=0)

    def lobes(self, xy: Floats, within_db: float = 1.5) -> Lobes:
        """Find the sidelobes of `xy`, in wavelengths, that are `within_db` of the highest."""
        views = [view.referred(xy) for view in self.views]
        found = [(view, view.peaks(xy, within_db)) for view in views]
        levels = to_db(np.concatenate([peaks.powers for _, peaks in found]))
        offsets = np.concatenate([view.offsets(peaks.directions) for view, peaks in found])
        weights = np.concatenate([view.weights(peaks.directions) for view, peaks in found])
        high = np.argsort(-levels, kind="stable")[: np.sum(levels >= levels.max() - within_db)]
        return Lobes(offsets[high], weights[high], float(levels.max()))

    def _view(self, scale: float, element: ElementPattern, beam: Floats) -> View:
        own, broadside = total_power(element.field(np.array([beam, BROADSIDE])))
        is_own = self.beams.reference == "own"
        reference = own if is_own else broadside
        if beam[2] < -1e-9 or not reference > _DEAF * broadside:
            raise InputError(
                f"The array radiates nothing toward u = {beam[0]:.3g}, v = {beam[1]:.3g}, "
                "or the beam points backward. Aim it nearer to broadside."
            )
        region = Region(self.beams.window or VISIBLE, self.beams.main_lobe, beam[None])
        squint = (scale - 1) * self.squint * beam[:2]
        return View(scale, element, beam, region, float(reference), squint, is_own)


def distinct_offsets(offsets: Floats, cell: float) -> np.ndarray:
    """The indices, rising, of the first offset in each cell. Opposite offsets share a cell."""
    cells = np.round(offsets / cell).astype(np.int64)
    return np.sort(np.unique(np.abs(cells[:, 0] + (cells[:, 1] << 31)), return_index=True)[1])
