"""The global search: many starts, then basin hopping in families that are thinned as it goes.

Work comes in multistart batches, each with a seed of its own, so the result is the same on any
number of cores.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.descent import Stage
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.multistart import HOPS, STARTS, Batch, successive_halving
from beamwright.optimizers.positions.objective import (
    COARSE,
    FINE,
    FINEST,
    SmoothedObjective,
    evaluation_cost,
    expected_size,
)
from beamwright.optimizers.positions.placement import Placement
from beamwright.parallel import parallel_map

_SECONDS = 12.0  # at effort 1, for up to `_USUAL_COUNT` elements, and in proportion above that
_USUAL_COUNT = 128
_EVALUATIONS_PER_LAYOUT = 190  # in units of the coarse mask's cost
_LARGEST_BATCH = 12
_BATCHES_PER_ELEMENT = 3
_MOST_ROUNDS = 20
_UPHILL = 0.015  # scores are natural logarithms of power, so this is 0.07 dB
_QUORUM, _SAME_SCORE = 4, 0.005
_FINALISTS = 2
_FINISH = (Stage(128, 8e3, 120), Stage(512, 6e4, 200))


@dataclass(frozen=True)
class Plan:
    """How an effort is spent. The first round is twice as wide as the others."""

    rounds: int
    width: int  # batches in a round
    batch: int  # layouts in a batch
    seconds: float  # of one core, roughly

    @classmethod
    def of(cls, placement: Placement, goal: SidelobeGoal, effort: float) -> Self:
        cost = evaluation_cost(placement, goal, expected_size(placement, goal), COARSE)
        each = cost * _EVALUATIONS_PER_LAYOUT
        layouts = _SECONDS * max(1, placement.count / _USUAL_COUNT) / each
        layouts = effort * min(layouts, _BATCHES_PER_ELEMENT * _LARGEST_BATCH * placement.count)
        batch = int(np.clip(min(layouts / 12, 1.6e-3 / cost), 1, _LARGEST_BATCH))
        rounds = int(np.clip(layouts / batch / 4 - 1, 1, _MOST_ROUNDS))
        width = max(round(layouts / batch / (rounds + 1)), 1)
        return cls(rounds, width, batch, (rounds + 1) * width * batch * each)

    @property
    def batches(self) -> int:
        return (self.rounds + 1) * self.width

    def families(self, number: int) -> int:
        """How many are still bred in this round: from one for each batch down to one in all."""
        return round(self.width ** (1 - (number - 1) / self.rounds))


@dataclass(frozen=True, eq=False)
class _Family:
    score: float
    best: Floats
    parent: Floats  # of the next children; it may be a little worse than the best

    def after(self, score: float, child: Floats) -> "_Family":
        if score < self.score:
            return _Family(score, child, child)
        return replace(self, parent=child if score < self.score + _UPHILL else self.best)


def search(
    placement: Placement,
    goal: SidelobeGoal,
    plan: Plan,
    seed: int,
    workers: int | None,
    advance: Callable[[], object],
) -> tuple[list[Floats], list[Floats]]:
    """Search for layouts, calling `advance` after each batch.

    Returns:
        The finalists, which are very nearly feasible, and the best layout after each round.
    """
    size = expected_size(placement, goal)
    coarse, fine, finest = (
        SmoothedObjective.of(placement, goal, size, s) for s in (COARSE, FINE, FINEST)
    )

    halve = partial(successive_halving, coarse, fine)
    starts = [
        Batch(STARTS[n % len(STARTS)], plan.batch, (seed, 0, n), placement.start)
        for n in range(2 * plan.width)
    ]
    families = _ranked(
        _Family(score, xy, xy)
        for layouts, scores in parallel_map(halve, starts, workers, advance)
        for xy, score in zip(layouts, scores, strict=True)
    )
    leaders = [families[0].best]
    for number in range(1, plan.rounds // 3 if _agree(families) else plan.rounds):
        alive, batches = min(plan.families(number), len(families)), []
        for n in range(plan.width):
            recipe = HOPS[(n // alive + n % alive + number) % len(HOPS)]
            batches.append(Batch(recipe, plan.batch, (seed, number, n), families[n % alive].parent))
        results = parallel_map(halve, batches, workers, advance)
        winners = [(scores[0], layouts[0]) for layouts, scores in results]
        for n in range(alive):
            families[n] = families[n].after(*min(winners[n::alive], key=lambda pair: pair[0]))
        families = _ranked(families)
        leaders.append(families[0].best)

    finalists = [family.best for family in families[: min(_FINALISTS, 1 + plan.batch // 4)]]
    finish = partial(finest.descend, stages=_FINISH)
    finished = parallel_map(finish, [xy[None] for xy in finalists], workers)
    return [layouts[0] for layouts, _ in finished], leaders


def _ranked(families: Iterable[_Family]) -> list[_Family]:
    return sorted(families, key=lambda family: family.score)


def _agree(families: list[_Family]) -> bool:
    """Where independent starts keep reaching one level, little is left for hopping to find."""
    return len(families) > _QUORUM and families[_QUORUM - 1].score < families[0].score + _SAME_SCORE
