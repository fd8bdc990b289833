"""What is etched and drilled, as plain geometry."""

from collections.abc import Sequence
from dataclasses import dataclass

from beamwright.arrays.quantities import Floats


@dataclass(frozen=True, eq=False)
class Artwork:
    """A board seen from the front, in metres in the array's frame. Polygons close themselves."""

    name: str
    outline: Floats  # (K, 2)
    patches: Sequence[Floats]  # each (K, 2)
    feeds: Floats  # (N, 2), in port order
    feed_diameter: float
    cavities: Sequence[tuple[float, float, float]] = ()  # x, y and radius
    antipad_diameter: float = 0.0  # of the hole in the ground about each feed, if it is specified
