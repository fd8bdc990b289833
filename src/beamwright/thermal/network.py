"""A layered plate reduced to the influence of chip on chip, and the chips as a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from beamwright.arrays.quantities import Floats
from beamwright.thermal.conduction import Footprints, PlateCells

_ROUNDING = 1e-13


class LayeredPlate:
    """Solves (K + rate C) T = heat, for the conductances K and the capacities C of `cells`.

    It is exact for uniform layers, by fast diagonalization: the eigenvectors of conduction along x
    and along y turn the plate into one resistor ladder in depth for each pair of them. Via fields
    and the like are averaged over their plane, and then this is a preconditioner.
    """

    def __init__(self, cells: PlateCells, rate: float = 0.0) -> None:
        plate, (dz, dy, dx) = cells.plate, cells.grid.widths
        near, far, *edges = (boundary.conductances.sum() for boundary in cells.boundaries)
        (width, height), area = plate.size, cells.areas.sum()
        ends = np.array(edges) / plate.sheet_conductance / [height, height, width, width]
        x_values, self._x_modes = _axis_modes(dx, ends[:2])
        y_values, self._y_modes = _axis_modes(dy.ravel(), ends[2:])
        x, y = cells.footprints.x, cells.footprints.y
        self._footprints = Footprints(x @ self._x_modes, y @ self._y_modes)

        shunts = cells.in_plane * dz * (y_values[:, None] + x_values) + rate * cells.capacities
        shunts[0] += near / area
        shunts[-1] += far / area + plate.least_heat_transfer
        self._rungs = (cells.areas / cells.depth_resistances()).sum(axis=(1, 2)) / area
        # From the far face up, as admittances: nothing is subtracted, so nothing cancels.
        self._dividers = np.empty_like(shunts[1:])
        admittance = shunts[-1]
        for k in reversed(range(len(self._rungs))):
            self._dividers[k] = self._rungs[k] / (self._rungs[k] + admittance)
            admittance = shunts[k] + self._dividers[k] * admittance
        self._impedances = 1 / admittance

    def influence(self) -> Floats:
        """(N, N): the mean rise of the cells under one chip, per watt from another."""
        x, y = self._footprints.x, self._footprints.y
        matrix = np.zeros((len(x), len(x)))
        for along_y, along_x in zip(*separated(self._impedances, _ROUNDING), strict=True):
            matrix += ((y * along_y) @ y.T) * ((x * along_x) @ x.T)
        return matrix

    def gather(self, heat: Floats) -> tuple[Floats, Floats]:
        """The first half of a solve: the heat in modes, and the rise it causes under the chips."""
        modes = self._y_modes.T @ heat @ self._x_modes
        for k in reversed(range(len(self._rungs))):
            modes[k] += self._dividers[k] * modes[k + 1]
        return modes, self._footprints.means(self._impedances * modes[0])

    def scatter(self, modes: Floats, flows: Floats) -> Floats:
        """The second half: every cell's rise, with the chips' `flows` added. Uses up `modes`."""
        modes[0] = self._impedances * (modes[0] + self._footprints.spread(flows))
        for k, rung in enumerate(self._rungs):
            modes[k + 1] = self._dividers[k] * (modes[k] + modes[k + 1] / rung)
        return self._y_modes @ modes @ self._x_modes.T


def _axis_modes(widths: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """K v = λ W v along one axis at unit conductivity, with Vᵀ W V = I."""
    links = np.concatenate([ends[:1], 2 / (widths[1:] + widths[:-1]), ends[1:]])
    roots = np.sqrt(widths)
    diagonal, beside = (links[1:] + links[:-1]) / widths, -links[1:-1] / (roots[1:] * roots[:-1])
    values, vectors = linalg.eigh_tridiagonal(diagonal, beside)
    if not ends.any():
        values[0] = 0.0
    return np.maximum(values, 0), vectors / roots[:, None]


def separated(impedances: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """A few rows (R, ny) and (R, nx) whose outer products add up to the modes' impedances.

    The impedance is a smooth function of the sum of two eigenvalues, so R is small. That makes
    the influence matrix a sum of R products of matrices along x and along y.
    """
    # The lowest mode can dwarf the rest, so it gets a term of its own.
    rest = impedances.copy()
    rest[0, 0] = rest.flat[1:].max()
    left, values, right = linalg.svd(rest, full_matrices=False)
    kept = values > tolerance * values[0]
    lowest_y, lowest_x = (np.eye(1, count) for count in impedances.shape)
    along_y = np.vstack([(impedances[0, 0] - rest[0, 0]) * lowest_y, (left * values).T[kept]])
    return along_y, np.vstack([lowest_x, right[kept]])


@dataclass(frozen=True, eq=False)
class ChipNetwork:
    """Junctions T that send the flows qₚ = Yₚ (T − sₚ) into plates p, with Σ qₚ + c T = P.

    sₚ is the temperature under the chips when they send nothing, and Yₚ is the inverse of the
    plate's influence matrix with the mounting resistances on its diagonal.
    """

    admittances: tuple[Floats, ...]
    impedance: Floats  # (Σ Yₚ + c)⁻¹

    @classmethod
    def joining(cls, resistances: Sequence[Floats], storage: float = 0.0) -> Self:
        admittances = tuple(np.asarray(np.linalg.inv(matrix), float) for matrix in resistances)
        if len(admittances) == 1 and not storage:
            return cls(admittances, resistances[0])
        total = np.sum(admittances, axis=0)
        return cls(admittances, np.linalg.inv(total + storage * np.eye(len(total))))

    def solve(self, powers: Floats, unloaded: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
        """The junctions' rises, and the flows into each plate."""
        pairs = list(zip(self.admittances, unloaded, strict=True))
        junctions = self.impedance @ (powers + sum(y @ s for y, s in pairs))
        return junctions, [y @ (junctions - s) for y, s in pairs]
