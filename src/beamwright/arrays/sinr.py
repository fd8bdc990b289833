"""Users who share one array and one channel, each served by a beam of its own."""

from collections.abc import Callable

import numpy as np

from beamwright.arrays.beams import unit_power
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, total_power, wavelength
from beamwright.arrays.regions import Window
from beamwright.errors import InputError

Beamformer = Callable[[Floats], Complexes]
"""Users' directions (M, 3) to the weights (M, N) that serve each."""

_ATTEMPTS = 500
_BLOCK_VALUES = 1 << 20


def draw_users(sector: Window, users: int, drops: int, separation: float, seed: int) -> Floats:
    """Directions (drops, users, 3), uniform in the sector's coordinates.

    A user within `separation` in uv of an earlier one is drawn again, as a scheduler would have it.
    """
    random, directions = np.random.default_rng(seed), np.empty((drops, users, 3))
    low, high = sector.bounds
    for user in range(users):
        waiting = np.arange(drops)
        for _ in range(_ATTEMPTS):
            drawn = sector.directions(random.uniform(low, high, (len(waiting), 2)))
            directions[waiting, user] = drawn
            gaps = np.linalg.norm(directions[waiting, :user, :2] - drawn[:, None, :2], axis=2)
            waiting = waiting[(gaps < separation).any(axis=1) | ~sector.contains(drawn)]
            if not len(waiting):
                break
        else:
            raise InputError(
                f"the sector has no room for {users} users {separation:.3g} apart in uv. "
                "Lower `count` or `min_separation`."
            )
    return directions


def sinr(patterns: ArrayPatterns, beamformer: Beamformer, users: Floats, snr: float) -> Floats:
    """Gₖ(r̂ₖ) / (Σ_{j≠k} Gⱼ(r̂ₖ) + 1/snr), shape (drops, users), for beams of equal power.

    Users are in line of sight, equally far away, and receive both polarizations.
    """
    count, elements = users.shape[1], len(patterns.layout)
    results = []
    for drops in np.array_split(users, users[..., 0].size * elements // _BLOCK_VALUES + 1):
        directions = drops.reshape(-1, 3)
        weights = unit_power(beamformer(directions))
        fields = patterns.element_fields(directions).reshape(len(drops), count, -1, elements)
        received = np.einsum("dkpn,djn->dkjp", fields, weights.reshape(len(drops), count, elements))
        gains = total_power(received)
        signal = np.diagonal(gains, axis1=1, axis2=2)
        results.append(signal / (gains.sum(axis=2) - signal + 1 / snr))
    return np.concatenate(results)


def regular_counterpart(layout: Layout, frequency: float) -> Layout:
    """As many elements at half-wave spacing: a line for a line, else as near a square as may be."""
    count, pitch = len(layout), wavelength(frequency) / 2
    columns = {0: count, 1: 1, None: int(np.ceil(np.sqrt(count)))}[layout.line_axis]
    full = lattice((columns, -(-count // columns)), (pitch, pitch))
    return Layout.at(full.positions[:count])
