"""The [array] table: elements that are placed already, or the rules for placing them."""

from typing import Annotated, Self

from pydantic import Field, PositiveInt, model_validator

from beamwright.arrays.layout import Layout, lattice, rings
from beamwright.campaign.quantities import Length, Pair, Size, default
from beamwright.campaign.tables.placement import PlacementTable
from beamwright.campaign.tables.positions import PositionsFileTable
from beamwright.campaign.tables.table import Table
from beamwright.campaign.tables.taper import TaperTable
from beamwright.files.limits import MAX_ELEMENTS


class LatticeTable(Table):
    """A centred rectangular lattice, numbered along x first."""

    size: tuple[PositiveInt, PositiveInt]
    """Elements along x and along y."""
    pitch: Pair[Size] | None = None
    """The spacing along x and y. Shaping and tiling default to the grating-lobe limit."""


class RingTable(Table):
    """Elements evenly round the z axis, starting on +x."""

    radius: Annotated[Length, Field(ge=0)]
    """Of the ring."""
    elements: PositiveInt
    """On the ring."""
    z: Length = default("0 mm")
    """The ring's height."""


class ArrayTable(PlacementTable):
    """The elements: a number of them to place, a lattice, rings, or a file of positions."""

    elements: PositiveInt | None = None
    """How many elements the layout stage places."""
    lattice: LatticeTable | None = None
    rings: tuple[RingTable, ...] | None = Field(None, min_length=1)
    positions: PositionsFileTable | None = None
    taper: TaperTable | None = None
    outward: bool = False
    """Elements face away from the origin, as on a dome, rather than along +z."""

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        # With none of them, imported patterns may bring their own positions.
        if self.given(*(keys := ("elements", "lattice", "rings", "positions"))):
            self.require_one_of(*keys)
        count = self.elements or sum(ring.elements for ring in self.rings or ())
        if self.lattice:
            count = self.lattice.size[0] * self.lattice.size[1]
        if count > MAX_ELEMENTS:
            raise ValueError(f"{count:,} elements are too many. Keep to {MAX_ELEMENTS:,}.")
        if any(ring.radius == 0 and ring.elements > 1 for ring in self.rings or ()):
            raise ValueError("a ring of radius 0 has room for one element. Set elements = 1.")
        return self

    def given_layout(self) -> Layout | None:
        """None where the positions are still to be found."""
        if self.lattice and self.lattice.pitch:
            layout = lattice(self.lattice.size, self.lattice.pitch)
        elif self.rings:
            layout = rings(*zip(*((r.radius, r.elements, r.z) for r in self.rings), strict=True))
        elif self.positions:
            layout = self.positions.read()
        else:
            return None
        return layout.facing_outward() if self.outward else layout
