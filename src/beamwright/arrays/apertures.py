"""Plane shapes that hold element centres in, or keep them out. Any one length unit will do."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from beamwright.arrays.quantities import Floats

Point = tuple[float, float]

_TINY = 1e-12
_CIRCLE_SIDES = 96


@dataclass(frozen=True)
class Rectangle:
    """A rectangle with its sides along the axes, as an aperture or a keep-out zone.

    Args:
        width: The side along x, in the length unit of whatever takes the shape.
        height: The side along y. With no height, the shape is a line along x.
        centre: Its centre (x, y).

    Example:
        >>> bw.Rectangle(4, 2).distance(np.array([3.0, 0.0]))[0].item()
        1.0
    """

    width: float
    height: float
    centre: Point = (0.0, 0.0)

    def distance(self, xy: Floats) -> tuple[Floats, Floats]:
        """From the outline, negative inside: values (...,) and their gradients (..., 2)."""
        offset = xy - np.array(self.centre, xy.dtype)
        beyond = np.abs(offset) - np.array([self.width / 2, self.height / 2], xy.dtype)
        most = np.maximum(beyond[..., 0], beyond[..., 1])
        outward = np.where(most[..., None] > 0, np.maximum(beyond, 0), beyond == most[..., None])
        length, direction = length_and_direction(np.copysign(outward, offset))
        return np.where(most > 0, length, most), direction

    def outline(self) -> Floats:
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        return corners * (self.width / 2, self.height / 2) + self.centre


@dataclass(frozen=True)
class Circle:
    """A disc, as an aperture or a keep-out zone.

    Args:
        diameter: Its diameter, in the length unit of whatever takes the shape.
        centre: Its centre (x, y).

    Example:
        >>> bw.Circle(4).distance(np.array([1.0, 0.0]))[0].item()
        -1.0
    """

    diameter: float
    centre: Point = (0.0, 0.0)

    def distance(self, xy: Floats) -> tuple[Floats, Floats]:
        length, direction = length_and_direction(xy - np.array(self.centre, xy.dtype))
        return length - self.diameter / 2, direction

    def outline(self) -> Floats:
        """A polygon that just holds the circle."""
        angles = 2 * np.pi * np.arange(_CIRCLE_SIDES) / _CIRCLE_SIDES
        radius = self.diameter / 2 / np.cos(np.pi / _CIRCLE_SIDES)
        return radius * np.column_stack([np.cos(angles), np.sin(angles)]) + self.centre


@dataclass(frozen=True)
class Polygon:
    """A simple polygon, convex or not, as an aperture or a keep-out zone.

    Args:
        corners: Its corners (x, y) in either order, in the length unit of whatever takes it.

    Example:
        >>> bw.Polygon(((0, 0), (2, 0), (0, 2))).distance(np.array([1.0, -1.0]))[0].item()
        1.0
    """

    corners: tuple[Point, ...]

    def distance(self, xy: Floats) -> tuple[Floats, Floats]:
        starts = self.outline().astype(xy.dtype)
        sides = np.roll(starts, -1, axis=0) - starts
        offsets = xy[..., None, :] - starts
        along = np.clip(np.vecdot(offsets, sides) / np.vecdot(sides, sides), 0, 1)
        gaps = offsets - along[..., None] * sides
        nearest = np.vecdot(gaps, gaps).argmin(axis=-1)
        gap = np.take_along_axis(gaps, nearest[..., None, None], axis=-2)[..., 0, :]
        length, direction = length_and_direction(gap)

        straddles = (offsets[..., 1] >= 0) != (offsets[..., 1] >= sides[:, 1])
        crosses = straddles & ((_cross(sides, offsets) > 0) == (sides[:, 1] > 0))
        sign = (1 - 2 * (crosses.sum(axis=-1) % 2)).astype(xy.dtype)
        # On the outline the gap has no direction, and the side's normal stands in.
        normals = length_and_direction(np.column_stack([sides[:, 1], -sides[:, 0]]))[1]
        on_outline = length[..., None] < 1e-7
        return sign * length, np.where(on_outline, normals[nearest], sign[..., None] * direction)

    def outline(self) -> Floats:
        """Counter-clockwise."""
        corners = np.array(self.corners, float)
        return corners if area(corners) > 0 else corners[::-1]


Shape = Rectangle | Circle | Polygon


def in_units(shape: Shape, unit: float) -> Shape:
    """The same shape, with its lengths in multiples of `unit`."""
    if isinstance(shape, Polygon):
        return Polygon(tuple((x / unit, y / unit) for x, y in shape.corners))
    centre = (shape.centre[0] / unit, shape.centre[1] / unit)
    if isinstance(shape, Circle):
        return Circle(shape.diameter / unit, centre)
    return Rectangle(shape.width / unit, shape.height / unit, centre)


def area(outline: Floats) -> float:
    """Positive where the outline runs counter-clockwise."""
    return float(_cross(outline, np.roll(outline, -1, axis=0)).sum() / 2)


def walls(shape: Shape) -> tuple[Floats, Floats]:
    """Normals (K, 2) and offsets (K,) of half planes n·r ≤ c that hold the shape."""
    if isinstance(shape, Circle):
        return np.empty((0, 2)), np.empty(0)
    if isinstance(shape, Rectangle):
        normals = np.vstack([np.eye(2), -np.eye(2)])
    else:
        normals = ConvexHull(shape.outline()).equations[:, :2]
    return normals, (normals @ shape.outline().T).max(axis=1)


def oler_bound(shape: Shape, spacing: Point) -> int:
    """No more points than 2A/√3 + P/2 + 1 fit a unit apart in a convex set (Oler's inequality)."""
    outline = shape.outline() / spacing
    if area(outline) > 0:
        outline = outline[ConvexHull(outline).vertices]
    perimeter = np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1).sum()
    return int(2 * area(outline) / np.sqrt(3) + perimeter / 2 + 1 + 1e-6)


def length_and_direction(vectors: Floats) -> tuple[Floats, Floats]:
    length = np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)
    return length, vectors / np.maximum(length, _TINY)[..., None]


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
