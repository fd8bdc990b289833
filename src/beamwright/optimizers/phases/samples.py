"""The levels that a set of phases reaches.

A search works on `Samples`, the element fields in fixed directions, which are evaluated once. Its
results are judged by their true peaks on every model, which are then added to the samples.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from beamwright.arrays.patterns import ArrayPatterns, IdenticalElements, summed_beam
from beamwright.arrays.peaks import Peaks, PowerPattern, find_peaks
from beamwright.arrays.quantities import Complexes, Floats, from_db, to_db, total_power
from beamwright.arrays.regions import Region, Window, curve_samples
from beamwright.optimizers.phases.problem import PhaseProblem

_BLOCK = 2048

NULL_WEIGHT = 2.0
"""Where a null cannot be met, a decibel of its depth is worth this many of sidelobe."""

_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Trial:
    """Phases and their true levels. The better of two trials is the lesser."""

    phases: Floats
    sidelobe_db: float  # the worst over the models, as are the next two
    null_violation_db: float  # 0 where every null is deep enough
    gain_excess: float  # in nepers; 0 where every limit on gain holds
    sidelobe_peaks: Floats
    null_peaks: Floats

    @property
    def merit_db(self) -> float:
        return self.sidelobe_db + NULL_WEIGHT * self.null_violation_db

    @property
    def rank(self) -> tuple[float, bool, float]:
        """Lower is better: gain comes first, then the nulls, then the sidelobes."""
        return self.gain_excess, self.null_violation_db > 0, self.merit_db

    def __lt__(self, other: Self) -> bool:
        return self.rank < other.rank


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
        beams = problem.fields(problem.beams.directions)
        sidelobes = _single_fields(problem, even_samples(problem.region, spacing * problem.step))
        in_nulls = problem.fields(np.concatenate([np.empty((0, 3)), *nulls]))
        return cls(problem, beams, sidelobes, in_nulls, *_gain_limits(problem))

    def adding(self, trial: Trial) -> Self:
        """With more directions: the tops of the trial's lobes, which a grid misses."""
        tops = _single_fields(self.problem, trial.sidelobe_peaks)
        nulls = np.concatenate([self.nulls, self.problem.fields(trial.null_peaks)], 2)
        return replace(self, sidelobes=np.concatenate([self.sidelobes, tops], 2), nulls=nulls)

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

    def judge(self, phases: Floats) -> Trial:
        """The true levels of `phases`, at the tops of their lobes on every model."""
        problem, unit = self.problem, np.exp(1j * phases)
        logarithms = self.gains(unit[None])[0]
        gains = np.exp(self.beam_gains(logarithms)[0].min(axis=1))
        weights = unit * problem.amplitudes / np.linalg.norm(problem.amplitudes)
        sidelobes, nulls = [], []
        for model, gain in zip(problem.models, gains, strict=True):
            level = _relative_power(model, weights, gain)
            sidelobes.append(find_peaks(level, problem.region, problem.step, within_db=2.0))
            nulls += [_null_peaks(level, null, problem.step) for null in problem.beams.nulls]
        deepest = max((peaks.highest for peaks in nulls), default=0.0)
        windows = problem.beams.nulls * len(problem.models)
        wide = [peaks for peaks, null in zip(nulls, windows, strict=True) if not is_point(null)]
        excess = float(self.excess(logarithms).max())
        level_db = float(to_db(max(peaks.highest for peaks in sidelobes)))
        violation_db = max(float(to_db(deepest / self.null_limit)), 0.0)
        tops = np.concatenate([peaks.directions for peaks in sidelobes])
        in_nulls = np.concatenate([np.empty((0, 3)), *(peaks.directions for peaks in wide)])
        return Trial(phases, level_db, violation_db, excess * (excess > _ROUNDING), tops, in_nulls)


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


def is_point(window: Window) -> bool:
    return not np.ptp(window.bounds, axis=0).any()


def _relative_power(model: ArrayPatterns, weights: Complexes, gain: float) -> PowerPattern:
    # Mirrored lobes are ordered by their last bit, which the rest of a seeded search follows.
    # The direct sum keeps that bit the same whichever way `IdenticalElements.beam` separates.
    field = summed_beam(model, weights) if type(model) is IdenticalElements else model.beam(weights)
    return lambda directions: total_power(field(directions)) / gain


def _null_peaks(level: PowerPattern, null: Window, step: float) -> Peaks:
    if is_point(null):
        direction = null.directions(null.bounds[:1])
        return Peaks(direction, level(direction))
    return find_peaks(level, Region(null), step / 4, within_db=10.0)
