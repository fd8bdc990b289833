"""BFGS on many starts at once.

SciPy descends from one start at a time, and on a small array spends its time in overhead. In step,
all starts share one matrix product. The full inverse Hessian is kept: near a minimax optimum, or
beside a deep null, a limited memory needs several times as many steps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from beamwright.arrays.quantities import Floats

Cost = Callable[[Floats], tuple[Floats, Floats]]
"""Points (K, D) to values (K,) and gradients (K, D)."""

_SUFFICIENT_DECREASE = 1e-4
_FIRST_STEP = 0.05
_LONGEST_STEP = 1.0
_SETTLED = 2e-5
_STEPS_BETWEEN_CHECKS = 15


def descend(cost: Cost, starts: Floats, evaluations: int) -> tuple[Floats, Floats]:
    """The points reached and their values. A start that has settled leaves the batch."""
    count, size = starts.shape
    ends, end_values = starts.copy(), np.empty(count)
    moving, points = np.arange(count), starts.copy()
    values, gradients = cost(points)
    scale = _FIRST_STEP / np.maximum(np.abs(gradients).max(axis=1), 1e-9)
    inverse = np.eye(size) * scale[:, None, None]
    strides, checked = np.ones(count), values.copy()
    directions = -scale[:, None] * gradients

    for evaluation in range(1, evaluations + 1):
        longest = np.maximum(np.abs(directions).max(axis=1), 1e-300)
        strides = np.minimum(strides, _LONGEST_STEP / longest)
        steps = strides[:, None] * directions
        new_values, new_gradients = cost(points + steps)
        slope, new_slope = (np.sum(steps * part, axis=1) for part in (gradients, new_gradients))
        better = new_values <= values + _SUFFICIENT_DECREASE * slope
        _update(inverse, steps * better[:, None], new_gradients - gradients)
        points[better] += steps[better]
        values[better], gradients[better] = new_values[better], new_gradients[better]
        # Where the slope steepens there is no curvature to learn from, and the stride must grow.
        ceiling = np.where(new_slope <= slope, np.inf, 1.0)
        strides = np.where(better, np.minimum(3 * strides, ceiling), strides / 3)
        directions = -(inverse @ gradients[..., None])[..., 0]

        if evaluation % _STEPS_BETWEEN_CHECKS == 0 or evaluation == evaluations:
            ends[moving], end_values[moving] = points, values
            going = checked - values > _SETTLED
            if not going.any():
                break
            state: tuple[Any, ...] = (
                moving,
                points,
                values,
                gradients,
                inverse,
                strides,
                directions,
            )
            moving, points, values, gradients, inverse, strides, directions = (
                part[going] for part in state
            )
            checked = values.copy()
    return ends, end_values


def _update(inverse: Floats, steps: Floats, changes: Floats) -> None:
    """H ← (I − ρsyᵀ) H (I − ρysᵀ) + ρssᵀ with ρ = 1/sᵀy, where the curvature sᵀy is positive."""
    curvature = np.sum(steps * changes, axis=1)
    usable = curvature > 1e-6 * np.linalg.norm(steps, axis=1) * np.linalg.norm(changes, axis=1)
    rho = np.divide(1, curvature, out=np.zeros_like(curvature), where=usable)[:, None]
    mapped = (inverse @ changes[..., None])[..., 0]
    half = rho * (steps * (1 + rho * np.sum(changes * mapped, 1, keepdims=True)) / 2 - mapped)
    inverse += np.stack([steps, half], axis=2) @ np.stack([half, steps], axis=1)
