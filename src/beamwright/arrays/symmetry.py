"""Rotational and mirror symmetry of a planar layout about the origin."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from beamwright.arrays.quantities import Floats, Ints
from beamwright.errors import InputError

Mirror = Literal["x", "y", "both"]

_FLIPS = {"x": np.diag([1.0, -1.0]), "y": np.diag([-1.0, 1.0]), "both": np.diag([1.0, -1.0])}


@dataclass(frozen=True)
class Symmetry:
    """The symmetry of a planar layout about the origin.

    Args:
        order: The number of identical slices around the origin.
        mirror: The axis, "x" or "y", in which the layout is its own image, or "both".

    Example:
        >>> len(bw.Symmetry(order=4, mirror="x").operations())
        8
    """

    order: int = 1
    mirror: Mirror | None = None

    def __post_init__(self) -> None:
        if self.order < 1 or self.mirror not in (None, *_FLIPS):
            mirrors = '"x", "y" or "both"'
            raise InputError(f"{self} does not exist. Give an order of 1 or more, and {mirrors}.")

    @property
    def turns(self) -> int:
        """The order of rotation, with the half turn that two mirrors imply."""
        return int(np.lcm(self.order, 2)) if self.mirror == "both" else self.order

    def operations(self) -> Floats:
        """Matrices (G, 2, 2): the `turns` rotations from the identity on, then the reflections."""
        angles = 2 * np.pi * np.arange(self.turns) / self.turns
        cosine, sine = np.cos(angles).round(15), np.sin(angles).round(15)
        rotations = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
        if self.mirror is None:
            return rotations
        return np.concatenate([rotations, rotations @ _FLIPS[self.mirror]])

    def images(self, xy: Floats, tolerance: float) -> Ints | None:
        """(G, N): the element that each operation takes each element to; None if there is none."""
        if len(operations := self.operations()) == 1 or not len(xy):
            return np.tile(np.arange(len(xy)), (len(operations), 1))
        misses, images = KDTree(xy).query(xy @ operations.mT)
        return images if misses.max() <= tolerance else None

    def specimen(self, count: int) -> Floats | None:
        """Some `count` distinct points with this symmetry, or None where there are none.

        What whole orbits leave over lies on the mirror lines, and then at the centre.
        """
        operations = self.operations()
        orbits, rest = divmod(count, len(operations))
        angle = 0.1 / self.turns  # clear of every mirror line
        generic = np.outer(1 + np.arange(orbits), [np.cos(angle), np.sin(angle)])
        parts = [(generic @ operations.mT).reshape(-1, 2)]
        if self.mirror and rest >= self.turns:
            parts.append(operations[: self.turns] @ ((0, 0.5) if self.mirror == "y" else (0.5, 0)))
            rest -= self.turns
        return np.concatenate([*parts, np.zeros((rest, 2))]) if rest <= 1 else None
