"""The exact inverse of a plate whose layers are uniform, by fast diagonalization.

The eigenvectors of conduction along x and along y turn the plate into one resistor ladder in
depth for each pair of them. Via fields and the like are averaged over their plane, and then this
is a preconditioner.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from beamwright.arrays.quantities import Floats
from beamwright.thermal.conduction import Footprints, PlateCells
from beamwright.thermal.network import separated

_ROUNDING = 1e-13


class LayeredPlate:
    """Solves (K + rate C) T = heat, for the conductances K and the capacities C of `cells`."""

    def __init__(self, cells: PlateCells, rate: float = 0.0) -> None:
        plate, (dz, dy, dx) = cells.plate, cells.grid.widths
        near, far, *edges = (boundary.conductances.sum() for boundary in cells.boundaries)
        (width, height), area = plate.size, cells.areas.sum()
        ends = np.array(edges) / plate.sheet_conductance / [height, height, width, width]
        x_values, self._x_modes = _axis_modes(dx, ends[:2])
        y_values, self._y_modes = _axis_modes(dy.ravel(), ends[2:])
        self._footprints = Footprints(
            cells.footprints.x @ self._x_modes, cells.footprints.y @ self._y_modes
        )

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
    values, vectors = eigh_tridiagonal(
        (links[1:] + links[:-1]) / widths, -links[1:-1] / (roots[1:] * roots[:-1])
    )
    if not ends.any():
        values[0] = 0.0
    return np.maximum(values, 0), vectors / roots[:, None]
