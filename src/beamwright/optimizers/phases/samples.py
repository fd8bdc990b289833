"""A problem as matrices: element fields in fixed directions, evaluated once."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats, from_db
from beamwright.arrays.regions import Region, curve_samples
from beamwright.optimizers.phases.problem import PhaseProblem

_BLOCK = 2048


@dataclass(frozen=True, eq=False)
class Samples:
    """Fields have the shape (models, P, directions, N) and hold the amplitudes.

    Every limit on gain is linear in the logarithms q of `gains`: `limit_matrix` @ q ≤ `limits`.
    """

    problem: PhaseProblem
    beams: Complexes
    sidelobes: np.ndarray  # in single precision, which halves the time of a search
    nulls: Complexes
    limit_matrix: Floats
    limits: Floats

    @classmethod
    def of(cls, problem: PhaseProblem, spacing: float) -> Self:
        """Sidelobes are sampled `spacing` times `problem.step` apart; see also `adding`."""
        nulls = [Region(null).samples(problem.step / 2) for null in problem.beams.nulls]
        return cls(
            problem,
            problem.fields(problem.beams.directions),
            _single_fields(problem, even_samples(problem.region, spacing * problem.step)),
            problem.fields(np.concatenate([np.empty((0, 3)), *nulls])),
            *_gain_limits(problem),
        )

    def adding(self, sidelobes: Floats, nulls: Floats) -> Self:
        """With more directions: the tops of lobes, which a grid misses."""
        return replace(
            self,
            sidelobes=np.concatenate([self.sidelobes, _single_fields(self.problem, sidelobes)], 2),
            nulls=np.concatenate([self.nulls, self.problem.fields(nulls)], 2),
        )

    @property
    def null_limit(self) -> float:
        """The highest power allowed in a null, against the weakest beam."""
        return from_db(self.problem.limits.null_depth_db or 0.0)

    def powers(self, weights: Complexes) -> tuple[Floats, Complexes, list[Complexes]]:
        """For unit weights (K, N): exp(q), and the fields and array factors that it is made of.

        exp(q) holds each model's gain toward each beam, then the efficiency at each frequency.
        """
        field = radiate(self.beams, weights)
        factors = [weights @ rows.T for rows in self.problem.band_efficiency_rows]
        efficiencies = (np.sum(np.abs(factor) ** 2, axis=1) for factor in factors)
        powers = np.column_stack([power_of(field).reshape(len(weights), -1), *efficiencies])
        return np.maximum(powers, 1e-300), field, factors

    def gains(self, weights: Complexes) -> tuple[Floats, Floats]:
        """For unit weights (K, N): q, and the derivative of q by each phase."""
        powers, field, factors = self.powers(weights)
        by_gain = np.einsum("kspb,spbn->ksbn", field.conj(), self.beams)
        pairs = zip(factors, self.problem.band_efficiency_rows, strict=True)
        by_efficiency = [(factor.conj() @ rows)[:, None] for factor, rows in pairs]
        slopes = np.hstack([by_gain.reshape(len(weights), -1, weights.shape[1]), *by_efficiency])
        return np.log(powers), -2 * (slopes * weights[:, None]).imag / powers[..., None]

    def beam_gains(self, logarithms: Floats) -> Floats:
        """The part of q, shape (K, models, B), that belongs to the beams."""
        models, _, beams, _ = self.beams.shape
        return logarithms[:, : models * beams].reshape(-1, models, beams)

    def excess(self, logarithms: Floats) -> Floats:
        """By how much each limit on gain is exceeded, in nepers of power; negative if it holds."""
        return logarithms @ self.limit_matrix.T - self.limits


def radiate(fields: np.ndarray, weights: Complexes) -> np.ndarray:
    """Fields (models, P, M, N) and weights (K, N) to beams (K, models, P, M)."""
    rows = fields.reshape(-1, fields.shape[-1])
    return (weights.astype(fields.dtype) @ rows.T).reshape(len(weights), *fields.shape[:-1])


def power_of(beams: np.ndarray) -> np.ndarray:
    """Beams (..., P, M) to the total power (..., M)."""
    power = beams.real**2 + beams.imag**2
    return power[..., 0, :] if power.shape[-2] == 1 else power[..., 0, :] + power[..., 1, :]


def even_samples(region: Region, step: float) -> Floats:
    """As `Region.samples`, without the crowding of an angular grid at its poles."""
    window = region.window
    if window.chart == "uv" or not np.ptp(window.bounds, axis=0).all():
        return region.samples(step)
    count = int(4 * np.pi / step**2)
    index = np.arange(count)
    height, turn = 1 - (2 * index + 1) / count, np.pi * (3 - np.sqrt(5)) * index
    radius = np.sqrt(1 - height**2)
    spiral = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
    edges = [curve.at(curve_samples(curve, step)) for curve in region.boundaries()]
    directions = np.concatenate([spiral, *edges])
    return directions[region.contains(directions)]


def _single_fields(problem: PhaseProblem, directions: Floats) -> np.ndarray:
    blocks = np.array_split(directions, len(directions) // _BLOCK + 1)
    return np.concatenate([problem.fields(block).astype(np.complex64) for block in blocks], axis=2)


def _gain_limits(problem: PhaseProblem) -> tuple[Floats, Floats]:
    gains, asked = problem.progressive_gains, problem.limits
    picks, efficiencies = np.split(np.eye(gains.size + len(problem.frequencies)), [gains.size])
    rows = list(-efficiencies)
    limits = [-np.log(max(problem.min_efficiency, 1e-9))] * len(rows)
    if asked.max_gain_loss_db is not None:
        rows += list(-picks)
        limits += list(-np.log(gains.ravel() * from_db(-asked.max_gain_loss_db)))
    for beams in picks.reshape(*gains.shape, -1):
        pairs = (beams[:, None] - beams)[~np.eye(len(beams), dtype=bool)]
        rows += list(pairs)
        limits += [np.log(from_db(asked.max_imbalance_db))] * len(pairs)
    return np.array(rows), np.array(limits)
