"""Curved metal between the lines of the mesh, after Dey and Mittra, "A Locally Conformal
Finite-Difference Time-Domain (FDTD) Algorithm for Modeling Three-Dimensional Perfectly Conducting
Objects".

An edge that metal cuts short has more capacitance, and a face that it covers in part has less
inductance. openEMS has no such cells, but it samples the material of each edge and face at points
of their own, so a small box about those points changes that one alone. Wherever a face's
permeability falls, its edges' permittivity is kept above the inverse, which saves the timestep.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import shapely

from beamwright.arrays.quantities import Bools, Floats, Pitch
from beamwright.elements.patch import Substrate, rectangle
from beamwright.em.openems.mesh import Cell
from beamwright.em.openems.scene import Filling, Prism, as_corners

_LEAST_OPEN = 0.02
# The capacitance of the node next to a sheet's edge, over that of the one edge between them.
_AT_A_SHEET = 1 + np.sqrt(2)
_ABOUT_LINE, _ABOUT_MIDDLE = 0.35, 0.1  # in cells; the samples lie at ±¼ and at ½


class Conformal(NamedTuple):
    nodes: Floats  # inside the shape, in cells from the element's centre
    fillings: tuple[Filling, ...]  # in metres from it


def draw_sheet(outline: Floats, substrate: Substrate, cell: Cell) -> Conformal:
    """A patch. Only its samples in the air are changed, which are half of each cell's."""

    def stiffness(share: Floats) -> Floats:
        return 1 + _AT_A_SHEET * (1 / share - 1)

    drawn = shapely.Polygon(outline).buffer(-cell.edge_extension.mean())
    cuts, below = _Cuts.of(drawn, cell, is_metal=True), substrate.permittivity
    layer, fillings = _Layer(cell, _ABOUT_MIDDLE * cell.z, _ABOUT_LINE * cell.z), []
    for middles, lengths, areas in cuts.edges():
        mean = np.maximum((1 + below) / 2 * stiffness(lengths), stiffness(areas))
        fillings += layer.boxes(middles, permittivity=2 * mean - below)
    middles, areas = cuts.faces()
    fillings += layer.boxes(middles, permeability=1 / (2 * stiffness(areas) - 1))
    return Conformal(cuts.nodes[cuts.metal], tuple(fillings))


def draw_cavity(radius: float, substrate: Substrate, cell: Cell, pitch: Pitch | None) -> Conformal:
    drawn = shapely.Point(0, 0).buffer(radius, quad_segs=64)
    if pitch:
        # However thin the wall between two cavities is, it keeps a line of nodes.
        x, y = (pitch - 1.02 * cell.plan) / 2
        drawn = drawn.intersection(shapely.box(-x, -y, x, y))
    cuts, inside = _Cuts.of(drawn, cell, is_metal=False), substrate.permittivity
    clear = _ABOUT_MIDDLE * cell.z
    layer, fillings = _Layer(cell, clear - substrate.thickness, -clear, inside), []
    for middles, lengths, areas in cuts.edges():
        # Each box also holds the upright faces above its edge, which are cut alike.
        fillings += layer.boxes(middles, np.maximum(inside / lengths, 1 / areas), lengths)
    middles, areas = cuts.faces()
    fillings += layer.boxes(middles, inside, areas)
    nodes, shortest = cuts.nodes[~cuts.metal], cuts.shortest_edges[~cuts.metal]
    fillings += layer.boxes(nodes, np.maximum(inside, 1 / shortest))
    return Conformal(nodes, tuple(fillings))


@dataclass(frozen=True, eq=False)
class _Cuts:
    """Grids with an entry for each node, and for the edges and the face that start there."""

    nodes: Floats
    metal: Bools
    lengths: Floats  # the share that metal leaves open, along x and along y
    areas: Floats

    @classmethod
    def of(cls, shape: shapely.Geometry, cell: Cell, is_metal: bool) -> Self:
        shape = shapely.transform(shape, lambda points: points / cell.plan)
        left, bottom, right, top = np.round(shape.bounds).astype(int)
        x, y = np.mgrid[left - 3 : right + 3, bottom - 3 : top + 3]
        x, y = x + cell.stagger[0], y + cell.stagger[1]
        nodes = np.stack([x, y], axis=-1)
        edges = shapely.linestrings([np.stack([nodes, nodes + step], -2) for step in np.eye(2)])
        lengths = shapely.length(shapely.intersection(edges, shape))
        areas = shapely.area(shapely.intersection(shapely.box(x, y, x + 1, y + 1), shape))
        shares = (1 - inside if is_metal else inside for inside in (lengths, areas))
        lengths, areas = (np.maximum(share.round(4), _LEAST_OPEN) for share in shares)
        return cls(nodes, shapely.contains_xy(shape, x, y) == is_metal, lengths, areas)

    @property
    def shortest_edges(self) -> Floats:
        along_x, along_y = self.lengths
        return np.min([along_x, along_y, np.roll(along_x, 1, 0), np.roll(along_y, 1, 1)], axis=0)

    def edges(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each axis, those not in metal: middles, lengths, and the lesser area beside each."""
        for axis, lengths in enumerate(self.lengths):
            beside = np.minimum(self.areas, np.roll(self.areas, 1, 1 - axis))
            free = ~(self.metal & np.roll(self.metal, -1, axis))
            yield self.nodes[free] + np.eye(2)[axis] / 2, lengths[free], beside[free]

    def faces(self) -> tuple[Floats, Floats]:
        """Those not in metal: middles and areas."""
        along_x = self.metal & np.roll(self.metal, -1, 0)
        free = ~(along_x & np.roll(along_x, -1, 1))
        return self.nodes[free] + 0.5, self.areas[free]


@dataclass(frozen=True)
class _Layer:
    cell: Cell
    bottom: float
    top: float
    permittivity: float = 1.0  # where there is no box

    def boxes(
        self, places: Floats, permittivity: Floats | float = 1.0, permeability: Floats | float = 1.0
    ) -> list[Filling]:
        """About those nodes, edges or faces whose material is not the layer's own."""
        materials = np.column_stack(np.broadcast_arrays(permittivity, permeability)).round(6)
        changed = ~np.isclose(materials, (self.permittivity, 1), rtol=1e-3).all(axis=1)
        on_line = np.cos(2 * np.pi * (places - self.cell.stagger)) > 0
        halves = np.where(on_line, _ABOUT_LINE, _ABOUT_MIDDLE)
        corners = (places[:, None] + halves[:, None] * rectangle(2, 2)) * self.cell.plan
        prisms = (Prism(as_corners(box), self.bottom, self.top) for box in corners[changed])
        pairs = zip(prisms, materials[changed].tolist(), strict=True)
        return [Filling(prism, epsilon, mu, 0.0) for prism, (epsilon, mu) in pairs]
