"""One piece of the search: a batch of layouts is drawn and races downhill."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.positions.landscape import Landscape, Stage
from beamwright.optimizers.positions.moves import Move, drag, relocate, shake, twist
from beamwright.optimizers.positions.placement import Placement

_SECOND_LAP = (Stage(32, 800, 80),)
_LAST_LAP = (Stage(64, 2500, 70),)
_SAME_BASIN = 0.25  # spacings that an element may lie from where it was


@dataclass(frozen=True)
class Recipe:
    """How a parent is disturbed, and the first lap of its children."""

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
class Brood:
    recipe: Recipe
    size: int
    seed: tuple[int, ...]
    parent: Floats | None  # None for random starts


def race(coarse: Landscape, fine: Landscape, brood: Brood) -> tuple[Floats, Floats]:
    """The layouts that finish, and their scores, lowest first. Half drop out after each lap."""
    rng = np.random.default_rng(brood.seed)
    runners, _ = coarse.settle(_children(coarse, brood, rng), brood.recipe.stages)
    runners, _ = coarse.settle(
        _new_first(runners, brood, coarse)[: -(-brood.size // 2)], _SECOND_LAP
    )
    return fine.settle(_new_first(runners, brood, coarse)[: -(-brood.size // 6)], _LAST_LAP)


def _children(landscape: Landscape, brood: Brood, rng: np.random.Generator) -> Floats:
    placement = landscape.placement
    if brood.parent is None:
        return np.array([_spread(placement, landscape.size, rng) for _ in range(brood.size)])
    # A jump or a turn would take elements beyond a limit on moves.
    moves = brood.recipe.moves if placement.max_move is None else (shake,)
    each = -(-brood.size // len(moves))
    children = np.concatenate([move(landscape, brood.parent, each, rng) for move in moves])
    return placement.following_leaders(children[: brood.size])


def _spread(placement: Placement, size: Floats, rng: np.random.Generator) -> Floats:
    """A random layout about as large as `size`."""
    xy = placement.random(rng)
    stretch = size / np.ptp(xy, axis=0).clip(1e-9)
    return xy * (np.minimum(stretch, 1) if placement.aperture else rng.uniform(0.7, 0.95) * stretch)


def _new_first(runners: Floats, brood: Brood, landscape: Landscape) -> Floats:
    """Children that fell back into their parent's basin would win every race, and teach nothing."""
    if brood.parent is None:
        return runners
    moves = runners - brood.parent
    moves = (moves - moves.mean(axis=1, keepdims=True)) / landscape.placement.axes
    return runners[np.argsort(np.abs(moves).max(axis=(1, 2)) < _SAME_BASIN, kind="stable")]
