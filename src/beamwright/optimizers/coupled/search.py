"""Basin hopping on the coupled objective, and short steps near a simulated design."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.coupled.objective import Candidate, CoupledProblem, Objective
from beamwright.optimizers.descent import LimitedMemory, Stage, descend, with_proximal_term
from beamwright.optimizers.positions.placement import Placement
from beamwright.parallel import parallel_map

# While the penalties are soft, elements can pass each other.
_TIGHTENING = (Stage(16, 150, 80), Stage(32, 640, 100))
_OPENINGS = (
    (Stage(8, 3, 100), Stage(8, 10, 100), Stage(12, 40, 100), *_TIGHTENING),
    (Stage(3, 5, 100), Stage(6, 12, 100), Stage(10, 40, 100), *_TIGHTENING),
)
_HOP = (Stage(8, 10, 70), Stage(12, 60, 70), Stage(32, 640, 100))
# A finite p leaves the many lobes room for the model's error, which a true minimax would not.
_SETTLE = (Stage(32, 640, 100), Stage(64, 6e3, 150), Stage(64, 6e4, 50))
_CHILDREN = 2
_GENERATIONS = 6  # at effort 1
_SHAKES = (0.02, 0.15)  # wavelengths
_FIRST_STEP = 0.01


def generations(effort: float) -> int:
    return round(_GENERATIONS * effort)


def explore(
    problem: CoupledProblem,
    start: Candidate,
    effort: float,
    seed: Sequence[int],
    workers: int,
    advance: Callable[[], object],
) -> Candidate:
    """Find the best feasible design by basin hopping from `start`, on any number of workers."""
    opened = parallel_map(partial(_settle, problem, start=start), _OPENINGS, workers)
    best = min(opened, key=lambda pair: pair[0])
    for generation in range(generations(effort)):
        children = [
            _disturbed(problem.placement, best[1], np.random.default_rng([*seed, generation, n]), n)
            for n in range(_CHILDREN)
        ]
        settled = parallel_map(partial(_settle, problem, _HOP), children, workers)
        best = min([best, *settled], key=lambda pair: pair[0])
        advance()
    return _feasible(problem, _settle(problem, _SETTLE, best[1])[1], start)


def refine(problem: CoupledProblem, start: Candidate, proximal_weight: float) -> Candidate:
    """Descend from a simulated design, held near it, where its residual is still true.

    A mean square move of 1 λ² costs `proximal_weight` nepers of sidelobe power.
    """
    return _feasible(problem, _settle(problem, _SETTLE, start, proximal_weight)[1], start)


def _settle(
    problem: CoupledProblem, stages: Sequence[Stage], start: Candidate, proximal_weight: float = 0.0
) -> tuple[float, Candidate]:
    objective = Objective(problem)
    point = origin = objective.pack(start)
    weights = proximal_weight / len(start.xy) * objective.position_shares

    def evaluate(stage: Stage, points: Floats) -> tuple[Any, Floats]:
        return objective(points[0], stage.p, stage.penalty_weight)

    for stage in stages:
        function = with_proximal_term(partial(evaluate, stage), origin, weights)
        (point,), (value,) = descend(function, point[None], stage.steps, LimitedMemory(_FIRST_STEP))
    return float(value), objective.unpack(point)


def _disturbed(
    placement: Placement, parent: Candidate, rng: np.random.Generator, number: int
) -> Candidate:
    """Every other child has one element moved to a gap; the rest are only shaken, harder."""
    xy, phases = parent.xy.copy(), parent.phases.copy()
    relocate = number % 2 == 0 and placement.max_move is None
    if relocate:
        sites = placement.scatter(rng, 12)
        moved = rng.choice(placement.symmetry_basis.leaders)
        xy[moved], phases[:, moved] = sites[cdist(sites, xy).min(axis=1).argmax()], 0
    shake = min(_SHAKES[0] if relocate else _SHAKES[1], placement.max_move or np.inf)
    return Candidate(placement.following_leaders(xy + rng.normal(0, shake, xy.shape)), phases)


def _feasible(problem: CoupledProblem, found: Candidate, fallback: Candidate) -> Candidate:
    xy = problem.placement.try_project(found.xy)
    return fallback if xy is None else Candidate(xy, found.phases)
