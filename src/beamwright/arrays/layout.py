"""Where the elements are, and which way they point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from beamwright.arrays.directions import BROADSIDE, to_theta_phi
from beamwright.arrays.quantities import Floats, Ints, wavelength
from beamwright.errors import InputError

_FLAT = 1e-9  # metres


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the elements are, and which way they point. Build one with `Layout.at` or `lattice`.

    Args:
        positions: The centres in metres, shape (N, 3).
        rotations: Each element's rotation about its own normal, in radians, shape (N,).
        normals: The unit vector that each element faces, shape (N, 3).
        clusters: The number of the chip or tile that feeds each element, shape (N,).
        ports: How many consecutive rows belong to one element; see `with_ports`.

    Example:
        >>> layout = bw.Layout.at([(0, 0), (6e-3, 0), (0, 8e-3)])
        >>> len(layout), layout.min_spacing
        (3, 0.006)
    """

    positions: Floats
    rotations: Floats
    normals: Floats
    clusters: Ints
    ports: int = 1

    @classmethod
    def at(
        cls,
        positions: ArrayLike,
        rotations: ArrayLike = 0.0,
        normals: ArrayLike = BROADSIDE,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Elements at `positions` in metres, shape (N, 2) or (N, 3).

        One rotation, in radians, or one normal may stand for all. By default each element is a
        cluster of its own.
        """
        points = np.array(positions, float)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
            raise InputError(f"Positions have the shape {points.shape}. Give (N, 2) or (N, 3).")
        if not np.isfinite(points).all():
            raise InputError("Positions hold NaN or infinity. Give finite numbers.")
        count = len(points)
        labels = np.arange(count) if clusters is None else np.array(clusters, np.int64)
        facing = np.full(count, rotations, float), np.full((count, 3), normals, float)
        return cls(np.pad(points, [(0, 0), (0, 3 - points.shape[1])]), *facing, labels)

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
        """The centres in the xy plane, in metres, shape (N, 2)."""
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
        """The diameter in metres of a sphere about the centroid that holds every element."""
        return 2 * float(np.linalg.norm(self.positions - self.positions.mean(0), axis=1).max())

    def electrical_size(self, frequency: float) -> float:
        """The width of the currents in wavelengths; they reach half of one beyond the elements."""
        return self.diameter / wavelength(frequency) + 1

    @property
    def min_spacing(self) -> float:
        """The least distance between two elements, in metres."""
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


def lattice(size: tuple[int, int], pitch: float | tuple[float, float]) -> Layout:
    """Lay out a rectangular lattice, centred on the origin.

    Args:
        size: The number of elements along x and along y.
        pitch: Their spacing in metres: one for both axes, or a pair along x and y.

    Returns:
        The layout. Element `ix + size[0] * iy` is in column ix of row iy.

    Example:
        >>> bw.lattice((3, 1), (5e-3, 5e-3)).xy[:, 0]
        array([-0.005,  0.   ,  0.005])
    """
    steps = np.broadcast_to(pitch, 2)
    x, y = ((np.arange(n) - (n - 1) / 2) * step for n, step in zip(size, steps, strict=True))
    return Layout.at(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))


@dataclass(frozen=True)
class Lattice:
    """A rectangular lattice whose pitch may still be open, as tiling and shaping take it.

    Args:
        size: The number of elements along x and along y.
        pitch: Their spacing in metres. By default it is the widest that has no grating lobe.

    Example:
        >>> bw.Lattice.of(bw.lattice((4, 2), (5e-3, 6e-3)))
        Lattice(size=(4, 2), pitch=(0.005, 0.006))
    """

    size: tuple[int, int]
    pitch: tuple[float, float] | None = None

    @classmethod
    def of(cls, layout: Layout) -> Self | None:
        """The lattice for which `lattice` gives this layout, or None if there is none."""
        nx, ny = (len(np.unique(axis.round(9))) for axis in layout.xy.T)
        steps = (np.ptp(layout.xy, axis=0) / np.maximum([nx - 1, ny - 1], 1)).round(15)
        x, y = np.where(steps > 0, steps, steps.max()).tolist()
        if nx * ny != len(layout) or layout.rotations.any() or not layout.is_planar or not x:
            return None
        is_same = np.allclose(lattice((nx, ny), (x, y)).positions, layout.positions, atol=_FLAT)
        return cls((nx, ny), (x, y)) if is_same else None


def rings(radii: Sequence[float], counts: Sequence[int], heights: Sequence[float]) -> Layout:
    """Lay out concentric rings about the z axis, each filled counter-clockwise from +x.

    Args:
        radii: The radius of each ring, in metres.
        counts: The number of elements on each ring.
        heights: The z of each ring, in metres.

    Returns:
        The layout, numbered ring by ring.

    Example:
        >>> len(bw.rings([0, 6e-3], [1, 6], [0, 0]))
        7
    """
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
