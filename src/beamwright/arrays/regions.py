"""Sets of directions: windows on the sphere, less main lobes. Boundaries belong to the set."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from beamwright.arrays import directions as angles
from beamwright.arrays.quantities import Bools, Floats

Chart = Literal["uv", "azimuth-elevation", "theta-phi"]
Interval = tuple[float, float]

_TOLERANCE = 1e-10
_CHARTS = {"uv": angles.from_uv, "theta-phi": angles.from_theta_phi}
_CHARTS["azimuth-elevation"] = angles.from_azimuth_elevation


@dataclass(frozen=True)
class Curve:
    """A boundary: directions as a function of a parameter in [0, 1]."""

    at: Callable[[Floats], Floats]
    length: float


@dataclass(frozen=True)
class Window:
    """A range of directions, as a box in a pair of coordinates: a sector, a null or a region.

    Args:
        chart: The coordinates: "uv", "azimuth-elevation" or "theta-phi". Angles are in radians.
        first: The lowest and the highest value of the first coordinate. They may be equal.
        second: The same for the second coordinate.

    Example:
        >>> sector = bw.Window("uv", (-0.5, 0.5), (0.0, 0.0))
        >>> bool(sector.contains(bw.from_uv(0.3, 0)))
        True
    """

    chart: Chart
    first: Interval
    second: Interval

    @property
    def bounds(self) -> Floats:
        """The lower and the upper corner, shape (2, 2)."""
        return np.array([self.first, self.second], float).T

    def directions(self, coordinates: Floats) -> Floats:
        return _CHARTS[self.chart](coordinates[..., 0], coordinates[..., 1])

    def contains(self, directions: Floats) -> Bools:
        real = np.sum(directions**2, axis=-1) <= 1 + _TOLERANCE
        if self.chart == "uv":
            forward = directions[..., 2] >= -_TOLERANCE
            inside = _between(directions[..., 0], self.first)
            return real & forward & inside & _between(directions[..., 1], self.second)
        if self.chart == "theta-phi":
            theta, phi = angles.to_theta_phi(directions)
            on_axis = np.abs(np.sin(theta)) < _TOLERANCE
            return real & _between(theta, self.first) & (on_axis | _on_arc(phi, self.second))
        azimuth, elevation = angles.to_azimuth_elevation(directions)
        on_axis = np.abs(np.cos(elevation)) < _TOLERANCE
        return real & _between(elevation, self.second) & (on_axis | _on_arc(azimuth, self.first))

    def grid(self, step: float) -> Floats:
        """Coordinates (rows, columns, 2), at most `step` apart, with the edges included."""
        axes = [np.linspace(a, b, int(np.ceil((b - a) / step)) + 1) for a, b in self.bounds.T]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    def edges(self) -> list[Curve]:
        (left, bottom), (right, top) = self.bounds
        sides = {((left, y), (right, y)) for y in (bottom, top)}
        sides |= {((x, bottom), (x, top)) for x in (left, right)}
        curves = [self._side(np.array(start), np.array(end)) for start, end in sorted(sides)]
        if self.chart == "uv":
            curves.append(UvEllipse(1.0, 1.0).rim(angles.BROADSIDE))
        return curves

    def _side(self, start: Floats, end: Floats) -> Curve:
        length = float(np.linalg.norm(end - start))
        return Curve(lambda t: self.directions(start + t[..., None] * (end - start)), length)


VISIBLE = Window("uv", (-1.0, 1.0), (-1.0, 1.0))
SPHERE = Window("azimuth-elevation", (-np.pi, np.pi), (-np.pi / 2, np.pi / 2))


@dataclass(frozen=True)
class UvEllipse:
    """A main lobe that keeps its size in the uv plane as the beam scans.

    Args:
        radius_u: The half axis along u, as a direction cosine.
        radius_v: The half axis along v.

    Example:
        >>> float(bw.UvEllipse(0.2, 0.4).distance(bw.from_uv(0.1, 0), bw.from_uv(0, 0)))
        0.5
    """

    radius_u: float
    radius_v: float

    def distance(self, directions: Floats, centre: Floats) -> Floats:
        """From the centre, in units of the radius: below 1 inside the lobe."""
        offset = (directions[..., :2] - centre[:2]) / (self.radius_u, self.radius_v)
        same_side = directions[..., 2] * centre[2] >= -_TOLERANCE
        return np.where(same_side, np.linalg.norm(offset, axis=-1), np.inf)

    def rim(self, centre: Floats) -> Curve:
        side = np.array([1.0, 1.0, -1.0 if centre[2] < 0 else 1.0])

        def at(t: Floats) -> Floats:
            u, v = self.radius_u * np.cos(2 * np.pi * t), self.radius_v * np.sin(2 * np.pi * t)
            return side * angles.from_uv(centre[0] + u, centre[1] + v)

        return Curve(at, 2 * np.pi * max(self.radius_u, self.radius_v))


@dataclass(frozen=True)
class Cone:
    """A main lobe of a fixed angular radius, as suits a conformal array.

    Args:
        half_angle: The angle from the beam to the main lobe's boundary, in radians.

    Example:
        >>> bw.Cone(0.2).distance(bw.from_theta_phi(0.1, 0), bw.from_uv(0, 0)).round(3).item()
        0.5
    """

    half_angle: float

    def distance(self, directions: Floats, centre: Floats) -> Floats:
        """From the centre, in units of the radius: below 1 inside the lobe."""
        across = np.linalg.norm(np.cross(directions, centre), axis=-1)
        return np.arctan2(across, directions @ centre) / self.half_angle

    def rim(self, centre: Floats) -> Curve:
        frame = np.vstack([angles.ludwig3_basis(centre), centre])
        angle, length = self.half_angle, 2 * np.pi * float(np.sin(self.half_angle))
        return Curve(lambda t: angles.from_theta_phi(angle, 2 * np.pi * t) @ frame, length)


MainLobe = UvEllipse | Cone


@dataclass(frozen=True, eq=False)
class Region:
    """A window less the open main lobe about each of `centres`, shape (B, 3)."""

    window: Window
    main_lobe: MainLobe | None = None
    centres: Floats | None = None

    def contains(self, directions: Floats) -> Bools:
        inside = self.window.contains(directions)
        for lobe, centre in self._lobes():
            inside &= lobe.distance(directions, centre) >= 1 - _TOLERANCE
        return inside

    def boundaries(self) -> list[Curve]:
        """Curves that cover the boundary; parts of them may lie outside the region."""
        return self.window.edges() + [lobe.rim(centre) for lobe, centre in self._lobes()]

    def samples(self, step: float) -> Floats:
        """Directions (M, 3) about `step` apart, on the boundaries as well as inside."""
        parts = [self.window.directions(self.window.grid(step)).reshape(-1, 3)]
        parts += [curve.at(curve_samples(curve, step)) for curve in self.boundaries()]
        directions = np.concatenate(parts)
        return angles.distinct(directions[self.contains(directions)])

    def _lobes(self) -> list[tuple[MainLobe, Floats]]:
        if self.main_lobe is None or self.centres is None:
            return []
        return [(self.main_lobe, centre) for centre in self.centres]


def curve_samples(curve: Curve, step: float) -> Floats:
    """Parameters along a curve. They include its quarters, where a rim crosses a principal cut."""
    return np.linspace(0, 1, 4 * int(np.ceil(curve.length / step / 4)) + 1)


def _between(values: Floats, interval: Interval) -> Bools:
    return (values >= interval[0] - _TOLERANCE) & (values <= interval[1] + _TOLERANCE)


def _on_arc(angle: Floats, interval: Interval) -> Bools:
    low, high = interval
    return (angle - low + _TOLERANCE) % (2 * np.pi) <= high - low + 2 * _TOLERANCE
