"""The weights of one beam: the greatest gain or directivity under the mask, at its true peaks.

This is the convex problem of Eq. 14, which is solved by cutting planes. In variables x whose
squared length is the power to be spent,

    minimize ‖x‖² + μσ²   subject to   a·x = 1,   ‖F(r̂) x‖ ≤ σ in the sidelobe region,   σ ≥ 1,

where a, of length 1, gives the field toward the beam, and F is the field in units of the mask.
The penalty is exact: σ = 1 wherever the mask can be met at a cost below some 10 dB of gain for
its last 0.4 dB. Elsewhere σ is the excess, so the problem always has a solution.

Each lobe that is too high adds the half space tangent to its cone. What is left is a
least-distance program, which is one non-negative least squares (Lawson and Hanson).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.peaks import Peaks, find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, from_db, total_power
from beamwright.arrays.regions import Region
from beamwright.arrays.sampled import AngularGrid
from beamwright.optimizers.tiling.clusters import Clusters

_PENALTY = 100.0

Objective = Literal["gain", "directivity"]

# Directivity alone rewards weights that cancel each other and radiate nothing, so this share of
# the incident power counts as spent.
_DISSIPATED = 0.01

# Weights aim this far below the mask, and have converged when within half of it from there.
_MARGIN_DB = 0.02
# Where the mask is missed anyway, the last hundredths of a decibel are not worth their time.
_MISSED_TOLERANCE_DB = 0.15
_SEARCHES = 30
_CUTS_BETWEEN_SEARCHES = 8
_WATCHED_DB = 3.0


class CuttingPlanes:
    """`x` solves the problem under the cuts so far; `cost` never falls, and bounds the true one."""

    def __init__(self, toward_beam: Complexes) -> None:
        self._toward = toward_beam
        self.x = self._matched = toward_beam.conj()
        self.allowed = 1.0  # σ
        self.cost = 1.0  # ‖x‖² + μ(σ² − 1)
        # A cut is a row: its normal in the part of x across the beam and in √μ σ, then its offset.
        self._cuts = np.zeros((1, 2 * len(toward_beam) + 2))
        self._cuts[0, -2:] = _PENALTY**-0.5, 1.0

    def add(self, rows: Complexes) -> None:
        """Demand Re(row·x) ≤ σ for each of `rows`, shape (M, Q), and solve again."""
        offsets = rows @ self._matched
        cuts = np.empty((len(rows), self._cuts.shape[1]))
        cuts[:, :-2] = (offsets[:, None] * self._toward - rows).conj().view(float)
        cuts[:, -2], cuts[:, -1] = _PENALTY**-0.5, offsets.real
        cuts = np.concatenate([self._cuts, cuts])

        target = np.zeros(cuts.shape[1])
        target[-1] = 1.0
        multipliers = nnls(cuts.T, target, maxiter=30 * len(cuts))[0]
        residual = multipliers @ cuts - target
        solution = residual[:-1] / -residual[-1]

        self.x = self._matched + solution[:-1].view(complex)
        self.allowed = float(solution[-1]) * _PENALTY**-0.5
        self.cost = max(1 + float(solution @ solution) - _PENALTY, 1.0)
        # The objective is strictly convex, so slack cuts can go. The first is σ ≥ 1.
        multipliers[0] = 1.0
        self._cuts = cuts[multipliers > 0]


@dataclass(frozen=True, eq=False)
class Feed:
    """An array at one frequency as its controls see it.

    Weights here have one value for each cluster: the wave at each of its elements.
    """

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


@dataclass(frozen=True, eq=False)
class MaskedBeam:
    feed: Feed
    direction: Floats
    region: Region
    mask: float  # the highest sidelobe power allowed, over the power in `direction`


def best_weights(beam: MaskedBeam) -> Complexes:
    """Eq. 14, as an exchange: solve on the peaks seen so far, then look for the true peaks again.

    Where the mask cannot be met, the result comes near the least excess; see `CuttingPlanes`.
    """
    feed, whitening = beam.feed, beam.feed.whitening
    toward = feed.toward(beam.direction) @ whitening
    length = np.linalg.norm(toward)
    ceiling = length * np.sqrt(beam.mask * from_db(-_MARGIN_DB))
    planes = CuttingPlanes(toward / length)
    watched: list[Complexes] = []
    best, least = planes.x, np.inf
    for _ in range(_SEARCHES):
        peaks = feed.peaks(whitening @ planes.x, beam.region, _WATCHED_DB)
        height = np.sqrt(peaks.highest) / ceiling
        if height < least:
            best, least = planes.x, height
        if height <= _tolerated(planes):
            break
        watched.append(feed.fields(peaks.directions) @ whitening / ceiling)
        _lower(planes, np.concatenate(watched))
    return whitening @ best


def _lower(planes: CuttingPlanes, fields: Complexes) -> None:
    """Cut until no direction of `fields`, shape (M, P, Q), is above the mask."""
    for _ in range(_CUTS_BETWEEN_SEARCHES):
        values = fields @ planes.x
        heights = np.sqrt(total_power(values))
        high = np.flatnonzero(heights > (planes.allowed + _tolerated(planes)) / 2)
        if not len(high):
            return
        planes.add(np.einsum("mp,mpq->mq", values[high].conj() / heights[high, None], fields[high]))


def _tolerated(planes: CuttingPlanes) -> float:
    missed = planes.allowed**2 > from_db(_MARGIN_DB)
    return planes.allowed * from_db(_MISSED_TOLERANCE_DB if missed else _MARGIN_DB / 2) ** 0.5
