"""How the modes of the patches, and the waves that reach the board's edges, radiate.

Both have smooth patterns, which are polynomials in the direction. Lengths are in wavelengths.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamwright.arrays.array_factor import single_phases
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.elements.patch import rotate

_MODE_DEGREE, _EDGE_DEGREE = 4, 3
_EDGE_SPACING = 0.4
_GRAZING = 0.2  # the cosine below which a substrate bends a pattern to zero


def pattern_basis(directions: Floats, degree: int = _MODE_DEGREE) -> Floats:
    """Monomials in u, v and cos θ, and the lowest ones again with a substrate's fall at grazing."""
    u, v, w = directions.T
    terms = [
        u**a * v**b * factor
        for factor, highest in ((1, degree), (w, degree - 1), (_GRAZING / (w + _GRAZING), 2))
        for a in range(highest + 1)
        for b in range(highest + 1 - a)
    ]
    return np.column_stack(terms)


def unit_phases(directions: Floats, xy: Floats) -> Complexes:
    """exp(+jk r̂·r), in single precision, which is several times faster."""
    return single_phases(2 * np.pi * directions[:, :2], xy)


@dataclass(frozen=True, eq=False)
class Side:
    """One edge of the board as a row of sources. All four share a pattern in their own frames."""

    points: Floats
    length: float
    normal: float  # the angle of the outward normal

    def basis(self, directions: Floats) -> Floats:
        local = np.column_stack([rotate(directions[:, :2], -self.normal), directions[:, 2]])
        return pattern_basis(local, _EDGE_DEGREE) * self.length / len(self.points)

    @property
    def polarizations(self) -> Floats:
        """From the side's own two to the array's."""
        return rotate(np.eye(2), self.normal).T


@dataclass(frozen=True, eq=False)
class BoardEdges:
    """The edges of a rectangular board, or none where the board is not known."""

    bounds: Floats | None

    @cached_property
    def sides(self) -> list[Side]:
        if self.bounds is None:
            return []
        (left, bottom), (right, top) = self.bounds
        corners = np.array([[right, bottom], [right, top], [left, top], [left, bottom]])
        sides = []
        for number, (start, end) in enumerate(zip(corners, np.roll(corners, -1, 0), strict=True)):
            length = float(np.linalg.norm(end - start))
            count = int(np.ceil(length / _EDGE_SPACING))
            points = start + (np.arange(count)[:, None] + 0.5) / count * (end - start)
            sides.append(Side(points, length, number * np.pi / 2))
        return sides

    @cached_property
    def points(self) -> Floats:
        return np.vstack([np.empty((0, 2)), *(side.points for side in self.sides)])

    def radiation(self, directions: Floats, patterns: Complexes) -> Complexes:
        """The field (M, P, points·kinds) of unit waves; `patterns` is (basis, P, kinds)."""
        _, polarizations, kinds = patterns.shape
        parts: list = [np.empty((len(directions), polarizations, 0, kinds), np.complex64)]
        for side in self.sides:
            own = side.polarizations @ np.tensordot(side.basis(directions), patterns, 1)
            phases = unit_phases(directions, side.points)
            parts.append(own[:, :, None].astype(np.complex64) * phases[:, None, :, None])
        return np.concatenate(parts, axis=2).reshape(len(directions), polarizations, -1)


EDGE_BASIS = pattern_basis(np.eye(3), _EDGE_DEGREE).shape[1]
