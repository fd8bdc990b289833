"""Feko's far fields (.ffe)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamwright.arrays.quantities import Floats, total_power
from beamwright.files.number_rows import Lines
from beamwright.files.patterns import far_field
from beamwright.files.patterns.far_field import Normalization, PatternSet, Port

_FIELD_COLUMNS = ["theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"]
_TOTALS: dict[str, Normalization] = {"directivity(total)": "directivity", "gain(total)": "gain"}
_TOTALS |= {"realizedgain(total)": "realized gain", "realisedgain(total)": "realized gain"}


def read_ffe(path: Path) -> PatternSet:
    """Each configuration is a port, and so is each repeat of a frequency within one.

    Of several far-field requests, the one with the most directions is read.
    """
    blocks = list(_blocks(Lines.read(path, comments=("**",))))
    _, main, largest = max(blocks, key=lambda block: block[2].fields[0].values.size)
    groups: dict[tuple[str, int], list[Port]] = {}
    seen: list[tuple[str, float | None]] = []
    for configuration, request, port in blocks:
        (field,) = port.fields
        if request == main or field.values.size == largest.fields[0].values.size:
            seen.append((configuration, field.frequency))
            groups.setdefault((configuration, seen.count(seen[-1])), []).append(port)
    ports = [replace(each[0], fields=[one.fields[0] for one in each]) for each in groups.values()]
    return PatternSet("Feko .ffe", ports, "array")


def _blocks(lines: Lines) -> Iterator[tuple[str, str, Port]]:
    """The configuration and the request of each block, and a port with its one frequency."""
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
        counts = (keys[f"no. of {angle} samples"] for angle in ("theta", "phi"))
        down, around = (lines.count(index, lines.number_in(index, count)) for count in counts)
        far_field.check_grid_size(lines.path, float(down) * around)
        rows = lines.rows(index, down * around, len(names))
        port = _port(lines, index, keys, names, rows)
        yield keys.get("configuration name", ""), keys.get("request name", ""), port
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


def _port(lines: Lines, index: int, keys: dict[str, str], names: list[str], rows: Floats) -> Port:
    columns = dict(zip(names, rows.T, strict=True))
    values = far_field.complex_pairs(rows[:, 2:6])
    total = next((name for name in _TOTALS if name in columns), None)
    # The volts depend on the source; the level in the last column does not.
    if total and (power := total_power(values)).any():
        peak = np.argmax(power)
        values *= 10 ** (min(columns[total][peak], 1000) / 20) / np.sqrt(power[peak])
    frequency = lines.frequency(index, lines.number_in(index, keys["frequency"]))
    field = far_field.from_spherical(lines.path, frequency, rows[:, 0], rows[:, 1], values)
    origin = _point(lines, index, keys.get("origin", "(0, 0, 0)"))
    return Port(lines.path, [field], _TOTALS[total] if total else "relative", None, origin)


def _point(lines: Lines, index: int, text: str) -> Floats:
    words = text.strip("()").split(",")
    if len(words) != 3:
        raise lines.error(index, f"{text!r} in the header above this row is not (x, y, z)")
    return np.array([lines.number_in(index, word.strip()) for word in words])
