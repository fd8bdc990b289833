"""The temperature field as a VTK unstructured grid, for ParaView and the like."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import meshio
import numpy as np

from beamwright.arrays.quantities import Floats, Ints
from beamwright.thermal.refinement import Temperatures

PARTS = {"heatsink": 0, "board": 1, "chip": 2}
_PACKAGE_HEIGHT = 0.5e-3  # for the eye only: a two-resistor chip has no height
_CORNERS = [(k, *place) for k, place in product((0, 1), [(0, 0), (0, 1), (1, 1), (1, 0)])]

# A part's name, its lines along x, y and z, and its temperatures [z, y, x] at nodes and in cells.
Block = tuple[str, tuple[Floats, Floats, Floats], Floats, Floats]


def write_vtu(path: Path, temperatures: Temperatures) -> None:
    """Hexahedra in millimetres with `temperature_c` at points and in cells, and `part` in cells.

    The antennas' face is z = 0, with board, chips and heatsink below it. A chip is one cell at
    the temperature of its junction.
    """
    points, cells, at_points, in_cells, parts = [], [], [], [], []
    count = 0
    for name, (x, y, z), nodes, centres in _blocks(temperatures):
        points.append(np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1).reshape(-1, 3))
        cells.append(count + _hexahedra(nodes.shape))
        at_points.append(nodes.ravel())
        in_cells.append(centres.ravel())
        parts.append(np.full(centres.size, PARTS[name], np.uint8))
        count += nodes.size
    hexahedra = [("hexahedron", np.concatenate(cells).astype(np.int32))]
    by_point = {"temperature_c": np.concatenate(at_points)}
    by_cell = {"temperature_c": [np.concatenate(in_cells)], "part": [np.concatenate(parts)]}
    meshio.Mesh(1e3 * np.concatenate(points), hexahedra, by_point, by_cell).write(path, "vtu")


def _blocks(temperatures: Temperatures) -> Iterator[Block]:
    fields, chips = temperatures.solution.fields, temperatures.solution.assembly.chips
    top = -sum(field.cells.grid.z[-1] for field in fields if field.cells.plate.name == "board")
    bottom = top - _PACKAGE_HEIGHT
    for field in fields:
        name, grid = field.cells.plate.name, field.cells.grid
        z, upward = (top + grid.z, 1) if name == "board" else (bottom - grid.z, -1)
        nodes, centres = field.node_temperatures[::upward], field.temperatures[::upward]
        yield name, (grid.x, grid.y, z[::upward]), nodes, centres
    for centre, size, value in zip(chips.centres, chips.sizes, temperatures.junctions, strict=True):
        x, y = np.column_stack([centre - size / 2, centre + size / 2])
        yield "chip", (x, y, np.array([bottom, top])), np.full((2, 2, 2), value), np.full(1, value)


def _hexahedra(shape: tuple[int, ...]) -> Ints:
    """The nodes of each cell, in VTK's order."""
    numbers = np.arange(np.prod(shape)).reshape(shape)
    offsets = np.array([numbers[corner] for corner in _CORNERS])
    return numbers[:-1, :-1, :-1].reshape(-1, 1) + offsets
