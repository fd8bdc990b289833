"""Every input of the sign-off, with the defaults marked as assumptions."""

from collections.abc import Iterator, Mapping
from typing import Any

from beamwright.campaign import Campaign
from beamwright.campaign.tables.table import Table
from beamwright.flows.stages.thermal.model import thermal_table
from beamwright.reports.thermal_section import Input
from beamwright.thermal.stack import Assembly

# What it means for the physics to leave out a key that has no default value.
_OMISSIONS = {
    "board": "none: all heat goes to the heatsink",
    "heatsink": "none: all heat goes to the board",
    "interface": "none: perfect contact",
    "through_conductivity": "as in the plane",
    "corners": "none: the nominal condition only",
    **dict.fromkeys(("left", "right", "bottom", "top"), "insulated"),
}


def list_inputs(campaign: Campaign, assembly: Assembly, has_beams: bool) -> list[Input]:
    table = thermal_table(campaign)
    unused = {
        "drift": not has_beams,
        "heat_capacity": table.transient is None,
        "channels": table.chips.placed and not table.chips.amplifier,
        "constrain_layout": not campaign.layout,
        "interface": not table.heatsink,
    }
    skipped = {key for key, is_unused in unused.items() if is_unused}
    inputs = list(_walk(table, campaign.content.get("thermal", {}), "thermal", skipped))
    for plate in assembly.plates:
        if getattr(table, plate.name).size is None:
            size = " × ".join(f"{1e3 * side:.5g} mm" for side in plate.size)
            inputs.append(Input(f"thermal.{plate.name}.size", size, assumed=True))
    return inputs


def _walk(
    table: Table, written: Mapping[str, Any], path: str, skipped: set[str]
) -> Iterator[Input]:
    for name, field in type(table).model_fields.items():
        key, value = f"{path}.{name}", getattr(table, name)
        if name in skipped and name not in written:
            continue
        if name == "edges" and not written.get(name):
            yield Input(key, "insulated", assumed=True)
        elif name == "placed" and value:
            for n, chip in enumerate(written[name]):
                yield Input(f"{key}[{n}]", _text(chip), assumed=False)
        elif isinstance(value, Table):
            yield from _walk(value, written.get(name, {}), key, skipped)
        elif isinstance(value, tuple) and value and isinstance(value[0], Table):
            for n, item in enumerate(value):
                yield from _walk(item, written[name][n], f"{key}[{n}]", skipped)
        elif name in written:
            yield Input(key, _text(written[name]), assumed=False)
        elif field.default not in (None, ()):
            yield Input(key, _text(field.default), assumed=True)
        elif name in _OMISSIONS:
            yield Input(key, _OMISSIONS[name], assumed=True)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
