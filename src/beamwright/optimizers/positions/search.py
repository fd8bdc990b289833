"""The global search: many starts, then basin hopping in families that are thinned as it goes.

Work comes in multistart batches, each with a seed of its own, so the result is the same on any
number of cores.

A batch is thinned by successive halving. Its starts are random, or children of one parent that a
move has knocked into a neighbouring basin. Gentle moves succeed far more often than strong ones,
which undo what the parent has gained.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from math import ceil
from typing import Self

import numpy as np
from numpy.random import Generator

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.descent import Stage
from beamwright.optimizers.positions import objective as smoothed
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.objective import COARSE, FINE, FINEST, SmoothedObjective
from beamwright.optimizers.positions.placement import Placement
from beamwright.parallel import Advance, parallel_map

Move = Callable[[SmoothedObjective, Floats, int, Generator], Floats]

_SCREENING = Stage(4, 5, 0)
_DRAWN_PER_KEPT = 8
_SITES_PER_ELEMENT = 4
_SECOND_STAGES = (Stage(32, 800, 80),)
_LAST_STAGES = (Stage(64, 2500, 70),)
_SAME_BASIN = 0.25  # spacings that an element may lie from where it was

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


def shake(objective: SmoothedObjective, parent: Floats, count: int, rng: Generator) -> Floats:
    """Every element moves a little."""
    placement = objective.placement
    unit = min(*placement.axes, 2 * (placement.max_move or np.inf))
    strengths = unit * rng.uniform(0.1, 0.3, (count, 1, 1))
    return parent + strengths * rng.normal(size=(count, *parent.shape))


def drag(objective: SmoothedObjective, parent: Floats, count: int, rng: Generator) -> Floats:
    """One element is dragged most of a spacing, and its neighbours go along."""
    axes = objective.placement.axes
    held = parent[rng.choice(objective.placement.symmetry_basis.leaders, count)]
    nearness = np.exp(-np.sum(((parent - held[:, None]) / axes) ** 2, axis=-1, keepdims=True) / 4)
    angles = rng.uniform(0, 2 * np.pi, (count, 1))
    return parent + 0.8 * nearness * np.stack([np.cos(angles), np.sin(angles)], axis=-1) * axes


def twist(objective: SmoothedObjective, parent: Floats, count: int, rng: Generator) -> Floats:
    """The core rotates within the outer elements, or the whole layout does."""
    centre = parent.mean(axis=0)
    points = (parent - centre) @ (1, 1j)
    core = np.abs(points) < rng.uniform(0.2, 1.2, (count, 1)) * np.abs(points).max()
    rotated = points * np.exp(1j * rng.normal(0, 0.4, (count, 1)) * core)
    return centre + np.stack([rotated.real, rotated.imag], axis=-1)


def relocate(objective: SmoothedObjective, parent: Floats, count: int, rng: Generator) -> Floats:
    """One element jumps to a gap. Of the jumps drawn, those that look best are kept."""
    options = [_jumps(objective.placement, parent, count, rng) for _ in range(_DRAWN_PER_KEPT)]
    values = np.concatenate([objective.evaluate(option, _SCREENING)[0] for option in options])
    return np.concatenate(options)[np.argsort(values, kind="stable")[:count]]


def _jumps(placement: Placement, parent: Floats, count: int, rng: Generator) -> Floats:
    hosts = parent[rng.integers(len(parent), size=(count, _SITES_PER_ELEMENT))]
    sites = hosts + rng.normal(0, placement.axes, hosts.shape)
    sites = sites.clip(parent.min(axis=0), parent.max(axis=0))
    gaps = (sites[:, :, None] - parent) / placement.axes
    roomiest = (gaps[..., 0] ** 2 + gaps[..., 1] ** 2).min(axis=2).argmax(axis=1)
    children, each = np.repeat(parent[None], count, axis=0), np.arange(count)
    children[each, rng.choice(placement.symmetry_basis.leaders, count)] = sites[each, roomiest]
    return placement.following_leaders(children)


@dataclass(frozen=True)
class Recipe:
    """How a parent is disturbed, and the stages that its children descend first."""

    moves: tuple[Move, ...]
    stages: tuple[Stage, ...]


STARTS = (
    Recipe((shake,), (Stage(2, 20, 80), Stage(4, 64, 80), Stage(8, 300, 80))),
    Recipe((shake,), (Stage(5, 6, 80), Stage(6, 30, 80), Stage(16, 300, 80))),
)
HOPS = (
    Recipe((relocate,), (Stage(16, 640, 70),)),
    Recipe((drag, shake), (Stage(16, 400, 70),)),
    Recipe((relocate, drag), (Stage(10, 200, 40), Stage(20, 640, 30))),
    Recipe((twist, drag), (Stage(16, 400, 70),)),
)


@dataclass(frozen=True, eq=False)
class Batch:
    recipe: Recipe
    size: int
    seed: tuple[int, ...]
    parent: Floats | None  # None for random starts


def successive_halving(
    coarse: SmoothedObjective, fine: SmoothedObjective, batch: Batch
) -> tuple[Floats, Floats]:
    """Descend a batch, dropping its worse layouts on the way. The lowest score comes first."""
    rng = np.random.default_rng(batch.seed)
    layouts, _ = coarse.descend(_children(coarse, batch, rng), batch.recipe.stages)
    half, sixth = ceil(batch.size / 2), ceil(batch.size / 6)
    layouts, _ = coarse.descend(_new_first(layouts, batch, coarse)[:half], _SECOND_STAGES)
    return fine.descend(_new_first(layouts, batch, coarse)[:sixth], _LAST_STAGES)


def _children(objective: SmoothedObjective, batch: Batch, rng: Generator) -> Floats:
    placement = objective.placement
    if batch.parent is None:
        return np.array([_spread(placement, objective.size, rng) for _ in range(batch.size)])
    # A jump or a turn would take elements beyond a limit on moves.
    moves = batch.recipe.moves if placement.max_move is None else (shake,)
    each = ceil(batch.size / len(moves))
    children = np.concatenate([move(objective, batch.parent, each, rng) for move in moves])
    return placement.following_leaders(children[: batch.size])


def _spread(placement: Placement, size: Floats, rng: Generator) -> Floats:
    """A random layout about as large as `size`."""
    xy = placement.random(rng)
    stretch = size / np.ptp(xy, axis=0).clip(1e-9)
    return xy * (np.minimum(stretch, 1) if placement.aperture else rng.uniform(0.7, 0.95) * stretch)


def _new_first(layouts: Floats, batch: Batch, objective: SmoothedObjective) -> Floats:
    """Put last the children that fell back into their parent's basin, which teach nothing."""
    if batch.parent is None:
        return layouts
    moves = layouts - batch.parent
    moves = (moves - moves.mean(axis=1, keepdims=True)) / objective.placement.axes
    return layouts[np.argsort(np.abs(moves).max(axis=(1, 2)) < _SAME_BASIN, kind="stable")]


@dataclass(frozen=True)
class Plan:
    """How an effort is spent. The first round is twice as wide as the others."""

    rounds: int
    width: int  # batches in a round
    batch: int  # layouts in a batch
    seconds: float  # of one core, roughly

    @classmethod
    def of(cls, placement: Placement, goal: SidelobeGoal, effort: float) -> Self:
        size = smoothed.expected_size(placement, goal)
        cost = smoothed.evaluation_cost(placement, goal, size, COARSE)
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
    advance: Advance,
) -> tuple[list[Floats], list[Floats]]:
    """Search for layouts, calling `advance` after each batch.

    Returns:
        The finalists, which are very nearly feasible, and the best layout after each round.
    """
    size = smoothed.expected_size(placement, goal)
    on_mask = partial(SmoothedObjective.of, placement, goal, size)
    coarse, fine, finest = map(on_mask, (COARSE, FINE, FINEST))

    halve = partial(successive_halving, coarse, fine)
    recipes = enumerate(islice(cycle(STARTS), 2 * plan.width))
    starts = [Batch(recipe, plan.batch, (seed, 0, n), placement.start) for n, recipe in recipes]
    found = (zip(*batch, strict=True) for batch in parallel_map(halve, starts, workers, advance))
    families = _ranked(_Family(score, xy, xy) for batch in found for xy, score in batch)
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
