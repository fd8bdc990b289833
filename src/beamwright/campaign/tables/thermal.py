"""The [thermal] table."""

from typing import Annotated, Self

from pydantic import Field, PositiveInt, model_validator

from beamwright.campaign.quantities import (
    Duration,
    Length,
    Pair,
    Power,
    Size,
    default,
    level,
    quantity,
)
from beamwright.campaign.tables.table import Table
from beamwright.campaign.tables.thermal_plate import Conductivity, PlateTable, Temperature

NOMINAL = "nominal"


Resistance = Annotated[float, Field(ge=0), quantity("K/W", "10 K/W")]
Capacity = Annotated[float, Field(ge=0), quantity("J/K", "0.02 J/K")]
Difference = Annotated[float, Field(gt=0), quantity("delta_degC", "10 K")]
Share = Annotated[float, Field(gt=0, le=1)]


class InterfaceTable(Table):
    """The interface material between each chip's case and the heatsink."""

    thickness: Size
    """As mounted."""
    conductivity: Conductivity
    """Through the material, contact resistances included."""


class PlacedChipTable(Table):
    """A chip placed by hand."""

    x: Length
    """Of the chip's centre."""
    y: Length
    """Of the chip's centre."""
    power: Power | None = None
    """The heat of this chip; by default that of `thermal.chips`."""
    size: Pair[Size] | None = None
    """The footprint of this chip; by default that of `thermal.chips`."""


class AmplifierTable(Table):
    """Each channel turns output_power (1 / efficiency − 1) + overhead into heat."""

    output_power: Power
    """Of one channel, in W or dBm."""
    efficiency: Share
    """Output power over supply power, at that output."""
    overhead: Power = default("0 W")
    """Of one channel: phase shifter, driver and bias."""


class ChipsTable(Table):
    """The chips, as two-resistor compact models between the board and the heatsink."""

    size: Pair[Size]
    """The footprint along x and y."""
    channels: PositiveInt = 4
    """Elements fed by one chip, which sits at their centre; with 1, under its element."""
    power: Power | None = None
    """The heat of each chip. Give this or `amplifier`."""
    amplifier: AmplifierTable | None = None
    junction_to_case: Resistance | None = None
    """From the data sheet; needed with a heatsink."""
    junction_to_board: Resistance | None = None
    """From the data sheet; needed with a board."""
    interface: InterfaceTable | None = None
    heat_capacity: Capacity = default("0 J/K")
    """Of one chip, lumped at its junction. Only the transient uses it."""
    placed: tuple[PlacedChipTable, ...] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _check_power(self) -> Self:
        each_has_its_own = self.placed and all(chip.power is not None for chip in self.placed)
        if not each_has_its_own or self.given("power", "amplifier"):
            self.require_one_of("power", "amplifier")
        return self


class CornerTable(Table):
    """A condition that the design must pass, besides the nominal one."""

    name: str = Field(min_length=1)
    """As the report calls it."""
    ambient: Temperature | None = None
    """By default `thermal.ambient`."""
    power: Annotated[float, Field(gt=0)] = 1.0
    """A factor on the heat of every chip."""
    cooling: Annotated[float, Field(gt=0)] = 1.0
    """A factor on every heat transfer coefficient."""


class TransientTable(Table):
    """Warm-up from rest, with the power on throughout or pulsed."""

    duration: Duration | None = None
    """The time that the report plots; by default until the chips have settled."""
    period: Duration | None = None
    """Of the pulses."""
    duty: Share | None = None
    """The share of each period in which the chips dissipate their power."""

    @model_validator(mode="after")
    def _check_pulses(self) -> Self:
        if len(self.given("period", "duty")) == 1:
            raise ValueError("pulses need both period and duty. Give both, or neither.")
        return self


class DriftTable(Table):
    """How a channel changes as its chip warms, from a calibration with all chips alike."""

    gain: Annotated[float, level("dB/K", "-0.03 dB/K")] = default("-0.03 dB/K")
    """Per kelvin of junction temperature."""
    phase: Annotated[float, quantity("rad/K", "-0.3 deg/K")] = default("-0.3 deg/K")
    """Per kelvin of junction temperature."""


class ThermalTable(Table):
    """Thermal sign-off."""

    ambient: Temperature = default("25 degC")
    """Of the air."""
    max_junction: Temperature = default("125 degC")
    """The limit on every junction, in every corner."""
    max_spread: Difference | None = None
    """The limit on the difference between the hottest and the coolest junction."""
    constrain_layout: bool = False
    """The layout stage keeps to `max_junction` and `max_spread` as it places the elements."""
    tolerance: Annotated[float, Field(ge=1e-5, le=0.1)] = 0.001
    """The grid is refined until its error is below this share of the highest rise."""
    chips: ChipsTable
    board: PlateTable | None = None
    heatsink: PlateTable | None = None
    corners: tuple[CornerTable, ...] = ()
    transient: TransientTable | None = None
    drift: DriftTable = DriftTable()

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        if not self.given("board", "heatsink"):
            raise ValueError("the heat has no path. Add [thermal.heatsink] or [thermal.board].")
        for plate, key in (("heatsink", "junction_to_case"), ("board", "junction_to_board")):
            if self.given(plate) and not self.chips.given(key):
                raise ValueError(f'a {plate} needs chips.{key}. Add it, like {key} = "10 K/W".')
        return self

    @model_validator(mode="after")
    def _check_corners(self) -> Self:
        names = [NOMINAL, *(corner.name for corner in self.corners)]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two corners are called {repeated[0]!r}. Rename one of them.")
        ambients = [corner.ambient for corner in self.corners if corner.ambient is not None]
        if (hottest := max([self.ambient, *ambients])) >= self.max_junction:
            raise ValueError(
                f"an ambient of {hottest:g} °C is not below max_junction. Correct one of them."
            )
        return self
