"""The sidelobe level of a beam that scans anywhere within a sector."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.arrays.regions import Window

_DESIGN_STEP = 0.35
_SCANNED_BEAMS = 60
_HALVINGS = 4
_STENCIL = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])


@dataclass(frozen=True, eq=False)
class Scan:
    directions: Floats  # (K, 3)
    levels_db: Floats


def sample_sector(sector: Window, counts: Sequence[int]) -> Floats:
    """Directions (*counts, 3) from edge to edge along each coordinate; a single one is central."""
    spans = zip(*sector.bounds, counts, strict=True)
    axes = [np.linspace(low, high, n) if n > 1 else [(low + high) / 2] for low, high, n in spans]
    return sector.directions(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))


def design_directions(sector: Window) -> Floats:
    """Few enough beams to search on, yet close enough that little hides between them."""
    return sample_sector(sector, sector.grid(_DESIGN_STEP).shape[:2]).reshape(-1, 3)


def scan_sector(sector: Window, level_db: Callable[[Floats], float]) -> Scan:
    """`level_db` of each beam on a dense grid, edges included, and on a climb from the worst."""
    sides = np.ptp(sector.bounds, axis=0)
    step = max(np.sqrt(sides.prod() / _SCANNED_BEAMS), 2 * sides.max() / _SCANNED_BEAMS, 0.01)
    levels: dict[tuple[float, ...], float] = {}
    points = sector.grid(step).reshape(-1, 2)
    for halving in range(1, _HALVINGS + 2):
        for point in points:
            if tuple(point) not in levels:
                levels[tuple(point)] = level_db(sector.directions(point))
        worst = np.array(max(levels, key=levels.__getitem__))
        points = np.clip(worst + _STENCIL * step / 2**halving, *sector.bounds)
    return Scan(sector.directions(np.array(list(levels))), np.array(list(levels.values())))
