"""A metal probe on its coaxial line, drawn on the mesh.

In a cavity a fifth of a wavelength deep the probe's current is far from even, and the aperture
is nearly as wide as the patch, so no lumped port can stand for them. Both are staircases here.
Materials of the right speed and another impedance give each the inductance and capacitance of the
round one, after Noda and Yokoyama, "Thin Wire Representation in Finite Difference Time Domain
Surge Simulation".
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE, REFERENCE_IMPEDANCE
from beamwright.arrays.quantities import Bools, Complexes, Floats, wavenumber
from beamwright.elements.patch import Coax
from beamwright.em.openems import raster
from beamwright.em.openems.mesh import Cell
from beamwright.em.openems.scene import CoaxPort, Filling, Medium, Point, Prism, as_corners

# The line's cells, in outer radii. The last is its load, which TE₁₁ must not reach.
_LINE_CELLS = np.array([0.2, 0.3, 0.4, 0.45, 0.45, 0.45, 0.3])
_SENSED_CELL = 2
_OPEN_CIRCUIT = 1e4  # a permeability that leaves no magnetic field
_FAR_CELLS = 7  # beyond which a staircase's field is that of a round wire
_SLEEVE_RANGE = (0.1, 4.0)


@dataclass(frozen=True, eq=False)
class CoaxFeed:
    """Nodes are given in cells from the line's axis."""

    coax: Coax
    cell: Cell
    axis: Floats  # in metres from the element's centre
    probe: Floats
    hole: Floats
    # Permeabilities, by which the permittivity is divided:
    sleeve: float  # of the cells that touch the probe in the cavity
    filling: float  # and of the line

    @property
    def depths(self) -> Floats:
        """Of the mesh lines below the cavity's floor."""
        return np.cumsum(np.maximum(_LINE_CELLS * self.coax.outer_radius, self.cell.z))

    def slowness(self, permittivity: float) -> float:
        """The least √(εμ) that neighbouring cells can combine to, which bounds the timestep."""
        least = min(permittivity / max(self.sleeve, 1), self.coax.permittivity / self.filling)
        return float(np.sqrt(min(least * min(self.sleeve, self.filling, 1), 1)))

    def port(self, centre: Floats, substrate: Medium) -> CoaxPort:
        axis, floor, top = centre + self.axis, substrate.low[2], substrate.high[2]
        levels, clear = np.append(floor, floor - self.depths), 0.1 * self.cell.z

        def prism(nodes: Floats, margin: float, low: float, high: float) -> Prism:
            corners = axis + raster.polygon(nodes, margin) * self.cell.plan
            return Prism(as_corners(corners), float(low), float(high))

        def point(node: Floats, z: float) -> Point:
            x, y = (axis + node * self.cell.plan).round(12).tolist()
            return x, y, float(z)

        sleeve = prism(self.probe, raster.CELLS_ABOUT, floor + clear, top - clear)
        line = prism(self.hole, raster.CELLS_ABOUT, levels[-2] - clear, floor + clear)
        load = prism(self.hole, raster.CELLS_ABOUT, levels[-1] + clear, levels[-2] - clear)
        # Half of the last cell's conductance falls on the nodes above it, where the line ends.
        admittance = np.sqrt(self.coax.permittivity) / (self.filling * FREE_SPACE_IMPEDANCE)
        conductivity = float(2 * admittance / (levels[-2] - levels[-1]))
        extent, level = self.probe.max(axis=0) + 0.4, floor - self._loop_depth
        permittivity = substrate.permittivity / self.sleeve
        return CoaxPort(
            axis=point(np.zeros(2), levels[-2]),
            radii=(self.coax.inner_radius, self.coax.outer_radius),
            pin=prism(self.probe, raster.EDGES_BETWEEN, levels[-1], top),
            fillings=(
                Filling(sleeve, permittivity, self.sleeve, substrate.conductivity),
                Filling(line, self.coax.permittivity / self.filling, self.filling, 0.0),
                Filling(load, 100 / _OPEN_CIRCUIT, _OPEN_CIRCUIT, conductivity),
            ),
            spokes=tuple((point(a, floor), point(b, floor)) for a, b in self._spokes()),
            loop=(point(-extent, level), point(extent, level)),
        )

    def drive(self, frequency: float, timestep: float) -> complex:
        """The source's strength for a given incident wave, but for a factor that all share."""
        return 1.0

    def waves(
        self, voltage: Complexes, current: Complexes, frequencies: Floats
    ) -> tuple[Complexes, Complexes]:
        """At the floor, from the voltage there and the current further down the line."""
        delay = frequencies * wavenumber(np.sqrt(self.coax.permittivity)) * self._loop_depth
        drop = (REFERENCE_IMPEDANCE * current - 1j * np.sin(delay) * voltage) / np.cos(delay)
        scale = 2 * np.sqrt(REFERENCE_IMPEDANCE)
        return (voltage + drop) / scale, (voltage - drop) / scale

    @property
    def _loop_depth(self) -> float:
        return float(self.depths[_SENSED_CELL - 1 : _SENSED_CELL + 1].mean())

    def _spokes(self) -> list[tuple[Floats, Floats]]:
        """From the probe to the wall in four directions, whose mean holds no higher mode."""
        half, spokes = self.probe[0, 0] % 1, []
        for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1)):
            outward, start = np.array([x, y]), half * np.array([x - y, x + y])
            end = start
            while raster.among(end[None], self.hole)[0]:
                end = end + outward
            spokes.append((start, end))
        return spokes


def draw_coax(coax: Coax, axis: Floats, cell: Cell) -> CoaxFeed:
    """The mesh must then have a node wherever the probe has one."""
    extent = int(coax.outer_radius / cell.plan.min()) + _FAR_CELLS
    grids = [_Grid.about_axis(half, extent, cell) for half in (0.0, 0.5)]
    sizes = np.arange(0.75, coax.inner_radius / cell.plan.min() + 1, 0.25)
    options = [(one, size >= np.hypot(*one.nodes.T).T) for one in grids for size in sizes.tolist()]

    def misfit(grid: _Grid, probe: Bools, sleeve: float = 1.0) -> float:
        return grid.log_radius(probe, sleeve) - math.log(coax.inner_radius)

    grid, probe = min(options, key=lambda option: abs(misfit(*option)))
    sleeve = brentq(lambda trial: misfit(grid, probe, trial), *_SLEEVE_RANGE, xtol=1e-9)
    # However coarse the mesh, the current's loop about the probe stays clear of the wall.
    beyond = np.maximum(np.abs(grid.nodes) - grid.nodes[probe].max(axis=0), 0).sum(axis=-1)
    hole = (grid.distances < coax.outer_radius - 0.35 * cell.plan.mean()) | (beyond <= 1)
    filling = math.log(coax.outer_radius / coax.inner_radius) / grid.log_ratio(probe, hole)
    materials = round(sleeve, 6), round(filling, 6)
    return CoaxFeed(coax, cell, axis, grid.nodes[probe], grid.nodes[hole], *materials)


@dataclass(frozen=True, eq=False)
class _Grid:
    """Electrostatics across the line, on the mesh's own lattice."""

    nodes: Floats  # (n, n, 2)
    cell: Cell

    @classmethod
    def about_axis(cls, half: float, extent: int, cell: Cell) -> "_Grid":
        line = np.arange(-extent - half, extent + half + 0.5)
        return cls(np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1), cell)

    @property
    def distances(self) -> Floats:
        return np.linalg.norm(self.nodes * self.cell.plan, axis=-1)

    def log_radius(self, probe: Bools, sleeve: float) -> float:
        """Of the round wire that has the same potential, −ln r, at the same charge."""
        free = np.pad(np.ones(np.subtract(probe.shape, 2), bool), 1)
        return -self._potential(probe, sleeve, free, -np.log(np.where(free, 1, self.distances)))

    def log_ratio(self, probe: Bools, hole: Bools) -> float:
        """ln(b / a) of the round line with the same capacitance."""
        return self._potential(probe, 1.0, hole, np.zeros(probe.shape))

    def _potential(self, probe: Bools, sleeve: float, free: Bools, fixed: Floats) -> float:
        """Of the probe under a charge of 2πε, with the nodes that are not `free` at `fixed`."""
        touching = probe[1:, 1:] | probe[:-1, 1:] | probe[1:, :-1] | probe[:-1, :-1]
        cells = np.pad(np.where(touching, 1 / sleeve, 1.0), 1, constant_values=1)
        aspect, count = self.cell.y / self.cell.x, len(probe)
        along_x = (cells[1:-1, 1:] + cells[1:-1, :-1]) / 2 * aspect
        along_y = (cells[1:, 1:-1] + cells[:-1, 1:-1]) / 2 / aspect
        step = sparse.eye(count - 1, count, 1) - sparse.eye(count - 1, count)
        same = sparse.eye(count)
        edges = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)])
        laplacian = edges.T @ sparse.diags(np.append(along_x, along_y)) @ edges
        # One unknown for the whole probe, and one for each free node about it.
        others = sparse.eye(probe.size, format="csc")[:, np.flatnonzero(free & ~probe)]
        unknowns = sparse.hstack([sparse.csc_matrix(probe.reshape(-1, 1).astype(float)), others])
        charges = -unknowns.T @ (laplacian @ fixed.ravel())
        charges[0] += 2 * np.pi
        return float(spsolve((unknowns.T @ laplacian @ unknowns).tocsc(), charges)[0])
