"""A cavity-backed, probe-fed patch with a closed spline outline, and the genes that encode it.

After Oliveri et al., "Co-Design of Unconventional Array Architectures and Antenna Elements for
5G Base Stations". The outline is a spline of the radius against the angle, so it cannot cross
itself.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from beamwright.arrays.quantities import Bools, Floats, wavelength
from beamwright.elements import patch as patches
from beamwright.elements.patch import Coax, PatchGeometry, Substrate, coax_for, unit_vectors
from beamwright.errors import InputError

# The genes, each between 0 and 1. The outline's harmonics leave a circle when they are ½.
PROBE, CAVITY_RADIUS, CAVITY_HEIGHT, FEED_ANGLE, FEED_OFFSET, SIZE = range(6)
HARMONICS = slice(SIZE + 1, None)

_CORNERS_PER_SPAN = 16
_HEIGHTS = (0.08, 0.19)  # in the dielectric's wavelengths; a longer probe is too inductive to match
_HEIGHT_RANGE = (0.6, 1.4)
_FEED_RANGE = (0.1, 1.0)
_FEED_ANGLES = (-np.pi / 4, 3 * np.pi / 4)  # a quarter turn would do, but its ends trap descents
_PROBE_RANGE = 1.5  # a factor either way, unless the thickest is too thick
_LAND = 1.1  # the metal about the probe, in its radii
_SMALLEST, _WIDEST_CAVITY = 0.5, 2.2  # in resonant radii
_THICKEST_PROBE, _LARGEST_CAVITY = 0.065, 0.85  # in wavelengths
# How far each gene moves the logarithm of the radius.
_SIZE_SWING, _HARMONIC_SWING = 0.3, 0.7


@dataclass(frozen=True, eq=False)
class SplinePatch:
    """The cavity is centred on the origin. `substrate.thickness` is its height."""

    control_points: Floats  # (K, 2) on the outline, at equal steps of angle, counter-clockwise
    feed: tuple[float, float]
    coax: Coax
    substrate: Substrate
    cavity_radius: float

    @property
    def pin_diameter(self) -> float:
        return 2 * self.coax.inner_radius

    @property
    def feed_angle(self) -> float:
        return float(np.arctan2(self.feed[1], self.feed[0]))

    @cached_property
    def log_radius(self) -> CubicSpline:
        """The outline, as ln r against the angle from x."""
        return _log_radius(self.control_points)

    @cached_property
    def patch(self) -> PatchGeometry:
        metal = closed_spline(self.control_points), self.feed, self.pin_diameter
        return PatchGeometry(*metal, self.substrate, "round", self.cavity_radius, self.coax)


@dataclass(frozen=True)
class ShapeSpace:
    """The paper's antenna geometry generator: any genes give a patch that can be built."""

    frequency: float
    substrate: Substrate  # at the height that the search starts from
    cell: float  # the smaller pitch of the lattice
    pin_diameter: float  # likewise
    gap: float  # the least between the patch and its cavity
    wall: float  # the least between two cavities
    control_points: int = 8
    fixed_height: bool = False
    fixed_probe: bool = False
    feed_angle: float | None = None

    def __post_init__(self) -> None:
        radius = self._resonant
        if self.widest_cavity - self.gap < radius * np.exp(-_SIZE_SWING / 2):
            raise InputError(
                f"array.lattice.pitch: a resonant patch is about {2e3 * radius:.3g} mm across, and "
                f"with its gap and wall does not fit a pitch of {1e3 * self.cell:.3g} mm. "
                "Widen the pitch, narrow the gap, or raise the permittivity."
            )
        if self.pin_diameter > _SMALLEST * radius:
            raise InputError(
                f"element.pin_diameter: it is too thick for a patch about {2e3 * radius:.3g} mm "
                f"across. Keep to {1e3 * _SMALLEST * radius:.2g} mm."
            )

    @property
    def widest_cavity(self) -> float:
        useful = _WIDEST_CAVITY * self._resonant + self.gap
        modelled = _LARGEST_CAVITY * wavelength(self.frequency)
        return min((self.cell - self.wall) / 2, useful, modelled)

    @property
    def free(self) -> Bools:
        """The genes that change the patch; the user has fixed the others."""
        free = np.ones(SIZE + self.control_points, bool)
        free[[PROBE, CAVITY_HEIGHT]] = not self.fixed_probe, not self.fixed_height
        free[FEED_ANGLE] = self.feed_angle is None
        return free

    def circular(self, feed_angle: float = np.pi / 2) -> Floats:
        """The genes of the circular patch of the closed forms, in the widest cavity."""
        genes = np.full(len(self.free), 0.5)
        genes[CAVITY_RADIUS] = 1.0
        genes[FEED_ANGLE] = np.interp(feed_angle, _FEED_ANGLES, (0, 1))
        return genes

    def decode(self, genes: Floats) -> SplinePatch:
        stretch = 1.0 if self.fixed_height else _between(_HEIGHT_RANGE, genes[CAVITY_HEIGHT])
        substrate = replace(self.substrate, thickness=stretch * self.substrate.thickness)
        narrowest = min(1.1 * self._resonant + self.gap, self.widest_cavity)
        cavity = _between((narrowest, self.widest_cavity), genes[CAVITY_RADIUS])
        searched = _between(_FEED_ANGLES, genes[FEED_ANGLE])
        angle = searched if self.feed_angle is None else self.feed_angle
        points, coax = self._control_points(genes, angle, cavity - self.gap), self._coax(genes)

        on_metal = _farthest_offset(closed_spline(points), angle, _LAND * coax.inner_radius)
        farthest = min(on_metal, cavity - coax.outer_radius)
        x, y = (_between(_FEED_RANGE, genes[FEED_OFFSET]) * farthest * unit_vectors(angle)).tolist()
        return SplinePatch(points, (x, y), coax, substrate, cavity)

    def _control_points(self, genes: Floats, feed_angle: float, room: float) -> Floats:
        turns = 2 * np.pi * np.arange(self.control_points) / self.control_points
        radii = self._resonant * np.exp((2 * genes[SIZE:] - 1) @ _harmonics(turns))
        radii = np.clip(radii, _SMALLEST * self._resonant, room)
        points = radii[:, None] * unit_vectors(feed_angle + turns)
        # A spline may overshoot its control points.
        return points * min(1, room / np.linalg.norm(closed_spline(points), axis=1).max())

    def _coax(self, genes: Floats) -> Coax:
        if self.fixed_probe:
            return coax_for(self.pin_diameter, self.frequency)
        fits = min(_SMALLEST * self._resonant, _THICKEST_PROBE * wavelength(self.frequency))
        thickest = min(_PROBE_RANGE * self.pin_diameter, fits)
        return coax_for(thickest * _PROBE_RANGE ** float(2 * genes[PROBE] - 2), self.frequency)

    @cached_property
    def _resonant(self) -> float:
        return resonant_radius(self.substrate, self.frequency)


def closed_spline(control_points: Floats) -> Floats:
    """Corners along the periodic cubic spline of ln r against the angle."""
    spline, count = _log_radius(control_points), len(control_points) * _CORNERS_PER_SPAN
    angles = np.linspace(spline.x[0], spline.x[-1], count, endpoint=False)
    return np.exp(spline(angles))[:, None] * unit_vectors(angles)


def resonant_radius(substrate: Substrate, frequency: float) -> float:
    """Of a circular patch with no cavity: a √(1 + 2h/πaε · (ln(πa/2h) + 1.7726)) = 1.841/k√ε."""
    height, permittivity = substrate.thickness, substrate.permittivity
    scaled = patches.FIRST_ROOT_OF_J1_SLOPE * wavelength(frequency)
    radius = effective = scaled / (2 * np.pi * np.sqrt(permittivity))
    for _ in range(20):
        fringing = max(np.log(np.pi * radius / (2 * height)) + 1.7726, 0)
        radius = effective / np.sqrt(1 + 2 * height / (np.pi * radius * permittivity) * fringing)
    return float(radius)


def height_for(bandwidth: float, reflection_db: float, permittivity: float, at: float) -> float:
    """The height whose Q gives the fractional `bandwidth` = (s − 1) / (Q √s) at a VSWR of s."""
    reflection = 10 ** (reflection_db / 20)
    ratio = (1 + reflection) / (1 - reflection)

    def surplus(height: float) -> float:
        quality = patches.quality_factor(Substrate(height, permittivity), at)
        return (ratio - 1) / (quality * np.sqrt(ratio)) - bandwidth

    low, high = np.multiply(_HEIGHTS, wavelength(at) / np.sqrt(permittivity)).tolist()
    if surplus(low) >= 0:
        return low
    return high if surplus(high) <= 0 else float(brentq(surplus, low, high))


def _log_radius(control_points: Floats) -> CubicSpline:
    logarithms, (x, y) = np.log(np.linalg.norm(control_points, axis=1)), control_points[0]
    angles = np.arctan2(y, x) + np.linspace(0, 2 * np.pi, len(logarithms) + 1)
    return CubicSpline(angles, [*logarithms, logarithms[0]], bc_type="periodic")


def _harmonics(turns: Floats) -> Floats:
    """What each gene adds to ln r at the control points: the size, then ever finer detail."""
    rows = [_SIZE_SWING * np.ones_like(turns)]
    for order in range(1, len(turns) // 2 + 1):
        swing = _HARMONIC_SWING / max(order, 2)
        rows += [swing * wave(order * turns) for wave in (np.cos, np.sin)]
    return np.array(rows[: len(turns)])


def _farthest_offset(outline: Floats, angle: float, radius: float) -> float:
    """How far from the origin a disc can slide toward `angle` before it meets the outline."""
    along, across = outline @ unit_vectors(angle), outline @ unit_vectors(angle + np.pi / 2)
    corners = np.column_stack([along, across])
    in_the_way = (along > 0) & (np.abs(across) < radius)
    at_corners = along[in_the_way] - np.sqrt(radius**2 - across[in_the_way] ** 2)
    # It meets an edge where that edge, moved inward by the radius, crosses its path.
    edges = np.roll(corners, -1, axis=0) - corners
    moved = corners + radius * edges[:, ::-1] * (-1, 1) / np.linalg.norm(edges, axis=1)[:, None]
    crossing = (moved[:, 1] <= 0) & (moved[:, 1] + edges[:, 1] > 0)
    (start, beside), (run, rise) = moved[crossing].T, edges[crossing].T
    return float(np.min([*at_corners, *(start - beside * run / rise)]))


def _between(ends: tuple[float, float], gene: float) -> float:
    return float(ends[0] + gene * (ends[1] - ends[0]))
