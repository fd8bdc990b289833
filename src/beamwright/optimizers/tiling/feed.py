"""An array at one frequency as its controls see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.peaks import Peaks, find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, total_power
from beamwright.arrays.regions import Region
from beamwright.arrays.sampled import AngularGrid
from beamwright.optimizers.tiling.clusters import Clusters

Objective = Literal["gain", "directivity"]

# Directivity alone rewards weights that cancel each other and radiate nothing, so this share of
# the incident power counts as spent.
_DISSIPATED = 0.01


@dataclass(frozen=True, eq=False)
class Feed:
    """Weights here have one value for each cluster: the wave at each of its elements."""

    patterns: ArrayPatterns
    clusters: Clusters
    maximize: Objective

    def fields(self, directions: Floats) -> Complexes:
        """Shape (M, P, Q)."""
        return self.clusters.sums(self.patterns.element_fields(directions))

    def toward(self, direction: Floats) -> Complexes:
        """Shape (Q,): the field in the polarization that the array radiates best that way."""
        fields = self.fields(direction[None])[0]
        polarization = np.linalg.svd(fields * self.clusters.sizes**-0.5, full_matrices=False)[0]
        return polarization[:, 0].conj() @ fields

    def peaks(self, weights: Complexes, region: Region, within_db: float) -> Peaks:
        beam = self.patterns.beam(weights[self.clusters.labels])
        step = sampling_step(self.patterns.layout.electrical_size(self.patterns.frequency))
        return find_peaks(lambda directions: total_power(beam(directions)), region, step, within_db)

    def spend(self, weights: Complexes) -> Complexes:
        """`power @ weights`."""
        return self.clusters.sizes * weights if self.maximize == "gain" else self.power @ weights

    @cached_property
    def power(self) -> Complexes:
        """The matrix H of the power wᴴHw to spend: incident for gain, radiated for directivity."""
        incident = np.diag(self.clusters.sizes).astype(complex)
        if self.maximize == "gain":
            return incident
        size = self.patterns.layout.electrical_size(self.patterns.frequency)
        grid = AngularGrid.regular(min(0.4 / size, np.radians(3)))
        radiated = np.zeros_like(incident)
        for ring, angles in zip(grid.directions(), grid.solid_angles(), strict=True):
            fields = self.fields(ring) * np.sqrt(angles / (4 * np.pi))[:, None, None]
            fields = fields.reshape(-1, len(incident))
            radiated += fields.conj().T @ fields
        return radiated + _DISSIPATED * incident

    @cached_property
    def whitening(self) -> Complexes:
        """T such that the weights T x spend the power ‖x‖²."""
        return solve_triangular(cholesky(self.power), np.eye(len(self.clusters)))
