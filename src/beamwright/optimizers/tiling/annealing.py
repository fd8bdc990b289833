"""Simulated annealing of one cover, to settle its last few tiles."""

from math import log

from beamwright.optimizers.tiling.board import Cover
from beamwright.optimizers.tiling.problem import Explorer

# Temperatures, as shares of the score in dB.
_HOT, _COLD = 2e-3, 2e-4


def anneal(explorer: Explorer, start: Cover, work: float) -> tuple[Cover, float]:
    """The best cover met within `work`, and its score."""
    begun = explorer.work
    best = current = start
    best_score = score = explorer.score(start)
    while (spent := explorer.work - begun) < work:
        temperature = best_score * _HOT * (_COLD / _HOT) ** (spent / work)
        # Drawing the threshold first lets the estimate give up on most moves after one beam.
        threshold = score - temperature * log(1 - explorer.random.random())
        trial = explorer.moves.neighbour(current)
        if (trial_score := explorer.score(trial, threshold)) <= threshold:
            current, score = trial, trial_score
            if score < best_score:
                best, best_score = current, score
    return best, best_score
