"""Layouts to start from: regular grids, and any one that is feasible."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.positions.placement import InfeasibleError, Placement

_RANDOM_TRIES = 4
_MOST_SITES = 200  # to each side of the origin


def regular_grid(placement: Placement) -> Floats:
    """The papers' start: a square grid at the least spacing, or its first slice repeated."""
    side = int(np.ceil(np.sqrt(placement.count)))
    across = placement.count if placement.on_line else side
    return _filled(placement, np.eye(2), np.array([across + 1, side + 1]) % 2 / 2)


def feasible_layout(placement: Placement) -> Floats:
    """Some layout that meets every rule. Raises InfeasibleError, which names the rule at fault."""
    failures = []
    for xy in _candidates(placement):
        try:
            return placement.project(xy)
        except InfeasibleError as error:
            failures.append(error)
    raise min(failures, key=lambda error: error.shortfall)


def _candidates(placement: Placement) -> Iterator[Floats]:
    if placement.start is not None:
        yield placement.start
    rng = np.random.default_rng(0)
    yield from (placement.random(rng) for _ in range(_RANDOM_TRIES))
    if placement.max_move is None and not placement.constraints:
        # Only lattices reach the densest packings.
        yield regular_grid(placement)
        hexagonal = np.array([(1, 0), (0.5, np.sqrt(0.75))])
        for cell, shift in product((hexagonal, hexagonal[:, ::-1]), ((0, 0), (0.5, 0), (0, 0.5))):
            yield _filled(placement, cell, np.array(shift))


def _filled(placement: Placement, cell: Floats, shift: Floats) -> Floats:
    """The innermost sites of a lattice that the aperture and the keep-out zones allow."""
    most = placement.count
    steps = np.arange(-min(most, _MOST_SITES), min(most, _MOST_SITES) + 1)
    if placement.on_line:
        sites = np.outer(np.arange(-most, most + 1) + shift[0], (placement.axes[0], 0))
    else:
        indices = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        sites = (indices + shift) @ cell * placement.axes
    # A site is in the first slice if none of its images lies nearer to one oblique direction.
    nearness = sites @ (placement.symmetry.operations().mT @ (np.cos(0.01), np.sin(0.01))).T
    sites = sites[nearness[:, 0] >= nearness.max(axis=1) - 1e-9]

    barred = np.zeros(len(sites))
    if placement.aperture:
        barred += np.maximum(placement.aperture.distance(sites)[0], 0)
    for zone in placement.keep_outs:
        barred += zone.distance(sites)[0] < 0
    for point in placement.fixed:
        barred += np.linalg.norm((sites - point) / placement.axes, axis=1) < 1
    scaled = np.abs(sites / placement.axes)
    order = np.lexsort((scaled.sum(axis=1), scaled.max(axis=1), barred.round(9)))
    xy, leaders = np.zeros((placement.count, 2)), np.unique(placement.symmetry_basis.leaders)
    xy[leaders] = sites[order[: len(leaders)]]
    return placement.following_leaders(xy)
