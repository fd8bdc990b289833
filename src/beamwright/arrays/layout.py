"""Where the elements are, and which way they point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from beamwright.arrays.directions import BROADSIDE, to_theta_phi
from beamwright.arrays.quantities import Floats, Ints
from beamwright.errors import InputError

_FLAT = 1e-9  # metres


@dataclass(frozen=True, eq=False)
class Layout:
    """Elements in SI units. Build one with `Layout.at`, `lattice` or `rings`."""

    positions: Floats  # (N, 3)
    rotations: Floats  # (N,) about the element's own normal
    normals: Floats  # (N, 3)
    clusters: Ints  # (N,) the chip or tile that feeds each element
    ports: int = 1  # rows for each element; see `with_ports`

    @classmethod
    def at(
        cls,
        positions: ArrayLike,
        rotations: ArrayLike = 0.0,
        normals: ArrayLike = BROADSIDE,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Elements at `positions`, (N, 2) or (N, 3); by default each is a cluster of its own."""
        points = np.array(positions, float)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
            raise InputError(f"Positions have the shape {points.shape}. Give (N, 2) or (N, 3).")
        if not np.isfinite(points).all():
            raise InputError("Positions hold NaN or infinity. Give finite numbers.")
        count = len(points)
        return cls(
            np.pad(points, [(0, 0), (0, 3 - points.shape[1])]),
            np.broadcast_to(np.asarray(rotations, float), count).copy(),
            np.broadcast_to(np.asarray(normals, float), (count, 3)).copy(),
            np.arange(count) if clusters is None else np.array(clusters, np.int64),
        )

    def __len__(self) -> int:
        return len(self.positions)

    def with_ports(self, count: int) -> Self:
        """The same elements with one row for each of their `count` ports, element by element.

        Patterns, weights and S have one column for each row of such a layout.
        """
        rows = np.repeat(np.arange(0, len(self), self.ports), count)
        columns = {name: value[rows] for name, value in vars(self).items() if name != "ports"}
        return replace(self, **columns, ports=count)

    @property
    def elements(self) -> Self:
        """One row for each element, however many ports it has."""
        return self if self.ports == 1 else self.with_ports(1)

    @property
    def xy(self) -> Floats:
        return self.positions[:, :2]

    @property
    def is_planar(self) -> bool:
        """All elements lie in one plane of constant z and face +z."""
        return bool(np.ptp(self.positions[:, 2]) < _FLAT and np.allclose(self.normals, BROADSIDE))

    @property
    def line_axis(self) -> int | None:
        """0 or 1 for a planar array that is a line along x or y."""
        extended = np.flatnonzero(np.ptp(self.xy, axis=0) > _FLAT)
        return int(extended[0]) if self.is_planar and len(extended) == 1 else None

    @property
    def diameter(self) -> float:
        """Of a sphere about the centroid that holds every element; it sets the finest lobe."""
        return 2 * float(np.linalg.norm(self.positions - self.positions.mean(0), axis=1).max())

    @property
    def min_spacing(self) -> float:
        centres = self.elements.positions
        return float(KDTree(centres).query(centres, k=2)[0][:, 1].min())

    def facing_outward(self) -> Self:
        """The same elements, each facing away from the origin."""
        lengths = np.linalg.norm(self.positions, axis=1, keepdims=True)
        outward = self.positions / np.maximum(lengths, _FLAT)
        return replace(self, normals=np.where(lengths > _FLAT, outward, BROADSIDE))

    def frames(self) -> Floats:
        """(N, 3, 3); the columns are each element's own x, y and z axes."""
        theta, phi = to_theta_phi(self.normals)
        angles = np.column_stack([phi, theta, self.rotations - phi])
        return Rotation.from_euler("ZYZ", angles).as_matrix()


def lattice(size: tuple[int, int], pitch: tuple[float, float]) -> Layout:
    """A centred rectangular lattice. Element `ix + size[0] * iy` is in column ix of row iy."""
    x, y = ((np.arange(n) - (n - 1) / 2) * step for n, step in zip(size, pitch, strict=True))
    return Layout.at(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))


def rings(radii: Sequence[float], counts: Sequence[int], heights: Sequence[float]) -> Layout:
    """Concentric rings about the z axis, each filled counter-clockwise from +x."""
    angles = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    radius, height = np.repeat(radii, counts), np.repeat(heights, counts)
    return Layout.at(np.column_stack([radius * np.cos(angles), radius * np.sin(angles), height]))


class PositionConstraint(Protocol):
    """Smooth limits on a planar layout that come from outside the optimizer, such as heat."""

    @property
    def name(self) -> str:
        """Completes the sentence "The layout cannot meet ..."."""

    def evaluate(self, xy: Floats) -> tuple[Floats, Floats]:
        """Values (K,) that must not exceed 0, and their derivatives (K, N, 2) per metre.

        Values are relative: 0.01 is a miss of one per cent of the limit.
        """
