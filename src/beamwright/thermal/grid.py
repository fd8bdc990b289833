"""A tensor grid for one plate: lines on the chips' edges, and cells that grow away from them."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.thermal.stack import Chips, Plate

_CELLS_PER_CHIP = 2
_CELLS_PER_PLATE = 8
_GROWTH = 0.7  # of the cell size, per unit of distance from a chip
_COINCIDENT = 0.002  # of the cell size
_MOST_EDGES = 150  # along one axis


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell boundaries. z is the depth below the face that carries the chips."""

    x: Floats
    y: Floats
    z: Floats
    conforms: bool = True  # every edge of a chip or a via field lies on a line

    @property
    def shape(self) -> tuple[int, int, int]:
        """Arrays of cells are indexed [z, y, x]."""
        return len(self.z) - 1, len(self.y) - 1, len(self.x) - 1

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def widths(self) -> tuple[Floats, Floats, Floats]:
        """dz, dy and dx, shaped to broadcast over the cells."""
        return np.diff(self.z)[:, None, None], np.diff(self.y)[:, None], np.diff(self.x)

    def refined(self, factor: int) -> Self:
        """Every cell cut into factor³ equal ones, so that the error falls as 1 / factor²."""

        def cut(lines: Floats) -> Floats:
            steps = np.arange((len(lines) - 1) * factor + 1) / factor
            return np.interp(steps, np.arange(len(lines)), lines)

        return replace(self, x=cut(self.x), y=cut(self.y), z=cut(self.z))

    def shares(self, centres: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The share of each rectangle's width in each column (N, nx), and of its height in rows."""
        low, high = centres - sizes / 2, centres + sizes / 2
        x, y = (
            np.diff(np.clip(lines, low[:, [axis]], high[:, [axis]])) / sizes[:, [axis]]
            for axis, lines in enumerate((self.x, self.y))
        )
        return x, y

    def coverage(self, centres: Floats, sizes: Floats) -> Floats:
        """The share of each cell of a plane, (ny, nx), that the rectangles cover."""
        x, y = self.shares(centres, sizes)
        _, dy, dx = self.widths
        return np.minimum((y.T * sizes.prod(axis=1)) @ x / (dy * dx), 1)


def coarsest_grid(plate: Plate, chips: Chips) -> Grid:
    """The grid from which a refinement study starts."""
    fields = [vias.rectangles(chips) for layer in plate.layers for vias in layer.vias]
    centres, sizes = map(np.concatenate, zip((chips.centres, chips.sizes), *fields, strict=True))
    (x, on_x), (y, on_y) = map(_plane_lines, plate.size, centres.T, sizes.T)
    cell = min(sizes.min(initial=np.inf) / _CELLS_PER_CHIP, min(plate.size) / _CELLS_PER_PLATE)
    return Grid(x, y, _depth_lines(plate, cell), on_x and on_y)


def _plane_lines(length: float, centres: Floats, sizes: Floats) -> tuple[Floats, bool]:
    """The lines, and whether every edge has one. One that has none shares its cell by area."""

    def cell_size(at: Floats) -> Floats:
        distances = np.maximum(np.abs(at[:, None] - centres) - sizes / 2, 0)
        wanted = sizes / _CELLS_PER_CHIP + _GROWTH * distances
        return wanted.min(axis=1, initial=length / _CELLS_PER_PLATE)

    edges = np.sort(np.concatenate([centres - sizes / 2, centres + sizes / 2]))
    kept = _apart(edges, _COINCIDENT * cell_size(edges), length)
    if not (conforms := len(kept) <= _MOST_EDGES):
        kept = _apart(edges, np.minimum(cell_size(edges) / 2, length / _MOST_EDGES), length)
    lines = [kept[0]]
    for low, high in pairwise(kept):
        samples = np.linspace(low, high, 257)
        lines.extend(_divide(samples, cell_size((samples[1:] + samples[:-1]) / 2)))
    return np.array(lines), conforms


def _apart(edges: Floats, gaps: Floats, length: float) -> list[float]:
    """The plate's ends and, between them, the edges that keep their gap to the one before."""
    kept = [-length / 2]
    for edge, gap in zip(edges, gaps, strict=True):
        if min(edge - kept[-1], length / 2 - edge) >= gap:
            kept.append(edge)
    return [*kept, length / 2]


def _depth_lines(plate: Plate, cell: float) -> Floats:
    """Cells grow with depth, which an anisotropic layer stretches by √(k∥ / k⊥)."""
    lines, reached = [0.0], 0.0
    for layer in plate.layers:
        stretch = math.sqrt(layer.in_plane / layer.through)
        samples = np.linspace(0, layer.thickness, 257)
        depths = reached + stretch * (samples[1:] + samples[:-1]) / 2
        lines.extend(_divide(lines[-1] + samples, (cell / 3 + _GROWTH * depths) / stretch))
        reached += stretch * layer.thickness
    return np.array(lines)


def _divide(samples: Floats, cell_sizes: Floats) -> Floats:
    """The lines after samples[0] that give cells of about the sizes wanted between the samples."""
    counted = np.concatenate([[0], np.cumsum(np.diff(samples) / cell_sizes)])
    count = max(math.ceil(counted[-1] - 0.01), 1)
    return np.interp(np.linspace(0, counted[-1], count + 1)[1:], counted, samples)
