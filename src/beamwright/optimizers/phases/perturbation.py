"""Iterative phase perturbations, each a second-order cone program (SOCP).

After Aslan, Puskely, Roederer and Yarovoy, "Phase-Only Control of Peak Sidelobe Level and Pattern
Nulls Using Iterative Phase Perturbations". Here only the highest samples are constrained, μ
is a trust radius, and each step is corrected to second order, so that deep nulls stay deep.
"""

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.optimizers.phases.samples import NULL_WEIGHT, Samples, Trial, power_of, radiate
from beamwright.optimizers.socp import minimize, require_solver

LARGEST_PERTURBATION = np.pi / 3
_FIRST_PERTURBATION = 0.03
_SMALLEST_PERTURBATION = 1e-6
_CONVERGED_DB = 0.001
# Limits are aimed at from just inside, so that they hold whatever the solver's tolerance.
_NULL_MARGIN = 0.997
_GAIN_MARGIN = 1e-6
_GAIN_WEIGHT = 100.0
_CORRECTIONS = 8


def perturb(samples: Samples, trial: Trial, steps: int, solver: str) -> Trial:
    """At most `steps` perturbations; the result is never worse than `trial`."""
    if steps:
        require_solver(solver)
    radius, tried = _FIRST_PERTURBATION, trial
    for _ in range(steps):
        samples = samples.adding(tried)
        change = perturbation_step(samples, trial.phases, radius, solver)
        linear = np.exp(1j * trial.phases) * (1 + 1j * change)
        tried = samples.judge(_corrected(samples, trial.phases + change, linear))
        settled = trial.rank[:2] == tried.rank[:2] == (0, False)
        if settled and abs(trial.merit_db - tried.merit_db) < _CONVERGED_DB:
            return min(trial, tried)
        if tried < trial:
            trial, radius = tried, min(2 * radius, LARGEST_PERTURBATION)
        elif (radius := np.abs(change).max() / 3) < _SMALLEST_PERTURBATION:
            break
    return trial


def within_limits(samples: Samples, phases: Floats, aim: Complexes) -> Floats:
    """Nearby phases that keep the limits on gain, and have null fields shaped like `aim`'s."""
    highest = _levels(samples, samples.nulls, aim).max(initial=1e-300)
    shrink = min(_NULL_MARGIN * np.sqrt(samples.null_limit / highest), 1.0)
    return _corrected(samples, phases, shrink * aim)


def perturbation_step(samples: Samples, phases: Floats, radius: float, solver: str) -> Floats:
    """Eq. 6: the Φ, |Φₙ| ≤ μ, that minimizes ρ with |f| ≤ ρ in sidelobes and |f| ≤ δ in nulls.

    f = Σ fₙ wₙ (1 + jΦₙ) is Eq. 4, over the field of the weakest beam. Nulls and limits on gain
    are elastic, so that the program has a solution when they are out of reach.
    """
    import cvxpy as cp

    weights, moves = np.exp(1j * phases), samples.problem.moves
    free = cp.Variable(moves.shape[0])
    logarithms, slopes = samples.gains(weights[None])
    slopes = radius * slopes[0] @ moves.T
    gains = samples.beam_gains(logarithms)[0]
    owners = np.repeat(np.arange(len(gains)), gains.shape[1])
    growth = cp.Variable(len(gains))  # of the weakest beam's field, on each model
    rise, excess = cp.Variable(), cp.Variable(nonneg=True)
    above_weakest = (gains - gains.min(1, keepdims=True)).ravel() + slopes[: gains.size] @ free
    exceeded = samples.excess(logarithms)[0] + samples.limit_matrix @ slopes @ free + _GAIN_MARGIN
    constraints = [free >= -1, free <= 1, 2 * growth[owners] <= above_weakest, exceeded <= excess]

    def bounded(fields: np.ndarray, floor: float, slack: cp.Expression) -> tuple[cp.SOC, float]:
        """|f| ≤ scale × (1 + slack) on the highest samples; the scale is the highest of them."""
        levels = _levels(samples, fields, weights)
        highest = np.argsort(-levels, axis=None)[: active_samples(len(phases))]
        models, columns = np.unravel_index(highest, levels.shape)
        scale = np.sqrt(max(levels.max(), floor))
        rows = fields[models, :, columns] * weights / scale
        rows = rows * np.exp(-gains.min(axis=1) / 2)[models, None, None]
        parts = [
            part(one.sum(axis=1)) + radius * (part(1j * one) @ moves.T) @ free
            for one in rows.transpose(1, 0, 2)
            for part in (np.real, np.imag)
        ]
        return cp.SOC(1 + growth[models] + slack, cp.vstack(parts), axis=0), scale

    constraints.append(bounded(samples.sidelobes, 1e-30, rise)[0])
    objective = rise + _GAIN_WEIGHT * excess
    if samples.nulls.size:
        null_rise = cp.Variable()
        in_nulls, scale = bounded(samples.nulls, samples.null_limit, null_rise)
        target = _NULL_MARGIN * np.sqrt(samples.null_limit) / scale
        constraints += [in_nulls, null_rise >= target - 1]
        objective += NULL_WEIGHT * null_rise
    minimize(objective, constraints, solver)
    return np.zeros(len(phases)) if free.value is None else radius * free.value @ moves


def active_samples(elements: int) -> int:
    """A minimax optimum rests on at most one peak for each phase; the rest guard the step."""
    return 2 * elements + 60


def _levels(samples: Samples, fields: np.ndarray, weights: Complexes) -> Floats:
    """Shape (models, M): power against the weakest beam."""
    gains = power_of(radiate(samples.beams, weights[None]))[0].min(axis=1, keepdims=True)
    return power_of(radiate(fields, weights[None]))[0] / gains


def _corrected(samples: Samples, phases: Floats, promised: Complexes) -> Floats:
    """Gauss-Newton steps back to the null fields of `promised`, and inside the limits on gain."""
    moves, weakest = samples.problem.moves, samples.problem.progressive_gains.min()
    nulls = samples.nulls.reshape(-1, len(phases)) / np.sqrt(weakest)
    # Combinations of samples too weak to matter at the null's depth are left alone.
    damping = np.sqrt(samples.null_limit) / 10 if nulls.size else 1e-9
    held = np.zeros(len(samples.limits), bool)
    for _ in range(_CORRECTIONS):
        weights = np.exp(1j * phases)
        logarithms, slopes = samples.gains(weights[None])
        excess = samples.excess(logarithms)[0]
        held |= excess > 0
        error, turning = nulls @ (weights - promised), 1j * nulls * weights
        residual = np.concatenate([error.real, error.imag, excess[held] + _GAIN_MARGIN])
        if not residual.size:
            break
        jacobian = np.vstack([turning.real, turning.imag, samples.limit_matrix[held] @ slopes[0]])
        left, values, right = np.linalg.svd(jacobian @ moves.T, full_matrices=False)
        change = -((residual @ left) * values / (values**2 + damping**2)) @ right @ moves
        phases = phases + change / max(np.abs(change).max() / LARGEST_PERTURBATION, 1)
    return phases
