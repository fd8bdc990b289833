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

from beamwright.arrays.quantities import Floats, wavelength
from beamwright.elements.patch import Patch, Substrate, quality_factor
from beamwright.errors import InputError

# The genes, each between 0 and 1. Those from WIDTH on leave a circle when they are ½.
PIN, CAVITY_RADIUS, CAVITY_HEIGHT, FEED_ANGLE, FEED_OFFSET, SIZE, WIDTH, SKEW = range(8)

_CORNERS_PER_SPAN = 16
_TM11_ROOT = 1.841184
_HEIGHTS = (0.08, 0.19)  # in the dielectric's wavelengths; a longer pin is too inductive to match
_HEIGHT_RANGE = (0.7, 1.25)
_FEED_RANGE = (0.25, 1.0)
_PIN_RANGE = 1.5  # a factor either way
_LAND = 1.1  # the metal about the pin, in its radii
_SMALLEST, _WIDEST_CAVITY = 0.5, 2.2  # in resonant radii
# How far each gene moves the logarithm of the radius.
_SIZE_SWING, _WIDTH_SWING, _HARMONIC_SWING = 0.3, 0.45, 0.25


@dataclass(frozen=True, eq=False)
class SplinePatch:
    """The cavity is centred on the origin. `substrate.thickness` is its height."""

    control_points: Floats  # (K, 2) on the outline, at equal steps of angle, counter-clockwise
    feed: tuple[float, float]
    pin_diameter: float
    substrate: Substrate
    cavity_radius: float

    @cached_property
    def patch(self) -> Patch:
        outline = closed_spline(self.control_points)
        return Patch(
            outline, self.feed, self.pin_diameter, self.substrate, "round", self.cavity_radius
        )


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
    fixed_pin: bool = False
    feed_angle: float | None = None

    def __post_init__(self) -> None:
        radius = resonant_radius(self.substrate, self.frequency)
        if (self.cell - self.wall) / 2 - self.gap < radius * np.exp(-_SIZE_SWING / 2):
            raise InputError(
                f"array.lattice.pitch: a resonant patch is about {2e3 * radius:.3g} mm across, and "
                f"with its gap and wall does not fit a pitch of {1e3 * self.cell:.3g} mm. "
                "Widen the pitch, or raise the permittivity."
            )
        if self.pin_diameter > _SMALLEST * radius:
            raise InputError(
                f"element.pin_diameter: it is too thick for a patch about {2e3 * radius:.3g} mm "
                f"across. Keep to {1e3 * _SMALLEST * radius:.2g} mm."
            )

    @property
    def free(self) -> Floats:
        """1 for each gene that changes the patch, 0 for one that the user has fixed."""
        free = np.ones(SIZE + self.control_points)
        free[[PIN, CAVITY_HEIGHT]] = not self.fixed_pin, not self.fixed_height
        free[FEED_ANGLE] = self.feed_angle is None
        return free

    def circular(self) -> Floats:
        """The genes of the circular patch of the closed forms, in the widest cavity."""
        genes = np.full(len(self.free), 0.5)
        genes[[CAVITY_RADIUS, FEED_ANGLE]] = 1.0
        genes[CAVITY_HEIGHT] = np.interp(1.0, _HEIGHT_RANGE, (0, 1))
        return genes

    def scaled(self, genes: Floats, factor: float) -> Floats:
        """The genes of the same outline, `factor` times as large as far as they reach."""
        genes = genes.copy()
        genes[SIZE] = np.clip(genes[SIZE] + np.log(factor) / (2 * _SIZE_SWING), 0, 1)
        return genes

    def decode(self, genes: Floats) -> SplinePatch:
        stretch = 1.0 if self.fixed_height else _between(_HEIGHT_RANGE, genes[CAVITY_HEIGHT])
        substrate = replace(self.substrate, thickness=stretch * self.substrate.thickness)
        resonant = resonant_radius(substrate, self.frequency)
        widest = min((self.cell - self.wall) / 2, _WIDEST_CAVITY * resonant + self.gap)
        narrowest = min(1.1 * resonant + self.gap, widest)
        cavity = _between((narrowest, widest), genes[CAVITY_RADIUS])

        angle = np.pi / 2 * genes[FEED_ANGLE] if self.feed_angle is None else self.feed_angle
        turns = 2 * np.pi * np.arange(self.control_points) / self.control_points
        radii = resonant * np.exp((2 * genes[SIZE:] - 1) @ _harmonics(turns))
        radii = np.clip(radii, _SMALLEST * resonant, cavity - self.gap)
        points = radii[:, None] * _unit(angle + turns)
        # A spline may overshoot its control points.
        points *= min(1, (cavity - self.gap) / np.linalg.norm(closed_spline(points), axis=1).max())

        pin = self.pin_diameter
        if not self.fixed_pin:
            pin = float(min(pin * _PIN_RANGE ** (2 * genes[PIN] - 1), _SMALLEST * resonant))
        reach = _pin_reach(closed_spline(points), angle, _LAND * pin / 2)
        x, y = (_between(_FEED_RANGE, genes[FEED_OFFSET]) * reach * _unit(angle)).tolist()
        return SplinePatch(points, (x, y), pin, substrate, cavity)


def closed_spline(control_points: Floats) -> Floats:
    """Corners along the periodic cubic spline of ln r against the angle."""
    count, (x, y) = len(control_points), control_points[0]
    logarithms = np.log(np.linalg.norm(control_points, axis=1))
    spline = CubicSpline(range(count + 1), [*logarithms, logarithms[0]], bc_type="periodic")
    places = np.arange(count * _CORNERS_PER_SPAN) / _CORNERS_PER_SPAN
    return np.exp(spline(places))[:, None] * _unit(np.arctan2(y, x) + 2 * np.pi * places / count)


def resonant_radius(substrate: Substrate, frequency: float) -> float:
    """Of a circular patch with no cavity: a √(1 + 2h/πaε · (ln(πa/2h) + 1.7726)) = 1.841/k√ε."""
    height, permittivity = substrate.thickness, substrate.permittivity
    effective = _TM11_ROOT * wavelength(frequency) / (2 * np.pi * np.sqrt(permittivity))
    radius = effective
    for _ in range(20):
        fringing = max(np.log(np.pi * radius / (2 * height)) + 1.7726, 0)
        radius = effective / np.sqrt(1 + 2 * height / (np.pi * radius * permittivity) * fringing)
    return float(radius)


def height_for(bandwidth: float, reflection_db: float, permittivity: float, at: float) -> float:
    """The height whose Q gives the fractional `bandwidth` = (s − 1) / (Q √s) at a VSWR of s."""
    reflection = 10 ** (reflection_db / 20)
    ratio = (1 + reflection) / (1 - reflection)

    def surplus(height: float) -> float:
        quality = quality_factor(Substrate(height, permittivity), at)
        return (ratio - 1) / (quality * np.sqrt(ratio)) - bandwidth

    low, high = np.multiply(_HEIGHTS, wavelength(at) / np.sqrt(permittivity)).tolist()
    if surplus(low) >= 0:
        return low
    return high if surplus(high) <= 0 else float(brentq(surplus, low, high))


def _harmonics(turns: Floats) -> Floats:
    """What each gene adds to ln r at the control points: size, width, skew, then finer detail.

    The width leaves the length along the feed alone, so that the size alone tunes the patch.
    """
    rows = [
        _SIZE_SWING * np.ones_like(turns),
        _WIDTH_SWING * np.sin(turns) ** 2,
        _HARMONIC_SWING / 2 * np.sin(2 * turns),
    ]
    for order in (1, *range(3, len(turns) // 2 + 1)):
        rows += [_HARMONIC_SWING / order * wave(order * turns) for wave in (np.cos, np.sin)]
    return np.array(rows[: len(turns)])


def _pin_reach(outline: Floats, angle: float, radius: float) -> float:
    """How far from the origin a disc can slide toward `angle` before it meets the outline."""
    along, across = outline @ _unit(angle), outline @ _unit(angle + np.pi / 2)
    in_the_way = (along > 0) & (np.abs(across) < radius)
    return float(np.min(along[in_the_way] - np.sqrt(radius**2 - across[in_the_way] ** 2)))


def _unit(angles: Floats | float) -> Floats:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def _between(ends: tuple[float, float], gene: float) -> float:
    return float(ends[0] + gene * (ends[1] - ends[0]))
