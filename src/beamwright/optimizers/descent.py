"""Quasi-Newton descent from many starts at once, and the terms that its objectives share.

    x ← x − α H ∇f(x),   where H estimates the inverse Hessian from the steps so far (BFGS).

SciPy descends from one start at a time, and on a small array spends its time in overhead. Here all
starts move in step and share one matrix product. There is no line search, which would put them out
of step: a move that fails is dropped, and the next is shorter.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamwright.arrays.quantities import Bools, Floats

Objective = Callable[[Floats], tuple[Floats, Floats]]
"""Points (B, D) to values (B,) and gradients (B, D)."""

_MEMORY = 6
_LONGEST_MOVE = 0.25  # wavelengths; a longer one stacks elements in a corner
_TINY = 1e-30
_SUFFICIENT_DECREASE = 1e-4
_SETTLED = 2e-5
_STEPS_BETWEEN_CHECKS = 15


class Stage(NamedTuple):
    """A stretch of descent on a p-norm. A low `p` and a light penalty let elements pass."""

    p: float
    penalty_weight: float
    steps: int


class LimitedMemory:
    """L-BFGS, for positions in wavelengths. It stops once every value is below `enough`."""

    def __init__(self, first_step: float, enough: float = -np.inf) -> None:
        self.first_step, self.enough = first_step, enough

    def start(self, gradients: Floats) -> None:
        self.scales = self.first_step / np.maximum(np.abs(gradients).max(axis=1, initial=0), 1e-12)
        self.strides = np.ones_like(self.scales)
        self.history: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_MEMORY)

    def going(self, step: int, values: Floats) -> Bools:
        return np.full(len(values), not values.max() <= self.enough)

    def moves(self, gradients: Floats) -> Floats:
        """The two-loop recursion."""
        moves, shares = gradients.copy(), []
        for move, change, inverse in reversed(self.history):
            shares.append(inverse * np.vecdot(move, moves))
            moves -= shares[-1][:, None] * change
        moves *= self.scales[:, None]
        for move, change, inverse in self.history:
            moves += (shares.pop() - inverse * np.vecdot(change, moves))[:, None] * move
        longest = np.maximum(np.abs(moves).max(axis=1), _LONGEST_MOVE)
        moves *= (-self.strides * _LONGEST_MOVE / longest)[:, None]
        return moves

    def accept(self, moves: Floats, old: tuple[Floats, ...], new: tuple[Floats, ...]) -> Bools:
        """Take a move that is no worse. One that fails still teaches its curvature."""
        better, changes = new[0] <= old[0], new[1] - old[1]
        curvatures, squares = np.vecdot(moves, changes), np.vecdot(changes, changes)
        convex = curvatures > 1e-8 * squares + _TINY
        self.history.append((moves, changes, convex / np.maximum(curvatures, _TINY)))
        measured = curvatures / np.maximum(squares, _TINY)
        self.scales = np.minimum(np.where(convex, measured, self.scales * (1 + better)), 1e6)
        longer, shorter = np.minimum(3 * self.strides, 1), np.maximum(0.4 * self.strides, 1e-6)
        self.strides = np.where(better, longer, shorter)
        return better


class FullMemory:
    """BFGS, for phases in radians. A start that has settled leaves the batch.

    Near a minimax optimum, or beside a deep null, L-BFGS needs several times as many steps.
    """

    def start(self, gradients: Floats) -> None:
        scales = 0.05 / np.maximum(np.abs(gradients).max(axis=1), 1e-9)
        self.inverse = np.eye(gradients.shape[1]) * scales[:, None, None]
        self.strides, self.checked = np.ones(len(scales)), np.full(len(scales), np.inf)

    def going(self, step: int, values: Floats) -> Bools:
        if step % _STEPS_BETWEEN_CHECKS:
            return np.ones(len(values), bool)
        going = self.checked - values > _SETTLED
        self.inverse, self.strides = self.inverse[going], self.strides[going]
        self.checked = values[going]
        return going

    def moves(self, gradients: Floats) -> Floats:
        directions = -(self.inverse @ gradients[..., None])[..., 0]
        longest = np.maximum(np.abs(directions).max(axis=1), 1e-300)
        self.strides = np.minimum(self.strides, 1 / longest)
        return self.strides[:, None] * directions

    def accept(self, moves: Floats, old: tuple[Floats, ...], new: tuple[Floats, ...]) -> Bools:
        """Take a move that meets Armijo's condition."""
        slope, new_slope = (np.sum(moves * gradients, axis=1) for _, gradients in (old, new))
        better = new[0] <= old[0] + _SUFFICIENT_DECREASE * slope
        self._update(moves * better[:, None], new[1] - old[1])
        # Where the slope steepens there is no curvature to learn from, and the stride must grow.
        ceiling = np.where(new_slope <= slope, np.inf, 1.0)
        self.strides = np.where(better, np.minimum(3 * self.strides, ceiling), self.strides / 3)
        return better

    def _update(self, s: Floats, y: Floats) -> None:
        """H ← (I − ρsyᵀ) H (I − ρysᵀ) + ρssᵀ with ρ = 1/sᵀy, where that curvature is positive."""
        curvature = np.sum(s * y, axis=1)
        usable = curvature > 1e-6 * np.linalg.norm(s, axis=1) * np.linalg.norm(y, axis=1)
        rho = np.divide(1, curvature, out=np.zeros_like(curvature), where=usable)[:, None]
        mapped = (self.inverse @ y[..., None])[..., 0]
        half = rho * (s * (1 + rho * np.sum(y * mapped, 1, keepdims=True)) / 2 - mapped)
        self.inverse += np.stack([s, half], axis=2) @ np.stack([half, s], axis=1)


def descend(
    objective: Objective, points: Floats, steps: int, method: LimitedMemory | FullMemory
) -> tuple[Floats, Floats]:
    """Descend from each of `points` (B, D) for at most `steps` evaluations.

    Returns:
        The points reached and their values, in the order of the starts.
    """
    values, gradients = objective(points)
    method.start(gradients)
    rows: np.ndarray = np.arange(len(points))
    finished = []
    for step in range(steps if points.size else 0):
        if not (going := method.going(step, values)).all():
            if not going.any():
                break
            finished.append((rows[~going], points[~going], values[~going]))
            rows, points = rows[going], points[going]
            values, gradients = values[going], gradients[going]
        moves = method.moves(gradients)
        trials = points + moves
        new = objective(trials)
        better = method.accept(moves, (values, gradients), new)
        points = np.where(better[:, None], trials, points)
        values = np.where(better, new[0], values)
        gradients = np.where(better[:, None], new[1], gradients)
    rows, points, values = map(np.concatenate, zip(*finished, (rows, points, values), strict=True))
    return points[rows.argsort()], values[rows.argsort()]


def with_proximal_term(objective: Objective, origin: Floats, weights: Floats) -> Objective:
    """Add Σ weight (x − origin)² to `objective`, which keeps a descent near `origin`."""

    def total(points: Floats) -> tuple[Floats, Floats]:
        values, gradients = objective(points)
        slopes = weights * (points - origin)
        return values + np.vecdot(slopes, points - origin), gradients + 2 * slopes

    return total


def smooth_maximum(values: np.ndarray, p: float, floor: float) -> tuple[np.ndarray, ...]:
    """Take the smooth maximum ln Σ exp(p x) / p over the last axis, in the precision of `values`.

    Of logarithms of powers, it is the log of their p-norm.

    Args:
        values: They are overwritten, which saves a search a large share of its time.
        p: The sharpness. The result exceeds the true maximum by at most ln(count) / p.
        floor: The lowest exponent. It keeps clear of subnormal numbers, which are slow.

    Returns:
        The smooth maximum, the term of each value, and the sum of the terms with its axis kept.
        A term over the sum is the derivative by that value.
    """
    top = values.max(axis=-1, keepdims=True)
    values -= top
    values *= p
    np.maximum(values, np.full(values.shape[-1], floor, values.dtype), out=values)
    total = np.exp(values, out=values).sum(axis=-1, keepdims=True)
    return (top + np.log(total) / p)[..., 0], values, total
