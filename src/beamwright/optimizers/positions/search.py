"""The global search: many starts, then basin hopping in families that are halved as it goes.

Work comes in broods, each with a seed of its own, so the result is the same on any number of cores.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.positions.broods import FRESH, HOPS, Brood, raise_brood
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.landscape import (
    COARSE,
    FINE,
    FINEST,
    Landscape,
    Stage,
    evaluation_cost,
    expected_size,
)
from beamwright.optimizers.positions.placement import Placement
from beamwright.parallel import parallel_map

_SECONDS = 14.0  # at effort 1, for up to `_USUAL_COUNT` elements, and in proportion above that
_USUAL_COUNT = 128
_EVALUATIONS_PER_LAYOUT = 230  # in units of the coarse mask's cost
_LARGEST_BROOD = 16
_BROODS_PER_ELEMENT = 4
_MOST_ROUNDS = 12
_FINALISTS = 3
_FINISH = (Stage(128, 6e3, 80), Stage(512, 6e4, 120))


@dataclass(frozen=True)
class Plan:
    """How an effort is spent. The first round is twice as wide as the others."""

    rounds: int
    width: int  # broods in a round
    brood: int  # layouts in a brood
    seconds: float  # of one core, roughly

    @classmethod
    def of(cls, placement: Placement, goal: SidelobeGoal, effort: float) -> Self:
        cost = evaluation_cost(placement, goal, expected_size(placement, goal), COARSE)
        each = cost * _EVALUATIONS_PER_LAYOUT
        layouts = _SECONDS * max(1, placement.count / _USUAL_COUNT) / each
        layouts = effort * min(layouts, _BROODS_PER_ELEMENT * _LARGEST_BROOD * placement.count)
        brood = int(np.clip(min(layouts / 12, 1.6e-3 / cost), 1, _LARGEST_BROOD))
        rounds = int(np.clip(layouts / brood / 4 - 1, 1, _MOST_ROUNDS))
        width = max(round(layouts / brood / (rounds + 1)), 1)
        return cls(rounds, width, brood, (rounds + 1) * width * brood * each)

    @property
    def broods(self) -> int:
        return (self.rounds + 1) * self.width


@dataclass(frozen=True, eq=False)
class Found:
    finalists: list[Floats]  # very nearly legal
    leaders: list[Floats]  # the best layout after each round


def search(
    placement: Placement,
    goal: SidelobeGoal,
    plan: Plan,
    seed: int,
    workers: int | None,
    advance: Callable[[], object],
) -> Found:
    """`advance` is called after each brood."""
    size = expected_size(placement, goal)
    coarse, fine = (Landscape.of(placement, goal, size, step) for step in (COARSE, FINE))

    def raised(broods: list[Brood]) -> list[tuple[Floats, Floats]]:
        results = []
        for result in parallel_map(partial(raise_brood, coarse, fine, size), broods, workers):
            results.append(result)
            advance()
        return results

    first = [
        Brood(FRESH[n % len(FRESH)], plan.brood, (seed, 0, n), placement.start)
        for n in range(2 * plan.width)
    ]
    families = [
        pair for layouts, scores in raised(first) for pair in zip(scores, layouts, strict=True)
    ]
    leaders = []
    for number in range(1, plan.rounds + 1):
        families.sort(key=lambda family: family[0])
        leaders.append(families[0][1])
        if number == plan.rounds:
            break
        alive = min(round(plan.width ** (1 - (number - 1) / plan.rounds)), len(families))
        owners = [n % alive for n in range(plan.width)]
        broods = [
            Brood(
                HOPS[(n // alive + n % alive + number) % len(HOPS)],
                plan.brood,
                (seed, number, n),
                families[owner][1],
            )
            for n, owner in enumerate(owners)
        ]
        for owner, (layouts, scores) in zip(owners, raised(broods), strict=True):
            if scores[0] < families[owner][0]:
                families[owner] = (scores[0], layouts[0])

    best = [layout for _, layout in families[: min(_FINALISTS, 1 + plan.brood // 4)]]
    finish = partial(_finish, Landscape.of(placement, goal, size, FINEST))
    return Found(list(parallel_map(finish, best, workers)), leaders)


def _finish(finest: Landscape, xy: Floats) -> Floats:
    return finest.settle(xy[None], _FINISH)[0][0]
