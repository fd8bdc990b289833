"""Outlines drawn on the mesh so that they act as the real ones do."""

import numpy as np
import shapely

from beamwright.arrays.quantities import Bools, Floats
from beamwright.em.openems.mesh import Cell

EDGES_BETWEEN, CELLS_ABOUT = 0.1, 0.9  # the margins of polygons that hold those of some nodes

_MOST_FLIPS = 8


def metal_nodes(outline: Floats, cell: Cell) -> Floats:
    """The nodes (K, 2) of a sheet, in cells from the element's centre.

    A node stands for the cell about it, but a sheet acts only `edge_extension` beyond its last
    node. So the outline is widened by the difference, and then matched in area and in the second
    moments, which decide the resonance of its two modes.
    """
    corners = outline / cell.plan
    widening = 0.5 - cell.edge_extension / cell.plan
    shape = shapely.Polygon(corners * (1 + 2 * widening / np.ptp(corners, axis=0)))
    nodes, covered = _coverage(shape, cell)
    return nodes[_match_moments(nodes, covered)]


def nodes_within(radius: float, cell: Cell) -> Floats:
    """Those of a disc, clear of its edge by about half a cell."""
    half_axes = radius / cell.plan - 0.5
    disc = shapely.transform(shapely.Point(0, 0).buffer(1), lambda points: points * half_axes)
    nodes, covered = _coverage(disc, cell)
    return nodes[_match_moments(nodes, covered)]


def polygons(nodes: Floats, margin: float) -> list[Floats]:
    """Corners, in cells, of polygons that reach `margin` beyond the nodes.

    Below a half, they hold the edges that join two of the nodes; above, all that touch one.
    """
    parts = _parts(nodes, margin)
    return [corners for corners, length in parts if length > 4 * abs(2 * margin) + 0.1]


def polygon(nodes: Floats, margin: float) -> Floats:
    """As `polygons`, for nodes that hang together; a single one is kept."""
    ((corners, _),) = _parts(nodes, margin)
    return corners


def among(nodes: Floats, others: Floats) -> Bools:
    return np.abs(nodes[:, None] - others).max(axis=-1).min(axis=-1) < 0.01


def _parts(nodes: Floats, margin: float) -> list[tuple[Floats, float]]:
    """The corners and the perimeter of each."""
    # On whole numbers the squares meet exactly.
    offset = nodes[0] % 1
    whole = (nodes - offset).round()
    squares = shapely.box(*(whole - 0.5).T, *(whole + 0.5).T)
    region = shapely.union_all(squares).buffer(margin - 0.5, join_style="mitre").simplify(1e-9)
    return [
        (shapely.get_coordinates(part.normalize().exterior)[:-1] + offset, part.length)
        for part in shapely.get_parts(region)
    ]


def _coverage(shape: shapely.Polygon, cell: Cell) -> tuple[Floats, Floats]:
    """Each node near the shape, and the share of its cell that lies inside."""
    left, bottom, right, top = np.round(shape.bounds).astype(int)
    nodes = np.mgrid[left - 1 : right + 1, bottom - 1 : top + 1].reshape(2, -1).T + cell.stagger
    squares = shapely.box(*(nodes - 0.5).T, *(nodes + 0.5).T)
    covered = shapely.area(shapely.intersection(squares, shape)).round(6)
    return nodes[covered > 0], covered[covered > 0]


def _match_moments(nodes: Floats, covered: Floats) -> Bools:
    """Round the coverage, then flip the partly covered nodes that best restore its moments."""
    x, y = (nodes / np.abs(nodes).max()).T
    moments = np.array([np.ones_like(x), x, y, x**2 - y**2, 2 * x * y])
    chosen = covered >= 0.5
    partial = np.flatnonzero((covered > 0.05) & (covered < 0.95))
    # Nodes flip together with their mirror images wherever the outline has that symmetry.
    orbits = np.unique(_symmetry_orbits(nodes, covered)[partial], axis=0)
    for _ in range(_MOST_FLIPS):
        trials = np.vstack([chosen, chosen ^ orbits])
        errors = np.linalg.norm((trials - covered) @ moments.T, axis=1)
        # Of two flips that serve alike, the one closer to the outline is the better.
        best = np.argmin(errors + 0.1 * np.abs(trials - covered).sum(axis=1))
        if best == 0:
            break
        chosen = trials[best]
    return chosen


def _symmetry_orbits(nodes: Floats, covered: Floats) -> Bools:
    """(K, K): which nodes the outline's own mirrors and half turn map onto each other."""
    orbits = np.eye(len(nodes), dtype=bool)
    for signs in ((-1, 1), (1, -1), (-1, -1)):
        images = (nodes[:, None] * signs == nodes).all(axis=-1)
        if np.allclose(images @ covered, covered, atol=1e-4):
            orbits |= images
    return orbits
