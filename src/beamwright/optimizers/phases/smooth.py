"""The smoothed objective of the phase search: the p-norm of the sidelobes, plus penalties."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.optimizers.descent import FullMemory, descend
from beamwright.optimizers.phases.samples import Samples, power_of, radiate
from beamwright.optimizers.phases.trials import NULL_WEIGHT
from beamwright.optimizers.smooth_maximum import smooth_maximum

_TINY = 1e-30
# At p = 1 a null is asked to be no deeper than this; it deepens as p rises.
_EASED_DEPTH = 3e-3
_LOWEST_EXPONENT = -25.0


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
