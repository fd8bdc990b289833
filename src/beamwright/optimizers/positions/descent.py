"""L-BFGS on many starts at once, which shares the interpreter's cost among them."""

from collections import deque
from collections.abc import Callable

import numpy as np

from beamwright.arrays.quantities import Floats

Objective = Callable[[Floats], tuple[Floats, Floats]]
"""Points (B, D) to values (B,) and gradients (B, D)."""

_MEMORY = 6
_LONGEST_STEP = 0.25  # wavelengths; a longer one stacks elements in a corner
_TINY = 1e-30


def descend(
    objective: Objective, points: Floats, steps: int, first_step: float, enough: float = -np.inf
) -> tuple[Floats, Floats]:
    """The points and their values after `steps` evaluations, or once all are below `enough`.

    There is no line search, which would put the starts out of step: a move that fails is
    dropped and the next is shorter, but the curvature that it met is kept.
    """
    values, gradients = objective(points)
    scales = first_step / np.maximum(np.abs(gradients).max(axis=1, initial=0), 1e-12)
    strides = np.ones_like(scales)
    history: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_MEMORY)
    for _ in range(steps if points.size else 0):
        if values.max() <= enough:
            break
        moves = _two_loop_recursion(gradients, history, scales)
        longest = np.maximum(np.abs(moves).max(axis=1), _LONGEST_STEP)
        moves *= (-strides * _LONGEST_STEP / longest)[:, None]
        trials = points + moves
        trial_values, trial_gradients = objective(trials)

        changes = trial_gradients - gradients
        curvatures, squares = np.vecdot(moves, changes), np.vecdot(changes, changes)
        convex = curvatures > 1e-8 * squares + _TINY
        history.append((moves, changes, convex / np.maximum(curvatures, _TINY)))
        better = trial_values <= values
        scales = np.where(convex, curvatures / np.maximum(squares, _TINY), scales * (1 + better))
        scales = np.minimum(scales, 1e6)
        strides = np.where(better, np.minimum(3 * strides, 1), np.maximum(0.4 * strides, 1e-6))
        points = np.where(better[:, None], trials, points)
        gradients = np.where(better[:, None], trial_gradients, gradients)
        values = np.where(better, trial_values, values)
    return points, values


def _two_loop_recursion(
    gradients: Floats, history: deque[tuple[Floats, Floats, Floats]], scales: Floats
) -> Floats:
    """The inverse Hessian that `history` implies, times the gradients."""
    result, shares = gradients.copy(), []
    for move, change, inverse in reversed(history):
        shares.append(inverse * np.vecdot(move, result))
        result -= shares[-1][:, None] * change
    result *= scales[:, None]
    for move, change, inverse in history:
        result += (shares.pop() - inverse * np.vecdot(change, result))[:, None] * move
    return result
