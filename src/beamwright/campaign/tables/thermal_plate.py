"""The [thermal.board] and [thermal.heatsink] tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from beamwright.campaign.quantities import Length, Pair, Size, default, quantity
from beamwright.campaign.tables.table import Table

Temperature = Annotated[float, Field(gt=-273.15), quantity("degC", "25 degC")]
Conductivity = Annotated[float, Field(gt=0), quantity("W/m/K", "390 W/m/K")]
HeatTransfer = Annotated[float, Field(ge=0), quantity("W/m^2/K", "10 W/m^2/K")]
VolumetricCapacity = Annotated[float, Field(gt=0), quantity("J/m^3/K", "3.45 J/cm^3/K")]


class ViasTable(Table):
    """A field of thermal vias through one layer: under every chip, or at one place."""

    fill: Annotated[float, Field(gt=0, le=1)]
    """The share of the field's area that is metal."""
    conductivity: Conductivity = default("390 W/m/K")
    """Of the metal."""
    size: Pair[Size] | None = None
    """Of the field along x and y; by default the chip's footprint."""
    centre: tuple[Length, Length] | None = None
    """Of a single field; by default there is one under every chip."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.centre and not self.size:
            raise ValueError('a via field with a `centre` needs a size. Add size = "5 mm".')
        return self


class LayerTable(Table):
    """One layer of a plate."""

    thickness: Size
    """Of the layer."""
    conductivity: Conductivity
    """In the plane of the layer, and through it unless `through_conductivity` is given."""
    through_conductivity: Conductivity | None = None
    """Through the layer, where it is anisotropic."""
    heat_capacity: VolumetricCapacity = default("2 J/cm^3/K")
    """Density times specific heat. Only the transient uses it."""
    vias: tuple[ViasTable, ...] = ()


class EdgeTable(Table):
    """An edge that is held at a temperature, or cooled by the ambient air."""

    temperature: Temperature | None = None
    """Of the wall that holds the edge; the same in every corner."""
    heat_transfer: HeatTransfer | None = None
    """To that wall, or without one to the ambient; by default the contact is perfect."""

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if not self.given("temperature", "heat_transfer"):
            raise ValueError("give temperature, heat_transfer or both, or leave the edge out.")
        return self


class EdgesTable(Table):
    """The edges at −x (left), +x (right), −y (bottom) and +y (top). The others are insulated."""

    left: EdgeTable | None = None
    right: EdgeTable | None = None
    bottom: EdgeTable | None = None
    top: EdgeTable | None = None


class PlateTable(Table):
    """A layered plate centred on the origin. Its layers run from the chips to the far face."""

    size: Pair[Size] | None = None
    """Along x and y; by default `fullwave.board` for the board, else around array and chips."""
    layers: tuple[LayerTable, ...] = Field(min_length=1)
    heat_transfer: HeatTransfer = default("0 W/m^2/K")
    """From the far face to the ambient; for a finned cooler, referred to the plate's area."""
    chip_side_heat_transfer: HeatTransfer = default("0 W/m^2/K")
    """From the face that carries the chips, between them, to the ambient."""
    edges: EdgesTable = EdgesTable()
