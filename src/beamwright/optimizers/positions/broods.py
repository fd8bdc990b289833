"""One piece of the search: a batch of layouts is drawn, descends, and its best are scored."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.positions.landscape import Landscape, Stage
from beamwright.optimizers.positions.placement import Placement

_SCORING = (Stage(64, 2e3, 50),)
_SCREENING = Stage(4, 5, 0)
_DRAWN_PER_KEPT = 8
_SITES_PER_MOVE = 4


@dataclass(frozen=True)
class Recipe:
    """How a parent is disturbed, and how its children then descend."""

    shake: float  # in spacings
    relocations: int
    stages: tuple[Stage, ...]


FRESH = (
    Recipe(0.3, 0, (Stage(2, 20, 80), Stage(4, 64, 80), Stage(8, 200, 80), Stage(32, 640, 60))),
    Recipe(0.1, 0, (Stage(6, 8, 80), Stage(8, 30, 70), Stage(16, 150, 80), Stage(32, 640, 70))),
)
HOPS = (
    Recipe(0.02, 1, (Stage(16, 200, 60), Stage(32, 640, 60))),
    Recipe(0.30, 0, (Stage(12, 100, 60), Stage(32, 640, 60))),
    Recipe(0.05, 3, (Stage(12, 100, 60), Stage(32, 640, 60))),
)


@dataclass(frozen=True, eq=False)
class Brood:
    recipe: Recipe
    size: int
    seed: tuple[int, ...]
    parent: Floats | None  # None for random starts


def raise_brood(
    coarse: Landscape, fine: Landscape, span: Floats, brood: Brood
) -> tuple[Floats, Floats]:
    """The best quarter of the brood and their scores, lowest first."""
    rng, placement = np.random.default_rng(brood.seed), coarse.placement
    if brood.parent is None:
        children = np.array([_spread(placement, span, rng) for _ in range(brood.size)])
    else:
        children = np.repeat(brood.parent[None], brood.size, axis=0)
        shake = brood.recipe.shake * min(*placement.axes, 2 * (placement.max_move or np.inf))
        for _ in range(brood.recipe.relocations if placement.max_move is None else 0):
            children = _best_relocation(coarse, children, rng)
        children = placement.following_leaders(children + rng.normal(0, shake, children.shape))
    settled, _ = coarse.settle(children, brood.recipe.stages)
    return fine.settle(settled[: -(-brood.size // 4)], _SCORING)


def _spread(placement: Placement, span: Floats, rng: np.random.Generator) -> Floats:
    """A random layout about as large as `span`."""
    xy = placement.random(rng)
    if placement.aperture is None:
        return xy * rng.uniform(0.7, 0.95) * span / np.ptp(xy, axis=0).clip(1e-9)
    return xy * np.minimum(span / np.ptp(xy, axis=0).clip(1e-9), 1)


def _best_relocation(landscape: Landscape, parents: Floats, rng: np.random.Generator) -> Floats:
    """Of several ways to move one element of each layout to a gap, the one that looks best."""
    options = np.array(
        [_relocated(landscape.placement, parents, rng) for _ in range(_DRAWN_PER_KEPT)], np.float32
    )
    values = np.array([landscape.evaluate(option, _SCREENING)[0] for option in options])
    return options[values.argmin(axis=0), np.arange(len(parents))]


def _relocated(placement: Placement, parents: Floats, rng: np.random.Generator) -> Floats:
    members = np.arange(len(parents))
    hosts = parents[
        members[:, None], rng.integers(placement.count, size=(len(parents), _SITES_PER_MOVE))
    ]
    sites = hosts + rng.normal(0, placement.axes, hosts.shape)
    sites = sites.clip(parents.min(axis=1, keepdims=True), parents.max(axis=1, keepdims=True))
    gaps = (sites[:, :, None] - parents[:, None]) / placement.axes
    roomiest = (gaps[..., 0] ** 2 + gaps[..., 1] ** 2).min(axis=2).argmax(axis=1)
    moved = parents.copy()
    moved[members, rng.choice(placement.freedom.leaders, len(parents))] = sites[members, roomiest]
    return placement.following_leaders(moved)
