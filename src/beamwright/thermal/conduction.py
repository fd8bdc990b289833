"""One plate as a network of cells: the conservative seven-point scheme for −∇·(k∇T) = 0.

What leaves a cell enters its neighbour, through the two half cells in series. The unknowns are
rises above the ambient.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator

from beamwright.arrays.quantities import Floats, Ints
from beamwright.thermal.grid import Grid
from beamwright.thermal.stack import EDGE_NAMES, Chips, Plate

_EDGE_CELLS = np.s_[:, :, :1], np.s_[:, :, -1:], np.s_[:, :1], np.s_[:, -1:]


@dataclass(frozen=True, eq=False)
class Boundary:
    """A face or an edge: conductances from the cells behind it to the air or a wall."""

    name: str
    cells: Any  # an index into an array of cells
    conductances: Floats
    rise: float = 0.0

    def outflows(self, rises: Floats) -> Floats:
        return self.conductances * (rises[self.cells] - self.rise)


def in_series(heat_transfer: float | Floats, resistance: Floats) -> Floats:
    """1 / (1/h + r), for any h from 0 to infinity."""
    with np.errstate(divide="ignore"):
        return 1 / (np.divide(1, heat_transfer) + resistance)


@dataclass(frozen=True, eq=False)
class PlateCells:
    plate: Plate
    grid: Grid
    chips: Chips
    ambient: float

    @cached_property
    def layer_numbers(self) -> Ints:
        """Of each plane of cells."""
        depths = np.cumsum([layer.thickness for layer in self.plate.layers])
        return np.searchsorted(depths, (self.grid.z[1:] + self.grid.z[:-1]) / 2)

    @cached_property
    def in_plane(self) -> Floats:
        return self._by_plane([layer.in_plane for layer in self.plate.layers])

    @cached_property
    def through(self) -> Floats:
        planes = []
        for layer in self.plate.layers:
            plane = np.full(self.grid.shape[1:], layer.through, float)
            for vias in layer.vias:
                metal = vias.fill * self.grid.coverage(*vias.rectangles(self.chips))
                plane += metal * (vias.conductivity - plane)
            planes.append(plane)
        return np.array(planes)[self.layer_numbers]

    @cached_property
    def areas(self) -> Floats:
        _, dy, dx = self.grid.widths
        return dy * dx

    @cached_property
    def capacities(self) -> Floats:
        """Per unit area, of each plane of cells."""
        per_volume = self._by_plane([layer.heat_capacity for layer in self.plate.layers])
        return per_volume * self.grid.widths[0]

    @cached_property
    def half_depths(self) -> Floats:
        """The resistance, times area, from each cell's centre to its upper or lower face."""
        return self.grid.widths[0] / (2 * self.through)

    @cached_property
    def boundaries(self) -> tuple[Boundary, ...]:
        """The chip side, the far face, then the edges."""
        plate, (dz, dy, dx) = self.plate, self.grid.widths
        exposed = self.areas * (1 - self.grid.coverage(self.chips.centres, self.chips.sizes))
        near = exposed * in_series(plate.chip_side_heat_transfer, self.half_depths[0])
        far = self.areas * in_series(plate.heat_transfer, self.half_depths[-1])
        found = [Boundary("chip side", 0, near), Boundary("far face", -1, far)]
        sides = zip((dx[0], dx[-1], dy[0], dy[-1]), (dy, dy, dx, dx), strict=True)
        edges = zip(EDGE_NAMES, _EDGE_CELLS, plate.edges, sides, strict=True)
        for name, cells, edge, (across, along) in edges:
            conductances = dz * along * in_series(edge.heat_transfer, across / (2 * self.in_plane))
            rise = 0.0 if edge.temperature is None else edge.temperature - self.ambient
            found.append(Boundary(f"{name} edge", cells, conductances, rise))
        return tuple(found)

    @cached_property
    def matrix(self) -> sparse.dia_array:
        """The heat that leaves each cell, per kelvin of rise."""
        (dz, dy, dx), shape, count = self.grid.widths, self.grid.shape, self.grid.cells
        sheets = self.in_plane * dz
        links = (
            (1, np.s_[:, :, :-1], sheets * dy * 2 / (dx[1:] + dx[:-1])),
            (shape[2], np.s_[:, :-1], sheets * dx * 2 / (dy[1:] + dy[:-1])),
            (self.areas.size, np.s_[:-1], self.areas / self.depth_resistances()),
        )
        bands, offsets = np.zeros((7, count)), [0]
        for boundary in self.boundaries:
            bands[0].reshape(shape)[boundary.cells] += boundary.conductances
        for number, (stride, senders, conductances) in enumerate(links):
            below, above = bands[2 * number + 1], bands[2 * number + 2]
            below.reshape(shape)[senders] = -conductances
            above[stride:] = below[: count - stride]
            bands[0] -= below + above
            offsets += [-stride, stride]
        return sparse.dia_array((bands, offsets), shape=(count, count))

    def depth_resistances(self) -> Floats:
        """Times area, between the centres of cells that lie one above the other."""
        return self.half_depths[1:] + self.half_depths[:-1]

    def wall_heat(self) -> Floats:
        """What the walls feed into cells that are at the ambient."""
        heat = np.zeros(self.grid.shape)
        for boundary in self.boundaries:
            heat[boundary.cells] += boundary.conductances * boundary.rise
        return heat

    @cached_property
    def footprints(self) -> "Footprints":
        return Footprints(*self.grid.shares(self.chips.centres, self.chips.sizes))

    @cached_property
    def chip_resistances(self) -> Floats:
        """From each junction to the centres of the cells under its chip."""
        half_cells = self.footprints.means(self.half_depths[0]) / self.chips.areas
        return self.plate.mounting_resistances(self.chips) + half_cells

    def _by_plane(self, values: list[float]) -> Floats:
        return np.array(values, float)[self.layer_numbers, None, None]


@dataclass(frozen=True, eq=False)
class Footprints:
    """Chip n weighs the value [j, i] of a plane, of cells or of modes, by y[n, j] x[n, i]."""

    x: Floats
    y: Floats

    def means(self, plane: Floats) -> Floats:
        return np.einsum("ni,ni->n", self.y @ plane, self.x)

    def spread(self, flows: Floats) -> Floats:
        """The transpose of `means`: each chip's heat, shared out evenly over its footprint."""
        return (self.y.T * flows) @ self.x


@dataclass(frozen=True, eq=False)
class PlateField:
    cells: PlateCells
    rises: Floats  # of the cells above the ambient, [z, y, x]
    flows: Floats  # from each chip into this plate

    @property
    def temperatures(self) -> Floats:
        """At the centres of the cells."""
        return self.cells.ambient + self.rises

    @cached_property
    def node_temperatures(self) -> Floats:
        """At the corners of the cells. On faces and between layers, the flux is continuous."""
        cells, rises = self.cells, self.rises
        near, far, *_ = cells.boundaries
        entering = cells.footprints.spread(self.flows) - near.outflows(rises)
        top = rises[0] + entering / cells.areas * cells.half_depths[0]
        bottom = rises[-1] - far.outflows(rises) / cells.areas * cells.half_depths[-1]
        values = np.concatenate([[top], _between(rises, cells.half_depths), [bottom]])
        values = self._onto_lines(values.transpose(2, 1, 0), cells.grid.x, first_edge=0)
        values = self._onto_lines(values.transpose(1, 0, 2), cells.grid.y, first_edge=2)
        return cells.ambient + values.transpose(2, 0, 1)

    def at(self, x: ArrayLike, y: ArrayLike, depth: ArrayLike = 0.0) -> Floats:
        """The temperature at points of the plate; depth 0 is the face that carries the chips."""
        grid = self.cells.grid
        points = np.stack(np.broadcast_arrays(depth, y, x), axis=-1)
        interpolate = RegularGridInterpolator((grid.z, grid.y, grid.x), self.node_temperatures)
        return interpolate(points).reshape(points.shape[:-1])

    def outflows(self) -> dict[str, float]:
        """The heat that leaves through each face and edge that is not insulated."""
        return {
            f"{self.cells.plate.name}, {boundary.name}": float(boundary.outflows(self.rises).sum())
            for boundary in self.cells.boundaries
            if boundary.conductances.any()
        }

    def _onto_lines(self, values: Floats, lines: Floats, first_edge: int) -> Floats:
        """Along the first axis, from centres to lines. The last axis is the planes of nodes."""
        conductivities = np.pad(self.cells.in_plane.ravel(), 1, mode="edge")
        conductivities = np.maximum(conductivities[1:], conductivities[:-1])
        halves, ends = np.diff(lines)[:, None, None] / 2, []
        for number, cell in ((first_edge, 0), (first_edge + 1, -1)):
            resistance = halves[cell] / conductivities
            drop = resistance * in_series(self.cells.plate.edges[number].heat_transfer, resistance)
            wall = self.cells.boundaries[2 + number].rise
            ends.append(values[cell] + drop * (wall - values[cell]))
        return np.concatenate([ends[:1], _between(values, halves), ends[1:]])


def _between(values: Floats, resistances: Floats) -> Floats:
    """Where neighbours along the first axis meet, each behind its own resistance."""
    share = resistances[:-1] / (resistances[:-1] + resistances[1:])
    return values[:-1] + share * np.diff(values, axis=0)
