"""Which shapes to simulate next: the ε-MOEA searches the surrogate, and a few are picked."""

from collections.abc import Callable

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.epsilon_moea import EpsilonMOEA
from beamwright.optimizers.shaping.surrogate import TUNING_GENES, Surrogate
from beamwright.optimizers.shaping.trials import Trials, stacked

_EPSILONS = (0.02, 0.25, 3.0)  # dB, dB and degrees
_POPULATION, _GENERATIONS = 30, 25
_POLISHING_REACH = 0.05
_APART = 0.9  # of the trust region's reach


def explore(
    trials: Trials, count: int, leaders: int, reach: float, random: np.random.Generator
) -> list[Floats]:
    """New shapes whose genes lie within `reach` of one of the best `leaders` so far."""
    best = trials.ranked(trials.standing_forecasts())[:leaders]
    surrogate, centre = _surrogate(trials), best[random.choice(len(best))]
    return list(surrogate.tuned(_best_near(trials, surrogate, centre.genes, reach, count, random)))


def polish(trials: Trials, count: int, random: np.random.Generator) -> list[Floats]:
    """A close relative of each of the best outlines. Its own tuning beats the surrogate's."""
    by_feed = {trial.refed: trial for trial in trials.screened}
    surrogate, designs = _surrogate(trials), []
    for leader in trials.ranked(list(by_feed))[:count]:
        (design,) = _best_near(trials, surrogate, leader.genes, _POLISHING_REACH, 1, random)
        tuning = leader.genes + random.random() * (by_feed[leader].retuned.genes - leader.genes)
        design[TUNING_GENES] = tuning[TUNING_GENES]
        designs.append(design)
    return designs


def _surrogate(trials: Trials) -> Surrogate:
    forecasts, free = trials.standing_forecasts(), trials.retuner.space.free
    return Surrogate.fit(stacked(forecasts)[0], trials.expected(forecasts), free)


def _best_near(
    trials: Trials,
    surrogate: Surrogate,
    centre: Floats,
    reach: float,
    count: int,
    random: np.random.Generator,
) -> Floats:
    """The most promising by the ranking, kept apart; every fourth is from the front."""
    low, high = np.maximum(centre - reach, 0), np.minimum(centre + reach, 1)
    pool, front = _evolve(surrogate.hoped_for, low, high, int(random.integers(2**31)))
    merits, shapes = trials.retuner.goals.merit(surrogate.hoped_for(pool)), pool * surrogate.shaping
    distances, picks = cdist(shapes, np.array(trials.tried) * surrogate.shaping).min(axis=1), []
    for turn in range(count):
        fresh = np.flatnonzero(distances >= min(_APART * reach, distances.max()))
        if turn % 4 == 3 and len(on_front := np.intersect1d(fresh, front)):
            fresh = random.choice(on_front, 3)
        picks.append(fresh[merits[fresh].argmin()])
        distances = np.minimum(distances, np.linalg.norm(shapes - shapes[picks[-1]], axis=1))
    return pool[picks]


def _evolve(
    objectives: Callable[[Floats], Floats], low: Floats, high: Floats, seed: int
) -> tuple[Floats, list[int]]:
    """Every design that the ε-MOEA tried, and which of them make its archive."""
    algorithm = EpsilonMOEA(_EPSILONS, _POPULATION, _POPULATION, seed=seed)
    algorithm.setup(Problem(n_var=len(low), n_obj=len(_EPSILONS), xl=low, xu=high))
    tried = []
    for _ in range(_GENERATIONS):
        children = algorithm.ask()
        tried.append(children.get("X"))
        children.set("F", objectives(tried[-1]))
        algorithm.tell(children)
    pool = np.concatenate(tried)
    return pool, cdist(algorithm.opt.get("X"), pool).argmin(axis=1).tolist()
