"""A staircase, drawn on the mesh so that it has the capacitances of its real outline.

Over a thick substrate most of a patch's capacitance is fringing, so a node that juts out counts
for far more than its area. Matched by area alone, a patch seven cells across resonates up to 4 %
off. Electrostatics on the mesh's own lattice predicts that error in milliseconds.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from scipy.linalg import solve

from beamwright.arrays.quantities import Bools, Floats
from beamwright.elements.patch import PatchGeometry, rotate
from beamwright.em.openems import raster
from beamwright.em.openems.mesh import Cell

_REFERENCE_CELLS = 24  # across the patch, on the lattice that stands for the real outline
_SPARE_CELLS = 2
_MOST_STEPS = 8
_FARTHEST_FLIP = 0.9  # cells from the outline
# Of the errors between the potentials 1, along the feed and across it.
_WEIGHTS = np.array([[0.3, 0.2, 0.2], [0.2, 1.0, 0.4], [0.2, 0.4, 0.4]])
_PER_CELL_ASTRAY, _PER_SPUR_OR_NOTCH = 0.006, 0.02


@dataclass(frozen=True, eq=False)
class Lattice:
    """The plane of a patch over its grounded substrate."""

    cell: Cell
    elastance: Floats  # the potential of a unit charge, by the offset in nodes
    angle: float  # of the feed

    @classmethod
    def of(cls, patch: PatchGeometry, nodes: Floats, cell: Cell) -> "Lattice":
        extent = int(np.abs(nodes).max()) + _SPARE_CELLS
        angle = float(np.arctan2(patch.feed[1], patch.feed[0]))
        return cls(cell, _elastance(patch, cell, 6 * extent), angle)

    def capacitances(self, metal: Floats) -> Floats:
        """(3, 3), over ε₀: between the potentials 1, x′ and y′ on the metal, x′ toward the feed."""
        offsets = np.rint(metal[:, None] - metal).astype(int)
        potentials = np.ones((len(metal), 3))
        potentials[:, 1:] = rotate(metal * self.cell.plan, -self.angle)
        matrix = self.elastance[offsets[..., 0], offsets[..., 1]]
        return potentials.T @ solve(matrix, potentials, assume_a="pos", check_finite=False)


def matched_metal(patch: PatchGeometry, outline: Floats, room: Floats, cell: Cell) -> Floats:
    """The nodes of `room` inside the outline, with those flipped that mend the capacitances."""
    lattice, wanted = Lattice.of(patch, room, cell), real_capacitances(patch, outline)
    scale = np.sqrt(np.outer(np.diag(wanted), np.diag(wanted)))
    shape = shapely.Polygon(outline / cell.plan)
    inside = shapely.contains_xy(shape, *room.T)
    distances = shapely.distance(shape.exterior, shapely.points(room))
    adjacent = (np.abs(room[:, None] - room).sum(axis=-1) == 1).astype(float)

    def errors(chosen: Bools) -> Floats:
        return _WEIGHTS * (lattice.capacitances(room[chosen]) - wanted) / scale

    def cost(chosen: Bools, misses: Floats) -> float:
        # A ragged edge has its inductance wrong, whatever its capacitance.
        neighbours = adjacent @ chosen
        ragged = np.count_nonzero(np.where(chosen, neighbours < 2, neighbours > 2))
        astray = _PER_CELL_ASTRAY * (distances @ (chosen != inside))
        return float(np.linalg.norm(misses) + astray + _PER_SPUR_OR_NOTCH * ragged)

    chosen, flips = inside, _flips(room, shape, distances < _FARTHEST_FLIP)
    for _ in range(_MOST_STEPS):
        now = errors(chosen)
        changes = [errors(chosen ^ flip) - now for flip in flips]
        # Two flips at once, whose changes nearly add, can move a node as one cannot.
        moves = [(flip, now + change) for flip, change in zip(flips, changes, strict=True)]
        moves += [(a ^ b, one + other - now) for (a, one), (b, other) in combinations(moves, 2)]
        moves.sort(key=lambda move: cost(chosen ^ move[0], move[1]))
        trials = [chosen, *(chosen ^ flip for flip, _ in moves[:6])]
        best = min(trials, key=lambda trial: cost(trial, errors(trial)))
        if best is chosen:
            break
        chosen = best
    return room[chosen]


def real_capacitances(patch: PatchGeometry, outline: Floats) -> Floats:
    """On a lattice so fine that its staircase no longer matters."""
    step = float(np.ptp(outline, axis=0).max() / _REFERENCE_CELLS)
    height = patch.substrate.thickness
    cell = Cell(step, step, height / np.ceil(height / step))
    metal = raster.metal_nodes(outline, cell)
    return Lattice.of(patch, metal, cell).capacitances(metal)


def _elastance(patch: PatchGeometry, cell: Cell, size: int) -> Floats:
    """The lattice's Green's function, from the admittance of air above and a short line below."""
    sines = 2 * np.sin(np.pi * np.fft.fftfreq(size))
    transverse = np.hypot(sines[:, None] / cell.x, sines / cell.y)
    decay = 2 * np.arcsinh(np.maximum(transverse * cell.z / 2, 1e-9))
    below = patch.substrate.permittivity / np.tanh(decay * patch.substrate.thickness / cell.z)
    admittance = np.sinh(decay) / cell.z * (1 + below)
    return np.fft.ifft2(1 / admittance).real / (cell.x * cell.y)


def _flips(nodes: Floats, shape: shapely.Polygon, near: Bools) -> Bools:
    """Each node near the outline, together with its images under the outline's symmetries."""
    together = np.eye(len(nodes), dtype=bool)
    for signs in ((-1, 1), (1, -1), (-1, -1)):
        image = shapely.Polygon(shapely.get_coordinates(shape) * signs)
        if shapely.hausdorff_distance(shape, image) < 0.01:
            together |= (nodes[:, None] * signs == nodes).all(axis=-1)
    return np.unique(together[near], axis=0)
