"""What the tiling stage reads from a campaign."""

from collections.abc import Iterator

import numpy as np

from beamwright.arrays.beams import Beams
from beamwright.arrays.quantities import wavelength
from beamwright.campaign import Campaign
from beamwright.campaign.tables.array import LatticeTable
from beamwright.campaign.tables.root import required
from beamwright.campaign.tables.tiling import TilesTable
from beamwright.errors import InputError
from beamwright.optimizers.tiling import alphabet as shapes
from beamwright.optimizers.tiling.board import board_of
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.coverage import first_cover

_MOST_ELEMENTS = 2500
_MOST_PLACEMENTS = 250_000


def given_lattice(campaign: Campaign) -> LatticeTable:
    array = required(campaign.array, "array")
    if array.lattice is None or array.outward:
        raise InputError(
            "array: tiling needs a flat lattice. Give one, like lattice = { size = [18, 14] }."
        )
    if not 2 <= (count := np.prod(array.lattice.size)) <= _MOST_ELEMENTS:
        raise InputError(
            f"array.lattice.size: tiling takes 2 to {_MOST_ELEMENTS:,} elements, not {count:,}. "
            "Change the size, or tile one panel of the array."
        )
    return array.lattice


def masked_beams(campaign: Campaign) -> tuple[Beams, float]:
    """The beams, and their mask in dB."""
    table = required(campaign.beams, "beams")
    if table.simultaneous:
        raise InputError("beams.simultaneous: tiling forms one beam at a time. Remove this key.")
    if table.nulls:
        raise InputError("beams.nulls: tiling holds one mask and places no nulls. Remove them.")
    return table.beams(), required(table.max_sidelobe, "beams.max_sidelobe")


def grating_lobe_pitch(campaign: Campaign) -> tuple[float, float]:
    """The widest pitch that keeps every grating lobe, out to its first null, beyond the horizon.

    Along each axis it is (n − 1)/n · λ/(1 + sin θ), at the top of the band and the widest scan.
    """
    scan = np.abs(required(campaign.beams, "beams").beams().directions[:, :2]).max(axis=0)
    counts = np.maximum(given_lattice(campaign).size, 2)
    x, y = (counts - 1) / counts * wavelength(campaign.frequencies[-1]) / (1 + scan)
    return float(x), float(y)


def given_alphabet(campaign: Campaign) -> shapes.Alphabet:
    return shapes.alphabet_of(_shapes(required(campaign.tiling, "tiling").tiles))


def starting_tiling(campaign: Campaign) -> Clusters:
    """Any tiling within the budget; InputError, with the reason, if there is none."""
    table, size = required(campaign.tiling, "tiling"), given_lattice(campaign).size
    alphabet, count = given_alphabet(campaign), size[0] * size[1]
    if len(alphabet) * count > _MOST_PLACEMENTS:
        raise InputError(
            f"tiling.tiles: {len(alphabet)} shapes on {count:,} elements are too many to search. "
            f"Keep to {_MOST_PLACEMENTS // count} shapes."
        )
    board = board_of(size, alphabet, table.symmetry == "quadrant")
    return board.clusters(first_cover(board, table.max_clusters or count))


def _shapes(tiles: TilesTable) -> Iterator[shapes.Shape]:
    if tiles.rectangles_up_to:
        yield from shapes.rectangles_up_to(*tiles.rectangles_up_to)
    for sides in tiles.rectangles or ():
        yield shapes.rectangle(*sides)
    for elements in tiles.polyominoes or ():
        yield from shapes.polyominoes(elements)
    for rows in tiles.shapes or ():
        yield from shapes.drawn(rows)
