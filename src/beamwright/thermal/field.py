"""The temperature throughout one plate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from beamwright.arrays.quantities import Floats
from beamwright.thermal.conduction import PlateCells, in_series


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
        values = np.concatenate(
            [
                [rises[0] + entering / cells.areas * cells.half_depths[0]],
                _between(rises, cells.half_depths),
                [rises[-1] - far.outflows(rises) / cells.areas * cells.half_depths[-1]],
            ]
        )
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
