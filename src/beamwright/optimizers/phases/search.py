"""The search for a good basin: many smooth descents, then perturbations of the best of them.

The descents minimize a smoothed objective: the p-norm of the sidelobes, plus penalties.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.optimizers.descent import FullMemory, descend, smooth_maximum
from beamwright.optimizers.multibeam import CostWeights, cost_matrix, single_coordinate
from beamwright.optimizers.phases.perturbation import within_limits
from beamwright.optimizers.phases.problem import opposite_elements
from beamwright.optimizers.phases.samples import NULL_WEIGHT, Samples, Trial, power_of, radiate

_TINY = 1e-30
# At p = 1 a null is asked to be no deeper than this; it deepens as p rises.
_EASED_DEPTH = 3e-3
_LOWEST_EXPONENT = -25.0

_SWEEPS = 30
_CLOSED_FORM_STARTS = 4
# The p of each stage of a descent, and the share of the starts that goes on to it.
_STAGES = ((3.0, 1.0), (12.0, 1.0), (48.0, 0.5), (192.0, 0.25))
_SHARPENING = (96.0, 192.0, 384.0, 768.0)
_LARGEST_GENERATION = 128
_SAME_BASIN = 3e-4


@dataclass(frozen=True, eq=False)
class SmoothLevel:
    """ln ‖power / gain‖ₚ with p = `sharpness`. The penalty weight grows as p rises."""

    samples: Samples
    sharpness: float

    def descend(self, phases: Floats, evaluations: int) -> tuple[Floats, Floats]:
        """The phases (K, N) reached from each start, and their values."""
        problem = self.samples.problem
        if problem.moves.shape[0] == phases.shape[1]:
            return descend(self, phases, evaluations, FullMemory())
        moves, origin = problem.moves.toarray(), problem.origin

        def cost(free: Floats) -> tuple[Floats, Floats]:
            values, gradients = self(origin + free @ moves)
            return values, gradients @ moves.T

        free = (phases - origin) @ moves.T / np.abs(moves).sum(axis=1)
        free, values = descend(cost, free, evaluations, FullMemory())
        return origin + free @ moves, values

    def __call__(self, phases: Floats) -> tuple[Floats, Floats]:
        samples, weights = self.samples, np.exp(1j * phases)
        logarithms, slopes = samples.gains(weights)
        losses = -samples.beam_gains(logarithms)
        weakest, terms, total = smooth_maximum(losses, 4 * self.sharpness, _LOWEST_EXPONENT)
        gain, shares = np.exp(-weakest), terms / total

        values, gradients, by_model = self._sidelobes(weights, gain)
        if samples.nulls.size:
            penalty, gradient, more = self._nulls(weights, gain)
            values, gradients, by_model = values + penalty, gradients + gradient, by_model + more

        penalty_weight = 4 * self.sharpness + 20
        excess = np.maximum(samples.excess(logarithms), 0)
        by_logarithm = 2 * penalty_weight * excess @ samples.limit_matrix
        by_logarithm[:, : losses[0].size] -= (by_model[..., None] * shares).reshape(len(phases), -1)
        gradients += (by_logarithm[:, None] @ slopes)[:, 0]
        return values + penalty_weight * np.sum(excess**2, axis=1), gradients

    def _sidelobes(self, weights: Complexes, gain: Floats) -> tuple[Floats, Floats, Floats]:
        """The value, its gradient at a fixed gain, and minus its derivative by each ln gain."""
        field = radiate(self.samples.sidelobes, weights)
        power = power_of(field) + _TINY
        levels = np.log(power) - np.log(gain).astype(np.float32)[..., None]
        levels = levels.reshape(len(weights), -1)
        values, terms, total = smooth_maximum(levels, self.sharpness, _LOWEST_EXPONENT)
        shares = (terms / total).reshape(power.shape)
        gradients = _pull_back(self.samples.sidelobes, weights, field, shares / power)
        return values.astype(float), gradients, shares.sum(axis=2)

    def _nulls(self, weights: Complexes, gain: Floats) -> tuple[Floats, Floats, Floats]:
        """As `_sidelobes`, for a penalty that grows like the violation in dB."""
        field = radiate(self._null_rows, weights)
        power = power_of(field) + _TINY
        ratio = np.sqrt(power / gain[..., None])
        violation = np.maximum(ratio - 1, 0)
        total = 1 + np.sum(violation**2, axis=(1, 2))
        by_log_power = NULL_WEIGHT * violation * ratio / total[:, None, None]
        gradients = _pull_back(self._null_rows, weights, field, by_log_power / power)
        return NULL_WEIGHT * np.log(total), gradients, by_log_power.sum(axis=2)

    def eased(self, weights: Complexes) -> Complexes:
        """Weights (..., N), no longer of unit modulus, whose null fields the penalty sees."""
        combinations, cuts = self._easing
        return weights - (weights @ combinations.T * cuts) @ combinations.conj()

    @cached_property
    def _easing(self) -> tuple[Complexes, Floats]:
        """The singular vectors of the null fields, and the share by which each is weakened.

        A deep null is a narrow, curved valley. Capping the singular values widens it, while the
        weak combinations, which decide how a *wide* null is shaped, keep their true weight.
        """
        nulls, limit = self.samples.nulls, self.samples.null_limit
        _, values, right = np.linalg.svd(nulls.reshape(-1, nulls.shape[-1]), full_matrices=False)
        cap = values.max(initial=0) * np.sqrt(limit * self.sharpness**1.5 / _EASED_DEPTH)
        return right, 1 - cap / np.maximum(values, cap)

    @cached_property
    def _null_rows(self) -> Complexes:
        combinations, cuts = self._easing
        nulls = self.samples.nulls / np.sqrt(self.samples.null_limit)
        return nulls - (nulls @ combinations.conj().T * cuts) @ combinations


def _pull_back(
    fields: np.ndarray, weights: Complexes, beams: np.ndarray, by_power: np.ndarray
) -> Floats:
    """The gradient by the phases, from the derivatives (K, models, M) by each power."""
    coefficients = (beams.conj() * by_power[:, :, None]).reshape(len(weights), -1)
    return -2 * (weights * (coefficients @ fields.reshape(-1, fields.shape[-1]))).imag


def find_basins(
    coarse: Samples, samples: Samples, known: Floats, descents: int, random: np.random.Generator
) -> Floats:
    """The best distinct phases (K, N) of about `descents` descents, the lowest first.

    The early stages, which all starts go through, use the `coarse` samples.
    """
    size = int(np.clip(descents // 3, min(descents, 8), _LARGEST_GENERATION))
    stages = [(SmoothLevel(samples if share < 1 else coarse, p), share) for p, share in _STAGES]
    best, values = np.empty((0, known.shape[1])), np.empty(0)
    for generation in range(max(descents // size, 1)):
        if generation == 0:
            starts = np.vstack([known, fresh_starts(samples, size, random)])
            found, levels = _through(stages, starts)
        elif generation % 4 == 3:
            found, levels = _through(stages, fresh_starts(samples, size, random))
        else:
            parents = best[(len(best) * random.random(size) ** 2).astype(int)]
            found, levels = _through(stages[1:], shaken(samples, parents, random))
        best, values = np.vstack([best, found]), np.append(values, levels)
        order = np.argsort(values, kind="stable")
        distinct = order[np.diff(values[order], prepend=-np.inf) > _SAME_BASIN]
        best, values = (part[distinct[: max(size // 8, 2)]] for part in (best, values))
    return best


def sharpen(samples: Samples, phases: Floats) -> tuple[Samples, list[Trial]]:
    """Descend further, adding the true peaks to the samples before each stage."""
    for sharpness in _SHARPENING:
        for trial in [samples.judge(row) for row in phases]:
            samples = samples.adding(trial)
        level = SmoothLevel(samples, sharpness)
        phases = level.descend(phases, 2 * stage_length(samples))[0]
    aims = level.eased(np.exp(1j * phases))
    limited = (within_limits(samples, *pair) for pair in zip(phases, aims, strict=True))
    return samples, [*map(samples.judge, limited)]


def stage_length(samples: Samples) -> int:
    """Evaluations in one stage of a descent."""
    length = 40 + 2 * samples.problem.moves.shape[0] // 3
    return min(2 * length if samples.nulls.size else length, 150)


def _through(stages: Sequence[tuple[SmoothLevel, float]], phases: Floats) -> tuple[Floats, Floats]:
    count, values = len(phases), np.zeros(len(phases))
    for level, share in stages:
        going = np.argsort(values, kind="stable")[: max(round(share * count), 1)]
        phases, values = level.descend(phases[going], stage_length(level.samples))
    return phases, values


def fresh_starts(samples: Samples, count: int, random: np.random.Generator) -> Floats:
    """Phases (count, N) about progressive phases or, for several beams, about their sums."""
    problem = samples.problem
    if len(problem.beams) == 1:
        return shaken(samples, np.tile(problem.progressive_phases, (count, 1)), random)
    # The phases between beams are free, and decide where their intermodulation lobes fall.
    offsets = np.exp(2j * np.pi * random.random((count, len(problem.beams))))
    phases = np.angle(offsets @ problem.steering)
    phases += random.normal(0, 0.2, phases.shape)
    for n in range(min(_CLOSED_FORM_STARTS, count // 2)):
        phases[n] = _closed_form(samples, offsets[n], phases[n])
    return problem.allowed(phases)


def shaken(samples: Samples, phases: Floats, random: np.random.Generator) -> Floats:
    """Each row with noise on all of its phases, or a few of them shifted far.

    On a symmetric array two thirds of the changes are even or odd, as the best phases often are.
    """
    problem, (count, size) = samples.problem, phases.shape
    everywhere = random.normal(size=phases.shape) * random.uniform(0.05, 0.6, (count, 1))
    chosen = random.random(phases.shape) < random.uniform(1, 3 + size / 16, (count, 1)) / size
    few = chosen * random.normal(0, 1.5, phases.shape) + everywhere / 10
    change = np.where(random.random((count, 1)) < 0.5, everywhere, few)
    if (partner := opposite_elements(problem.layout, problem.frequency)) is not None:
        change += random.integers(-1, 2, (count, 1)) * change[:, partner]
    return problem.allowed(phases + change)


def _closed_form(samples: Samples, offsets: np.ndarray, start: Floats) -> Floats:
    """The single-coordinate method on the first model, its beams `offsets` apart in phase."""
    beams = samples.beams[0].transpose(1, 0, 2) * offsets.conj()[:, None, None]
    rows = samples.sidelobes[0].reshape(-1, len(start))
    radiated = (rows.conj().T @ rows) * (4 * np.pi / samples.sidelobes.shape[2])
    weights = CostWeights.automatic(beams, radiated)
    matrix = cost_matrix(beams, samples.nulls[0].transpose(1, 0, 2), radiated, weights)
    return single_coordinate(matrix, start, _SWEEPS).phases
