"""Which designs to simulate next: the ε-MOEA searches the surrogate, and a few are picked."""

from collections.abc import Callable

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.epsilon_moea import EpsilonMOEA
from beamwright.optimizers.shaping.goals import Goals
from beamwright.optimizers.shaping.surrogate import Surrogate
from beamwright.optimizers.shaping.trials import Trials, stacked

SOFTNESS_DB = 0.4

_EPSILONS = (0.02, 0.5, 5.0)  # dB, dB and degrees
_POPULATION, _GENERATIONS = 40, 40
_APART = 0.15  # in genes; closer designs are much the same on a mesh


def propose(
    trials: Trials, goals: Goals, free: Floats, count: int, random: np.random.Generator
) -> list[Floats]:
    """In turn: the best by the ranking, the best in the leading objective, any of the front."""
    genes, curves = stacked(trials.screened)
    surrogate = Surrogate.fit(genes * free, [one.response for one in trials.screened], trials.band)

    def predict(designs: Floats) -> Floats:
        return trials.corrected(designs, surrogate.curves(designs * free))

    def objectives(designs: Floats) -> Floats:
        return goals.objectives(predict(designs), SOFTNESS_DB)

    known = goals.objectives(trials.corrected(genes, curves), SOFTNESS_DB)
    parents = genes[np.argsort(known[:, goals.leading_objective])[: _POPULATION // 2]]
    pool, front = _evolve(objectives, parents, int(random.integers(2**31)))
    predicted = predict(pool)
    leading = goals.objectives(predicted, SOFTNESS_DB)[:, goals.leading_objective]

    picks: list[Floats] = []
    for turn in range(count):
        distances = cdist(pool * free, np.array([*trials.tried, *picks]) * free).min(axis=1)
        fresh = np.flatnonzero(distances >= min(_APART, distances.max()))
        on_front = np.intersect1d(fresh, front)
        if turn % 3 == 0:
            pick = fresh[goals.choose(predicted[fresh], SOFTNESS_DB)]
        elif turn % 3 == 1 or not len(on_front):
            pick = fresh[leading[fresh].argmin()]
        else:
            # The better of two, since most of a front in three objectives is of no use to anyone.
            pick = min(random.choice(on_front, 2), key=lambda index: leading[index])
        picks.append(pool[pick])
    return picks


def _evolve(
    objectives: Callable[[Floats], Floats], parents: Floats, seed: int
) -> tuple[Floats, list[int]]:
    """Every design that the ε-MOEA tried, and which of them make its archive."""
    problem = Problem(n_var=parents.shape[1], n_obj=len(_EPSILONS), xl=0.0, xu=1.0)
    algorithm = EpsilonMOEA(_EPSILONS, _POPULATION, _POPULATION, parents, seed)
    algorithm.setup(problem)
    tried = []
    for _ in range(_GENERATIONS):
        children = algorithm.ask()
        tried.append(children.get("X"))
        children.set("F", objectives(tried[-1]))
        algorithm.tell(children)
    pool = np.concatenate(tried)
    return pool, cdist(algorithm.opt.get("X"), pool).argmin(axis=1).tolist()
