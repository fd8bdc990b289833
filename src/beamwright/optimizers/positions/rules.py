"""The rules of a placement.

Symmetry and fixed elements are met exactly, by the choice of coordinates. Every other rule is both
a smooth penalty and a set of inequalities g(xy) ≤ 0.

Lengths are in wavelengths. Penalties take any leading axes and keep the precision they are given.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from beamwright.arrays.apertures import Point, Shape, length_and_direction, walls
from beamwright.arrays.layout import PositionConstraint
from beamwright.arrays.quantities import Bools, Floats, Ints

Rows = tuple[Floats, sparse.csr_array]
"""Values (K,) that must not exceed 0, and their derivatives (K, 2N)."""

# Keeps a limit such as a temperature met after rounding, where lengths have a tolerance.
_OUTSIDE_MARGIN = 1e-4
OUTSIDE_GAIN = 10.0
"""Exceeding an outside limit by one per cent weighs as much as a tenth of a wavelength."""


class Rule(ABC):
    name: str
    """Completes the sentence "The layout cannot meet ..."."""

    @abstractmethod
    def penalty(self, xy: Floats) -> tuple[Floats, Floats]:
        """About the sum of the squared violations, and its gradient."""

    @abstractmethod
    def rows(self, xy: Floats, radius: float) -> Rows:
        """The inequalities that moves of up to `radius` could break."""

    def violation(self, xy: Floats) -> float:
        return float(self.rows(xy, 0.0)[0].max(initial=0.0))


@dataclass(frozen=True)
class Spacing(Rule):
    """(Δx/a)² + (Δy/b)² ≥ 1 for every pair of elements."""

    axes: Point
    name = "the minimum spacing"

    def penalty(self, xy: Floats) -> tuple[Floats, Floats]:
        axes, weight = np.array(self.axes, xy.dtype), min(self.axes) ** 2
        scaled = xy / axes
        squares = scaled[..., :1] ** 2 + scaled[..., 1:] ** 2
        ones = np.ones_like(squares)
        # 1 − |a − b|² for all pairs, as one matrix product.
        right = np.concatenate([scaled, ones, squares], axis=-1)
        left = np.concatenate([2 * scaled, 1 - squares, -ones], axis=-1)
        overlaps = left @ np.ascontiguousarray(right.mT)
        flat = overlaps.reshape(*xy.shape[:-2], -1)
        flat[..., :: xy.shape[-2] + 1] = 0
        np.maximum(flat, np.zeros(flat.shape[-1], xy.dtype), out=flat)
        sums = overlaps @ right
        gradient = (sums[..., :2] - scaled * sums[..., 2:3]) * (weight / axes)
        return np.vecdot(flat, flat) * (weight / 8), gradient

    def rows(self, xy: Floats, radius: float) -> Rows:
        """Eq. 14 of Aslan et al., as the tangent of the distance, which never overstates it."""
        scaled, unit = xy / self.axes, min(self.axes)
        first, second = KDTree(scaled).query_pairs(1 + 2 * radius / unit, output_type="ndarray").T
        distances, directions = length_and_direction(scaled[first] - scaled[second])
        slopes = unit * directions / self.axes
        apart = _jacobian(second, slopes, len(xy)) - _jacobian(first, slopes, len(xy))
        return unit * (1 - distances), apart


class _OnEachElement(Rule):
    @abstractmethod
    def excess(self, xy: Floats) -> tuple[Floats, Floats]:
        """How far each element is beyond its limit, and the gradient of that."""

    def penalty(self, xy: Floats) -> tuple[Floats, Floats]:
        excess, slopes = self.excess(xy)
        excess = np.maximum(excess, 0)
        return np.vecdot(excess, excess), 2 * excess[..., None] * slopes

    def rows(self, xy: Floats, radius: float) -> Rows:
        excess, slopes = self.excess(xy)
        near = np.flatnonzero(excess > -radius)
        return excess[near], _jacobian(near, slopes[near], len(xy))


@dataclass(frozen=True)
class Inside(_OnEachElement):
    shape: Shape
    name = "the aperture"

    def excess(self, xy: Floats) -> tuple[Floats, Floats]:
        return self.shape.distance(xy)

    def rows(self, xy: Floats, radius: float) -> Rows:
        """Eq. 15 of Aslan et al. for any outline: its nearest point, and the walls round it."""
        values, jacobian = super().rows(xy, radius)
        normals, offsets = walls(self.shape)
        beyond = xy @ normals.T - offsets
        elements, sides = np.nonzero(beyond > -radius)
        at_walls = _jacobian(elements, normals[sides], len(xy))
        return np.append(values, beyond[elements, sides]), sparse.vstack([jacobian, at_walls])


@dataclass(frozen=True)
class KeepOut(_OnEachElement):
    shape: Shape
    name: str

    def excess(self, xy: Floats) -> tuple[Floats, Floats]:
        distances, slopes = self.shape.distance(xy)
        return -distances, -slopes


@dataclass(frozen=True, eq=False)
class MoveLimit(_OnEachElement):
    start: Floats
    length: float
    name = "the limit on moves"

    def excess(self, xy: Floats) -> tuple[Floats, Floats]:
        distances, directions = length_and_direction(xy - self.start.astype(xy.dtype))
        return distances - self.length, directions


@dataclass(frozen=True, eq=False)
class Outside(Rule):
    """A constraint that works in metres, on one layout at a time."""

    constraint: PositionConstraint
    wavelength: float
    name: str

    def penalty(self, xy: Floats) -> tuple[Floats, Floats]:
        value, gradient = np.zeros(xy.shape[:-2], xy.dtype), np.zeros_like(xy)
        for member in np.ndindex(value.shape):
            excess, slopes = self._excess(xy[member])
            violated = excess > 0
            value[member] = excess[violated] @ excess[violated]
            gradient[member] = (2 * excess[violated] @ slopes[violated]).reshape(-1, 2)
        return value, gradient

    def rows(self, xy: Floats, radius: float) -> Rows:
        excess, slopes = self._excess(xy)
        near = excess > -radius * np.abs(slopes).sum(axis=1)
        return excess[near], sparse.csr_array(slopes[near])

    def _excess(self, xy: Floats) -> tuple[Floats, Floats]:
        values, slopes = self.constraint.evaluate(self.wavelength * xy.astype(float))
        slopes = self.wavelength * slopes.reshape(len(values), xy.size)
        return OUTSIDE_GAIN * (values + _OUTSIDE_MARGIN), OUTSIDE_GAIN * slopes


def _jacobian(elements: Ints, slopes: Floats, count: int) -> sparse.csr_array:
    """One row for each of `elements`, with its slopes in that element's two columns."""
    columns = (2 * elements[:, None] + (0, 1)).ravel()
    starts = 2 * np.arange(len(elements) + 1)
    return sparse.csr_array((slopes.ravel(), columns, starts), (len(elements), 2 * count))


@dataclass(frozen=True, eq=False)
class SymmetryBasis:
    """The coordinates that symmetry and fixed elements leave free: xy = offset + basis · free.

    This is Eq. 3 of Aslan et al.'s quasi-modular arrays, for any symmetry group.
    """

    offset: Floats  # (2N,)
    basis: sparse.csr_array  # (2N, D), with orthogonal columns
    leaders: Ints  # (D,) the element whose coordinate each free value is

    @classmethod
    def of(cls, xy: Floats, operations: Floats, images: Ints, pinned: Bools, on_line: bool) -> Self:
        """For layouts whose elements map onto each other as those of `xy` do."""
        rows, values, starts, leaders = [], [], [0], []
        for leader in np.flatnonzero((images.min(axis=0) == np.arange(len(xy))) & ~pinned):
            members, through = np.unique(images[:, leader], return_index=True)
            # An element that an operation leaves in place moves only along what that one keeps.
            kept = operations[images[:, leader] == leader].mean(axis=0)
            for direction in _kept_directions(kept, on_line):
                rows += list((2 * members[:, None] + (0, 1)).ravel())
                values += list((operations[through] @ direction).ravel())
                starts.append(len(rows))
                leaders.append(leader)
        columns = (np.array(values, float), np.array(rows, int), starts)
        basis = sparse.csc_array(columns, (xy.size, len(leaders))).tocsr()
        basis.eliminate_zeros()
        return cls((xy * pinned[:, None]).ravel(), basis, np.array(leaders, int))

    def expand(self, free: Floats) -> Floats:
        flat = free if self._is_identity else (self.basis @ free.T).T + self.offset
        return np.ascontiguousarray(flat, free.dtype).reshape(*free.shape[:-1], -1, 2)

    def pull_back(self, gradient: Floats) -> Floats:
        flat = gradient.reshape(*gradient.shape[:-2], -1)
        if self._is_identity:
            return flat
        return np.ascontiguousarray((self._transposed @ flat.T).T, gradient.dtype)

    def reduce(self, xy: Floats) -> Floats:
        return self.pull_back(xy) / self.copies.astype(xy.dtype)

    @cached_property
    def copies(self) -> Floats:
        """How many elements each free value moves."""
        return self.basis.power(2).sum(axis=0)

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return self.basis.T.tocsr()

    @cached_property
    def _is_identity(self) -> bool:
        return bool(len(self.leaders) == len(self.offset))


def _kept_directions(projector: Floats, on_line: bool) -> Floats:
    if on_line:
        return np.eye(2)[: int(projector[0, 0] > 0.999)]
    if np.trace(projector) > 1.5:
        return np.eye(2)
    values, vectors = np.linalg.eigh(projector)
    return vectors.T[values > 0.5]
