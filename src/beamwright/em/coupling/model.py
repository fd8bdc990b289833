"""The model of mutual coupling. Lengths are in wavelengths.

The modes p of the patches answer to the port waves w and to each other's waves G:

    p = t w + S G p,        b = s₀ w + r·G p,

where t, S and r belong to one patch, and rotate with it. The far field is that of the modes, plus
that of the waves which they send to the edges of the board.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.transform import Rotation

from beamwright.arrays.directions import from_uv
from beamwright.arrays.layout import Layout
from beamwright.arrays.movable import PullBack, Radiate
from beamwright.arrays.patterns import in_blocks
from beamwright.arrays.quantities import Complexes, Floats, wavelength
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns, resolving_step
from beamwright.em.coupling.kernel import AT_EDGES, MODES, TERMS, Waves
from beamwright.em.coupling.radiation import BoardEdges, pattern_basis, unit_phases

SOURCE = "fitted coupling model"


@dataclass(frozen=True, eq=False)
class Interaction:
    """The part of the model that decides the modes."""

    drive: Complexes  # t
    response: Complexes  # S
    coupling: Complexes  # (powers, terms) of G

    @property
    def table(self) -> Complexes:
        return np.tensordot(self.coupling, TERMS, 1)


class Modes:
    """The modes, shape (N·3, B), that the weights (B, N) excite in one layout."""

    def __init__(
        self, interaction: Interaction, waves: Waves, frames: Floats, weights: Complexes
    ) -> None:
        count, self.frames, self.weights = len(frames), frames, weights
        self.drives = frames @ interaction.drive
        self.responses = frames @ interaction.response @ frames.transpose(0, 2, 1)
        self.green = waves.matrix(interaction.table)
        scattered = self.responses @ self.green.reshape(count, MODES, -1)
        system = np.eye(count * MODES) - scattered.reshape(self.green.shape)
        self.factors = lu_factor(system, check_finite=False)
        self.values = self.solve(self.drives[:, :, None] * weights.T[:, None])

    def solve(self, sources: Complexes, transposed: bool = False) -> Complexes:
        columns = sources.reshape(len(self.green), -1)
        return lu_solve(self.factors, columns, trans=int(transposed), check_finite=False)

    def port_basis(self) -> Complexes:
        """What s₀ and r multiply: w, then G p in the patch's own frame. Shape (N, B, 4)."""
        waves = (self.green @ self.values).reshape(len(self.frames), MODES, -1)
        own = waves.transpose(0, 2, 1) @ self.frames
        return np.concatenate([self.weights.T[..., None], own], axis=-1)


@dataclass(frozen=True, eq=False)
class CouplingModel:
    """A `MovableArray` of N patches, each rotated by its `rotations`."""

    interaction: Interaction
    port: Complexes  # s₀, then r
    mode_patterns: Complexes  # (basis, P, modes)
    edge_patterns: Complexes  # (basis, P, kinds)
    edges: BoardEdges
    nearest: float  # the least distance for which the waves are trusted
    rotations: Floats

    def toward(self, directions: Floats) -> Radiate:
        basis = pattern_basis(directions)
        patterns = np.tensordot(basis, self.mode_patterns, 1).astype(np.complex64)
        from_edges = self.edges.radiation(directions, self.edge_patterns)
        from_edges = from_edges.reshape(patterns[..., 0].size, -1)
        frames, table = frames_of(self.rotations), self.interaction.table
        slopes = (2j * np.pi * directions[:, :2].T[..., None]).astype(np.complex64)

        def radiate(xy: Floats, weights: Complexes) -> tuple[Complexes, PullBack]:
            between = Waves.between(xy, xy, self.nearest)
            to_edges = Waves.between(self.edges.points, xy, self.nearest / 2)
            modes = Modes(self.interaction, between, frames, weights)
            arriving = to_edges.matrix(AT_EDGES)
            by_element = modes.values.reshape(len(xy), -1).astype(np.complex64)
            phases = unit_phases(directions, xy)
            field = patterns @ (phases @ by_element).reshape(len(directions), MODES, -1)
            at_edges = (arriving @ modes.values).astype(np.complex64)
            field += (from_edges @ at_edges).reshape(field.shape)

            def pull_back(adjoint: Complexes) -> tuple[Floats, Complexes]:
                adjoint = adjoint.astype(np.complex64)
                sums = (patterns.transpose(0, 2, 1) @ adjoint).reshape(len(directions), -1)
                gradient = np.sum((phases.T @ (slopes * sums)) * by_element, axis=2).real.T
                edges = from_edges.T @ adjoint.reshape(len(from_edges), -1)
                pulled = to_edges.pull_back(AT_EDGES, edges @ modes.values.T)
                gradient = gradient - pulled.sum(axis=0)
                seeds = (phases.T @ sums).reshape(modes.values.shape) + arriving.T @ edges
                sources = modes.solve(seeds, transposed=True).reshape(len(xy), MODES, -1)
                waves = (modes.responses.transpose(0, 2, 1) @ sources).reshape(seeds.shape)
                offsets = between.pull_back(table, waves @ modes.values.T)
                gradient += offsets.sum(axis=1) - offsets.sum(axis=0)
                return gradient, np.einsum("nq,nqb->bn", modes.drives, sources)

            return field, pull_back

        return radiate

    def patterns(
        self, layout: Layout, frequency: float, grid: AngularGrid | None = None
    ) -> EmbeddedPatterns:
        """Embedded patterns in front of the board. Behind it, a `grid` gets their mirror image."""
        xy = layout.xy / wavelength(frequency)
        radius = np.linalg.norm(np.vstack([xy, self.edges.points]), axis=1).max()
        grid = grid or AngularGrid.regular(resolving_step(radius), np.pi / 2)
        u, v, _ = grid.directions().reshape(-1, 3).T
        ports = np.eye(len(xy), dtype=complex)
        model = replace(self, rotations=layout.rotations)
        fields = in_blocks(lambda part: model.toward(part)(xy, ports)[0], from_uv(u, v), len(xy))
        values = fields.reshape(*grid.shape, -1, len(xy)).astype(complex)
        return EmbeddedPatterns(layout, frequency, grid, values, SOURCE)

    def scattering(self, layout: Layout, frequency: float) -> Complexes:
        """The S-matrix, from b = s₀ w + r·G p for a unit wave into each port."""
        xy, ports = layout.xy / wavelength(frequency), np.eye(len(layout), dtype=complex)
        between = Waves.between(xy, xy, self.nearest)
        modes = Modes(self.interaction, between, frames_of(layout.rotations), ports)
        return modes.port_basis() @ self.port


def frames_of(rotations: Floats) -> Floats:
    """The two linear modes rotate with the patch, and the even one does not: (N, 3, 3)."""
    return Rotation.from_rotvec(np.outer(rotations, [0, 0, 1])).as_matrix()
