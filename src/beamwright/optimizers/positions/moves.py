"""Ways to knock a layout into a neighbouring basin. Each makes `count` children of one parent.

Gentle moves succeed far more often than strong ones, which undo what the parent has gained.
"""

from collections.abc import Callable

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.positions.landscape import Landscape, Stage
from beamwright.optimizers.positions.placement import Placement

Move = Callable[[Landscape, Floats, int, np.random.Generator], Floats]

_SCREENING = Stage(4, 5, 0)
_DRAWN_PER_KEPT = 8
_SITES_PER_ELEMENT = 4


def shake(landscape: Landscape, parent: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Every element moves a little."""
    placement = landscape.placement
    unit = min(*placement.axes, 2 * (placement.max_move or np.inf))
    return parent + unit * rng.uniform(0.1, 0.3, (count, 1, 1)) * rng.normal(
        size=(count, *parent.shape)
    )


def drag(landscape: Landscape, parent: Floats, count: int, rng: np.random.Generator) -> Floats:
    """One element is pulled most of a spacing, and its neighbours go along."""
    axes = landscape.placement.axes
    held = parent[rng.choice(landscape.placement.freedom.leaders, count)]
    nearness = np.exp(-np.sum(((parent - held[:, None]) / axes) ** 2, axis=-1, keepdims=True) / 4)
    angles = rng.uniform(0, 2 * np.pi, (count, 1))
    return parent + 0.8 * nearness * np.stack([np.cos(angles), np.sin(angles)], axis=-1) * axes


def twist(landscape: Landscape, parent: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The core turns within the outer elements, or the whole layout turns."""
    centre = parent.mean(axis=0)
    points = (parent - centre) @ (1, 1j)
    core = np.abs(points) < rng.uniform(0.2, 1.2, (count, 1)) * np.abs(points).max()
    turned = points * np.exp(1j * rng.normal(0, 0.4, (count, 1)) * core)
    return centre + np.stack([turned.real, turned.imag], axis=-1)


def relocate(landscape: Landscape, parent: Floats, count: int, rng: np.random.Generator) -> Floats:
    """One element jumps to a gap. Of the jumps drawn, those that look best are kept."""
    options = [_jumps(landscape.placement, parent, count, rng) for _ in range(_DRAWN_PER_KEPT)]
    values = np.concatenate([landscape.evaluate(option, _SCREENING)[0] for option in options])
    return np.concatenate(options)[np.argsort(values, kind="stable")[:count]]


def _jumps(placement: Placement, parent: Floats, count: int, rng: np.random.Generator) -> Floats:
    hosts = parent[rng.integers(len(parent), size=(count, _SITES_PER_ELEMENT))]
    sites = hosts + rng.normal(0, placement.axes, hosts.shape)
    sites = sites.clip(parent.min(axis=0), parent.max(axis=0))
    gaps = (sites[:, :, None] - parent) / placement.axes
    roomiest = (gaps[..., 0] ** 2 + gaps[..., 1] ** 2).min(axis=2).argmax(axis=1)
    children, each = np.repeat(parent[None], count, axis=0), np.arange(count)
    children[each, rng.choice(placement.freedom.leaders, count)] = sites[each, roomiest]
    return placement.following_leaders(children)
