"""Feko's far fields (.ffe)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beamwright.arrays.quantities import Floats, total_power
from beamwright.files.number_rows import Lines
from beamwright.files.patterns.far_field import (
    FarField,
    Normalization,
    PatternSet,
    Port,
    check_grid_size,
    complex_pairs,
    from_spherical,
)

_FIELD_COLUMNS = ["theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"]
_TOTALS: dict[str, Normalization] = {
    "directivity(total)": "directivity",
    "gain(total)": "gain",
    "realizedgain(total)": "realized gain",
    "realisedgain(total)": "realized gain",
}


@dataclass(frozen=True, eq=False)
class _Block:
    configuration: str
    request: str
    field: FarField
    normalization: Normalization
    origin: Floats


def read_ffe(path: Path) -> PatternSet:
    """Each configuration is a port, and so is each repeat of a frequency within one.

    Of several far-field requests, the one with the most directions is read.
    """
    blocks = list(_blocks(Lines.read(path, comments=("**",))))
    request = max(blocks, key=lambda block: block.field.values.size).request
    size = max(block.field.values.size for block in blocks)
    groups: dict[tuple[str, int], list[_Block]] = {}
    seen: list[tuple[str, float | None]] = []
    for block in blocks:
        if block.request == request or block.field.values.size == size:
            seen.append((block.configuration, block.field.frequency))
            groups.setdefault((block.configuration, seen.count(seen[-1])), []).append(block)
    ports = [
        Port(path, [block.field for block in group], group[0].normalization, None, group[0].origin)
        for group in groups.values()
    ]
    return PatternSet("Feko .ffe", ports, "array")


def _blocks(lines: Lines) -> Iterator[_Block]:
    index = 0
    while index == 0 or index < len(lines):
        keys: dict[str, str] = {}
        names: list[str] = []
        while (line := lines[index].lower()).startswith("#"):
            if line.lstrip("# \t").startswith('"'):
                names = names or re.findall(r'"([^"]*)"', line.replace(" ", ""))
            else:
                key, _, value = line.lstrip("#").partition(":")
                keys[key.strip()] = value.strip()
            index += 1
        _check_header(lines, index, keys, names)
        down, around = (
            lines.count(index, lines.number_in(index, keys[f"no. of {angle} samples"]))
            for angle in ("theta", "phi")
        )
        check_grid_size(lines.path, float(down) * around)
        rows = lines.rows(index, down * around, len(names))
        yield _block(lines, index, keys, dict(zip(names, rows.T, strict=True)), rows)
        index += len(rows)


def _check_header(lines: Lines, index: int, keys: Mapping[str, str], names: list[str]) -> None:
    remedy = "Export a radiated far field in spherical coordinates, in the model's axes."
    for key, expected in (("file type", "far field"), ("coordinate system", "spherical")):
        if keys.get(key, expected) != expected:
            raise lines.error(index, f"the {key} is {keys[key]!r}", remedy)
    if keys.get("result type") == "rcs":
        raise lines.error(index, "this is a radar cross section", remedy)
    for key in ("frequency", "no. of theta samples", "no. of phi samples"):
        if key not in keys:
            raise lines.error(index, f"the header above this row has no {key!r}")
    if names[:6] != _FIELD_COLUMNS:
        raise lines.error(index, "the columns are not θ, φ and the complex Eθ and Eφ", remedy)
    for key, axis in (("u-vector", (1, 0, 0)), ("v-vector", (0, 1, 0))):
        if key in keys and not np.allclose(_point(lines, index, keys[key]), axis, atol=1e-4):
            raise lines.error(index, "the far field's axes are turned", remedy)


def _block(
    lines: Lines, index: int, keys: Mapping[str, str], columns: Mapping[str, Floats], rows: Floats
) -> _Block:
    values = complex_pairs(rows[:, 2:6])
    total = next((name for name in _TOTALS if name in columns), None)
    # The volts depend on the source; the level in the last column does not.
    if total and (power := total_power(values)).any():
        peak = np.argmax(power)
        values *= 10 ** (min(columns[total][peak], 1000) / 20) / np.sqrt(power[peak])
    frequency = lines.frequency(index, lines.number_in(index, keys["frequency"]))
    return _Block(
        keys.get("configuration name", ""),
        keys.get("request name", ""),
        from_spherical(lines.path, frequency, rows[:, 0], rows[:, 1], values),
        _TOTALS[total] if total else "relative",
        _point(lines, index, keys.get("origin", "(0, 0, 0)")),
    )


def _point(lines: Lines, index: int, text: str) -> Floats:
    words = text.strip("()").split(",")
    if len(words) != 3:
        raise lines.error(index, f"{text!r} in the header above this row is not (x, y, z)")
    return np.array([lines.number_in(index, word.strip()) for word in words])
