"""The [thermal] table."""

from typing import Annotated

from pydantic import Field, PositiveInt

from beamwright.campaign import quantities
from beamwright.campaign.quantities import Duration, Length, Pair, Power, Size, default, quantity
from beamwright.campaign.tables.table import Table
from beamwright.thermal.stack import Corner

Temperature = Annotated[float, Field(gt=-273.15), quantity("degC", "25 degC")]
Conductivity = Annotated[float, Field(gt=0), quantity("W/m/K", "390 W/m/K")]
HeatTransfer = Annotated[float, Field(ge=0), quantity("W/m^2/K", "10 W/m^2/K")]
VolumetricCapacity = Annotated[float, Field(gt=0), quantity("J/m^3/K", "3.45 J/cm^3/K")]
Resistance = Annotated[float, Field(ge=0), quantity("K/W", "10 K/W")]
Capacity = Annotated[float, Field(ge=0), quantity("J/K", "0.02 J/K")]
Difference = Annotated[float, Field(gt=0), quantity("delta_degC", "10 K")]
Share = Annotated[float, Field(gt=0, le=1)]


class ViasTable(Table):
    """A field of thermal vias through one layer: under every chip, or at one place."""

    fill: Share
    """The share of the field's area that is metal."""
    conductivity: Conductivity = default("390 W/m/K")
    """The thermal conductivity of the metal in the vias."""
    size: Pair[Size] | None = None
    """The size of the via field along x and y. By default it is the chip's footprint."""
    centre: tuple[Length, Length] | None = None
    """The centre `[x, y]` of a single via field. By default there is a field under every chip."""

    def _check(self) -> None:
        if self.centre and not self.size:
            raise ValueError('a via field with a `centre` needs a size. Add size = "5 mm".')


class LayerTable(Table):
    """One layer of a plate."""

    thickness: Size
    """The thickness of the layer."""
    conductivity: Conductivity
    """The thermal conductivity in the plane of the layer, and also through it unless
    `through_conductivity` is given.
    """
    through_conductivity: Conductivity | None = None
    """The thermal conductivity through the layer, if the layer is anisotropic."""
    heat_capacity: VolumetricCapacity = default("2 J/cm^3/K")
    """The layer's density times its specific heat. Only the transient uses it."""
    vias: tuple[ViasTable, ...] = ()


class EdgeTable(Table):
    """An edge that is held at a temperature, or cooled by the ambient air."""

    temperature: Temperature | None = None
    """The temperature of the wall that holds the edge. It is the same in every corner."""
    heat_transfer: HeatTransfer | None = None
    """The heat transfer coefficient to that wall, or to the ambient air if there is no wall. By
    default the contact is perfect.
    """

    def _check(self) -> None:
        if not self.given("temperature", "heat_transfer"):
            raise ValueError("give temperature, heat_transfer or both, or leave the edge out.")


class EdgesTable(Table):
    """The cooling of the plate's edges. An edge that is left out is insulated."""

    left: EdgeTable | None = None
    """The cooling of the edge at −x."""
    right: EdgeTable | None = None
    """The cooling of the edge at +x."""
    bottom: EdgeTable | None = None
    """The cooling of the edge at −y."""
    top: EdgeTable | None = None
    """The cooling of the edge at +y."""


class PlateTable(Table):
    """A layered plate centred on the origin. Its layers run from the chips to the far face."""

    size: Pair[Size] | None = None
    """The size of the plate along x and y. By default the board takes `fullwave.board`, and
    otherwise a plate encloses the array and the chips.
    """
    layers: tuple[LayerTable, ...] = Field(min_length=1)
    """The layers of the plate, in order from the chips to the far face."""
    heat_transfer: HeatTransfer = default("0 W/m^2/K")
    """The heat transfer coefficient from the far face to the ambient. For a finned cooler, refer it
    to the area of the plate.
    """
    chip_side_heat_transfer: HeatTransfer = default("0 W/m^2/K")
    """The heat transfer coefficient to the ambient from the face that carries the chips, where they
    do not cover it.
    """
    edges: EdgesTable = EdgesTable()


class InterfaceTable(Table):
    """The interface material between each chip's case and the heatsink."""

    thickness: Size
    """The thickness of the interface material once the chip is mounted."""
    conductivity: Conductivity
    """The effective thermal conductivity of the material, including its contact resistances."""


class PlacedChipTable(Table):
    """A chip placed by hand."""

    x: Length
    """The x coordinate of the chip's centre."""
    y: Length
    """The y coordinate of the chip's centre."""
    power: Power | None = None
    """The heat that this chip dissipates. By default it is that of `thermal.chips`."""
    size: Pair[Size] | None = None
    """The footprint of this chip. By default it is that of `thermal.chips`."""


class AmplifierTable(Table):
    """The amplifier of each channel, which dissipates output_power × (1 / efficiency − 1) +
    overhead.
    """

    output_power: Power
    """The output power of one channel, in W or dBm."""
    efficiency: Share
    """The amplifier's output power divided by its supply power, at that output."""
    overhead: Power = default("0 W")
    """The further heat of one channel, from its phase shifter, driver and bias."""


class ChipsTable(Table):
    """The chips, as two-resistor compact models between the board and the heatsink."""

    size: Pair[Size]
    """The footprint of each chip along x and y."""
    channels: PositiveInt = 4
    """The number of elements that one chip feeds. The chip sits at their centre. Where the array
    has clusters or tiles, each gets one chip, and none may be larger than a number given here.
    """
    power: Power | None = None
    """The heat that each chip dissipates. Give either this or `amplifier`."""
    amplifier: AmplifierTable | None = None
    junction_to_case: Resistance | None = None
    """The thermal resistance from junction to case, from the data sheet. A heatsink needs it."""
    junction_to_board: Resistance | None = None
    """The thermal resistance from junction to board, from the data sheet. A board needs it."""
    interface: InterfaceTable | None = None
    heat_capacity: Capacity = default("0 J/K")
    """The heat capacity of one chip, lumped at its junction. Only the transient uses it."""
    placed: tuple[PlacedChipTable, ...] | None = Field(None, min_length=1)
    """The chips, placed by hand instead of under their elements."""

    def _check(self) -> None:
        each_has_its_own = self.placed and all(chip.power is not None for chip in self.placed)
        if not each_has_its_own or self.given("power", "amplifier"):
            self.require_one_of("power", "amplifier")


class CornerTable(Table):
    """A condition that the design must pass, besides the nominal one."""

    name: str = Field(min_length=1)
    """The name of the corner in the report."""
    ambient: Temperature | None = None
    """The ambient temperature in this corner. By default it is `thermal.ambient`."""
    power: Annotated[float, Field(gt=0)] = 1.0
    """A factor on the heat of every chip."""
    cooling: Annotated[float, Field(gt=0)] = 1.0
    """A factor on every heat transfer coefficient."""


class TransientTable(Table):
    """Warm-up from rest, with the power on throughout or pulsed."""

    duration: Duration | None = None
    """The length of time that the report plots. By default it lasts until the chips have settled.
    """
    period: Duration | None = None
    """The time from the start of one pulse to the start of the next."""
    duty: Share | None = None
    """The share of each period in which the chips dissipate their power."""

    def _check(self) -> None:
        if len(self.given("period", "duty")) == 1:
            raise ValueError("pulses need both period and duty. Give both, or neither.")


class DriftTable(Table):
    """How a channel changes as its chip warms, from a calibration with all chips alike."""

    gain: Annotated[float, quantities.level("dB/K", "-0.03 dB/K")] = default("-0.03 dB/K")
    """The change in a channel's gain per kelvin of junction temperature."""
    phase: Annotated[float, quantity("rad/K", "-0.3 deg/K")] = default("-0.3 deg/K")
    """The change in a channel's phase per kelvin of junction temperature."""


class ThermalTable(Table):
    """The thermal sign-off, which checks the junction temperatures of the chips."""

    ambient: Temperature = default("25 degC")
    """The temperature of the surrounding air."""
    max_junction: Temperature = default("125 degC")
    """The highest junction temperature allowed, for every chip and in every corner."""
    max_spread: Difference | None = None
    """The largest difference allowed between the hottest and the coolest junction."""
    constrain_layout: bool = False
    """Makes the layout stage keep to `max_junction` and `max_spread` as it places the elements."""
    tolerance: Annotated[float, Field(ge=1e-5, le=0.1)] = 0.001
    """The grid is refined until its error is below this share of the highest temperature rise."""
    chips: ChipsTable
    board: PlateTable | None = None
    """The circuit board, which takes heat from the chips through `junction_to_board`."""
    heatsink: PlateTable | None = None
    """The base of the heatsink, which takes heat from the chips through `junction_to_case`."""
    corners: tuple[CornerTable, ...] = ()
    transient: TransientTable | None = None
    drift: DriftTable = DriftTable()

    def _check(self) -> None:
        if not self.given("board", "heatsink"):
            raise ValueError("the heat has no path. Add [thermal.heatsink] or [thermal.board].")
        for plate, key in (("heatsink", "junction_to_case"), ("board", "junction_to_board")):
            if self.given(plate) and not self.chips.given(key):
                raise ValueError(f'a {plate} needs chips.{key}. Add it, like {key} = "10 K/W".')
        names = [Corner.name, *(corner.name for corner in self.corners)]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two corners are called {repeated[0]!r}. Rename one of them.")
        ambients = [corner.ambient for corner in self.corners if corner.ambient is not None]
        if (hottest := max([self.ambient, *ambients])) >= self.max_junction:
            raise ValueError(f"an ambient of {hottest:g} °C is not below max_junction. Lower it.")
