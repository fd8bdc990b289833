"""The [thermal] table as the thermal stage's settings, with its defaults marked as assumptions."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from beamwright.arrays.quantities import wavelength
from beamwright.campaign.tables.root import Campaign
from beamwright.campaign.tables.table import Table
from beamwright.campaign.tables.thermal import EdgeTable, LayerTable, PlateTable, ThermalTable
from beamwright.codesign.thermal.assembly import OPEN_SIZE, ThermalSettings
from beamwright.errors import InputError, required
from beamwright.files.text import inline
from beamwright.thermal.stack import EDGE_NAMES, Chips, Corner, Edge, Layer, Plate, ViaField
from beamwright.thermal.transient import Pulses

# What it means for the physics to leave out a key that has no default value.
_OMISSIONS = {
    "board": "none: all heat goes to the heatsink",
    "heatsink": "none: all heat goes to the board",
    "interface": "none: perfect contact",
    "through_conductivity": "as in the plane",
    "corners": "none: the nominal condition only",
    **dict.fromkeys(("left", "right", "bottom", "top"), "insulated"),
}


def thermal_settings(campaign: Campaign) -> ThermalSettings:
    table = required(campaign.thermal, "thermal")
    chips, transient, amplifier = table.chips, table.transient, table.chips.amplifier
    if table.constrain_layout and not campaign.layout:
        raise InputError("thermal.constrain_layout: this needs a [layout] table. Add it.")
    power, per_channel, placed = chips.power or 0.0, 0.0, None
    if amplifier:
        per_channel = amplifier.output_power * (1 / amplifier.efficiency - 1) + amplifier.overhead
    if chips.placed:
        usual = power + chips.channels * per_channel
        centres = [(chip.x, chip.y) for chip in chips.placed]
        powers = [usual if chip.power is None else chip.power for chip in chips.placed]
        placed = Chips.at(centres, [chip.size or chips.size for chip in chips.placed], powers)
    pulses = None
    if transient and transient.period and transient.duty:
        pulses = Pulses(transient.period, transient.duty)
    written = campaign.content.get("thermal", {})
    inputs = [*_walk(table, written, "thermal", _unused(campaign, table))]
    return ThermalSettings(
        tuple(_plate(campaign, table, name) for name in table.given("heatsink", "board")),
        chips.size,
        power,
        per_channel,
        chips.channels if "channels" in chips.model_fields_set else None,
        placed,
        chips.heat_capacity,
        table.ambient,
        tuple(Corner(**dict(corner)) for corner in table.corners),
        table.tolerance,
        transient is not None,
        pulses,
        transient.duration if transient else None,
        table.drift.gain,
        table.drift.phase,
        campaign.seed,
        given={key: text for key, text, is_assumed in inputs if not is_assumed},
        assumed={key: text for key, text, is_assumed in inputs if is_assumed},
    )


def _plate(campaign: Campaign, table: ThermalTable, name: str) -> Plate:
    plate: PlateTable = getattr(table, name)
    chips, on_case = table.chips, name == "heatsink"
    size = plate.size or (campaign.fullwave.board if campaign.fullwave and not on_case else None)
    aperture = campaign.array.aperture if campaign.array and campaign.layout else None
    if size is None and aperture and not chips.placed:
        margin = np.maximum(chips.size, wavelength(campaign.centre_frequency) / 2)
        size = tuple((2 * (np.abs(aperture.shape().outline()).max(axis=0) + margin)).tolist())
    interface = chips.interface if on_case else None
    return Plate(
        name,
        size or OPEN_SIZE,
        tuple(map(_layer, plate.layers)),
        plate.heat_transfer,
        plate.chip_side_heat_transfer,
        tuple(_edge(getattr(plate.edges, side)) for side in EDGE_NAMES),
        (chips.junction_to_case if on_case else chips.junction_to_board) or 0.0,
        interface.thickness / interface.conductivity if interface else 0.0,
    )


def _layer(table: LayerTable) -> Layer:
    vias = tuple(ViaField(v.fill, v.conductivity, v.size, v.centre) for v in table.vias)
    through = table.through_conductivity or table.conductivity
    return Layer(table.thickness, table.conductivity, through, table.heat_capacity, vias)


def _edge(table: EdgeTable | None) -> Edge:
    if table is None:
        return Edge()
    return Edge(math.inf if table.heat_transfer is None else table.heat_transfer, table.temperature)


def _unused(campaign: Campaign, table: ThermalTable) -> set[str]:
    unused = {
        "drift": campaign.beams is None,
        "heat_capacity": table.transient is None,
        "channels": table.chips.placed and not table.chips.amplifier,
        "constrain_layout": not campaign.layout,
        "interface": not table.heatsink,
    }
    return {key for key, is_unused in unused.items() if is_unused}


def _walk(
    table: Table, written: Mapping[str, Any], path: str, skipped: set[str]
) -> Iterator[tuple[str, str, bool]]:
    """Each input's key, its value as text, and whether that is a default."""
    for name, field in type(table).model_fields.items():
        key, value = f"{path}.{name}", getattr(table, name)
        if name in skipped and name not in written:
            continue
        if name == "edges" and not written.get(name):
            yield key, "insulated", True
        elif name == "placed" and value:
            for n, chip in enumerate(written[name]):
                yield f"{key}[{n}]", inline(chip), False
        elif isinstance(value, Table):
            yield from _walk(value, written.get(name, {}), key, skipped)
        elif isinstance(value, tuple) and value and isinstance(value[0], Table):
            for n, item in enumerate(value):
                yield from _walk(item, written[name][n], f"{key}[{n}]", skipped)
        elif name in written:
            yield key, inline(written[name]), False
        elif field.default not in (None, ()):
            yield key, inline(field.default), True
        elif name in _OMISSIONS:
            yield key, _OMISSIONS[name], True
