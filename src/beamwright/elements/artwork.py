"""What is etched and drilled, as plain geometry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats
from beamwright.elements.patch import PatchGeometry, rectangle, rotate


@dataclass(frozen=True, eq=False)
class Artwork:
    """A board seen from the front, in metres in the array's frame. Polygons close themselves."""

    name: str
    outline: Floats  # (K, 2)
    patches: Sequence[Floats]  # each (K, 2)
    feeds: Floats  # (ports, 2), in port order; a patch may have several
    feed_diameter: float
    cavities: Sequence[tuple[float, float, float]] = ()  # x, y and radius
    antipad_diameter: float = 0.0  # of the hole in the ground about each feed, if it is specified

    @classmethod
    def of(cls, name: str, patch: PatchGeometry, layout: Layout, bounds: Floats) -> "Artwork":
        """A copy of `patch` at each element, on a board between the corners `bounds`."""
        places = list(zip(layout.elements.xy, layout.elements.rotations, strict=True))
        return cls(
            name,
            rectangle(*np.ptp(bounds, axis=0)) + bounds.mean(axis=0),
            [patch.outline_at(*place) for place in places],
            np.vstack([centre + rotate(patch.feeds, angle) for centre, angle in places]),
            patch.pin_diameter,
            [(x, y, patch.cavity_radius) for (x, y), _ in places if patch.cavity_radius],
            2 * patch.coax.outer_radius if patch.coax else 0.0,
        )
