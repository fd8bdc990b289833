"""The true maxima of a pattern over a region: each lobe of a grid, climbed to its top."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from beamwright.arrays.quantities import Floats, Ints, from_db
from beamwright.arrays.regions import Region, curve_samples

PowerPattern = Callable[[Floats], Floats]
"""Directions (M, 3) to power (M,)."""

# A lobe's top is smooth, but a corner of the region is met at a slope and needs more halvings.
_HALVINGS_INSIDE = 8
_HALVINGS_ON_BOUNDARY = 16
_MOVES_PER_HALVING = 4
_MOST_LOBES = 4000


@dataclass(frozen=True, eq=False)
class Peaks:
    """Local maxima, highest first. There are none in an empty region."""

    directions: Floats
    powers: Floats

    @property
    def highest(self) -> float:
        return float(self.powers.max(initial=0.0))


def sampling_step(diameter_in_wavelengths: float) -> float:
    """Five samples across the narrowest lobe that an aperture can form."""
    return min(0.2 / max(diameter_in_wavelengths, 1e-9), 0.04)


def find_peaks(power: PowerPattern, region: Region, step: float, within_db: float = 3.0) -> Peaks:
    """The local maxima inside `region` and along its boundaries that are near the highest.

    `step` must resolve the lobes; see `sampling_step`.
    """

    def masked(directions: Floats) -> Floats:
        inside = region.contains(directions)
        values = np.full(inside.shape, -1.0)
        if inside.any():
            values[inside] = power(directions[inside])
        return values

    window, curves = region.window, region.boundaries()
    grid = window.grid(step)
    along = [curve_samples(curve, step / 2) for curve in curves]
    grid_values = masked(window.directions(grid))
    curve_values = [masked(curve.at(t)) for curve, t in zip(curves, along, strict=True)]
    floor = max(0.0, *(v.max() for v in (grid_values, *curve_values))) * from_db(-within_db)

    tops = grid[_summits(grid_values, floor)]
    reach = np.where(np.ptp(window.bounds, axis=0) > 0, step, 0.0)
    # In a cut, the grid's climb is also what finds the ends, so it goes on as long as a curve's.
    halvings = _HALVINGS_INSIDE if reach.all() else _HALVINGS_ON_BOUNDARY
    tops = _climb(lambda points, _: masked(window.directions(points)), tops, reach, halvings)
    found = [window.directions(tops)]

    starts = [t[_summits(values, floor)] for t, values in zip(along, curve_values, strict=True)]
    owners = np.repeat(np.arange(len(curves)), [len(t) for t in starts])

    def on_curves(t: Floats, whose: Ints) -> Floats:
        return np.concatenate([c.at(t[whose == i, ..., 0]) for i, c in enumerate(curves)])

    spacing = np.array([1 / max(len(t) - 1, 1) for t in along])[owners, None]
    origins, halvings = np.concatenate(starts)[:, None], _HALVINGS_ON_BOUNDARY
    ends = _climb(lambda t, live: masked(on_curves(t, owners[live])), origins, spacing, halvings)
    directions = np.concatenate([*found, on_curves(ends, owners)])
    directions = directions[np.unique(directions.round(5) + 0.0, axis=0, return_index=True)[1]]
    powers = masked(directions)
    order = np.argsort(-powers, kind="stable")
    return Peaks(directions[order], powers[order])


def _summits(values: Floats, floor: float) -> tuple[np.ndarray, ...]:
    is_top = (values >= maximum_filter(values, size=3, mode="nearest")) & (values >= floor)
    tops = np.flatnonzero(is_top)
    # A flat pattern makes every sample a summit.
    tops = tops[np.argsort(-values.ravel()[tops], kind="stable")[:_MOST_LOBES]]
    return np.unravel_index(tops, values.shape)


def _climb(
    height: Callable[[Floats, Ints], Floats], starts: Floats, reach: Floats, halvings: int
) -> Floats:
    """Compass search from all `starts`, shape (K, D), at once.

    A stride halves when it finds nothing higher, so a climb can follow a long, level ridge.
    """
    if not len(starts):
        return starts
    reach = np.broadcast_to(reach, starts.shape)
    offsets = [(0.0, -1.0, 1.0) if moves else (0.0,) for moves in np.max(reach, axis=0)]
    stencil = np.stack(np.meshgrid(*offsets), axis=-1).reshape(-1, starts.shape[1])
    points, halved = starts.copy(), np.ones(len(starts))
    for _ in range(_MOVES_PER_HALVING * halvings):
        if not (live := np.flatnonzero(halved < halvings)).size:
            break
        strides = reach[live] / 2 ** halved[live, None]
        trials = points[live, None] + stencil * strides[:, None]
        best = height(trials, live).argmax(axis=1)
        points[live] = trials[np.arange(len(live)), best]
        halved[live] += best == 0
    return points
