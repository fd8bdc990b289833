"""The weights of one beam: the greatest gain or directivity under the mask, at its true peaks."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats, from_db, total_power
from beamwright.arrays.regions import Region
from beamwright.optimizers.tiling.cuts import CuttingPlanes
from beamwright.optimizers.tiling.feed import Feed

# Weights aim this far below the mask, and have converged when within half of it from there.
_MARGIN_DB = 0.02
# Where the mask is missed anyway, the last hundredths of a decibel are not worth their time.
_MISSED_TOLERANCE_DB = 0.15
_SEARCHES = 30
_CUTS_BETWEEN_SEARCHES = 8
_WATCHED_DB = 3.0


@dataclass(frozen=True, eq=False)
class MaskedBeam:
    feed: Feed
    direction: Floats
    region: Region
    mask: float  # the highest sidelobe power allowed, over the power in `direction`


def best_weights(beam: MaskedBeam) -> Complexes:
    """Eq. 14, as an exchange: solve on the peaks seen so far, then look for the true peaks again.

    Where the mask cannot be met, the result comes near the least excess; see `CuttingPlanes`.
    """
    feed, whitening = beam.feed, beam.feed.whitening
    toward = feed.toward(beam.direction) @ whitening
    length = np.linalg.norm(toward)
    ceiling = length * np.sqrt(beam.mask * from_db(-_MARGIN_DB))
    planes = CuttingPlanes(toward / length)
    watched: list[Complexes] = []
    best, least = planes.x, np.inf
    for _ in range(_SEARCHES):
        peaks = feed.peaks(whitening @ planes.x, beam.region, _WATCHED_DB)
        height = np.sqrt(peaks.highest) / ceiling
        if height < least:
            best, least = planes.x, height
        if height <= _tolerated(planes):
            break
        watched.append(feed.fields(peaks.directions) @ whitening / ceiling)
        _lower(planes, np.concatenate(watched))
    return whitening @ best


def _lower(planes: CuttingPlanes, fields: Complexes) -> None:
    """Cut until no direction of `fields`, shape (M, P, Q), is above the mask."""
    for _ in range(_CUTS_BETWEEN_SEARCHES):
        values = fields @ planes.x
        heights = np.sqrt(total_power(values))
        high = np.flatnonzero(heights > (planes.allowed + _tolerated(planes)) / 2)
        if not len(high):
            return
        planes.add(np.einsum("mp,mpq->mq", values[high].conj() / heights[high, None], fields[high]))


def _tolerated(planes: CuttingPlanes) -> float:
    missed = planes.allowed**2 > from_db(_MARGIN_DB)
    return planes.allowed * from_db(_MISSED_TOLERANCE_DB if missed else _MARGIN_DB / 2) ** 0.5
