"""HFSS far-field data (.ffd), and the element map that lists the files of an array."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path, PureWindowsPath

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.quantities import Floats
from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.errors import InputError
from beamwright.files.limits import MAX_PORTS, check_count
from beamwright.files.number_rows import Lines
from beamwright.files.patterns import far_field
from beamwright.files.patterns.far_field import PatternSet, Port

MAP_NAME = "elements.txt"
_INCIDENT_POWER = 1.0  # watts: HFSS's default for a modal source
_FIELD_PER_VOLT = far_field.field_per_volt(_INCIDENT_POWER)
_MAP_ROW = re.compile(r'(.+?)\s+("[^"]+"|\S+)\s+(\S+)\s+(\S+)\s+(\S+)')


@dataclass(frozen=True, eq=False)
class ElementMap:
    files: Sequence[Path]
    layout: Layout


def read_ffd(path: Path) -> PatternSet:
    """Two lines of start, stop and count, for θ and φ; then r·E in peak volts, φ fastest."""
    lines = Lines.read(path, comments=("#", "!", "//"))
    axes = [lines.row(index, 3) for index in (0, 1)]
    counts = [lines.count(index, axis[2]) for index, axis in enumerate(axes)]
    points = counts[0] * counts[1]
    far_field.check_grid_size(path, float(counts[0]) * counts[1])
    angles = (np.linspace(start, stop, int(count)) for start, stop, count in axes)
    theta, phi = (values.ravel() for values in np.meshgrid(*angles, indexing="ij"))

    fields = []
    for frequency, start in _blocks(lines, points):
        values = far_field.complex_pairs(lines.rows(start, points, 4)) * _FIELD_PER_VOLT
        fields.append(far_field.from_spherical(path, frequency, theta, phi, values))
    lines.require_end(start + points)
    port = Port(path, fields, "realized gain", _INCIDENT_POWER)
    return PatternSet("HFSS .ffd", [port], "element")


def read_element_map(path: Path) -> ElementMap:
    """A header, then for each port its name, its file's stem and its position in metres.

    Where every position is listed equally often in a row, those are the ports of one element.
    """
    lines = Lines.read(path, comments=("#",))
    check_count(path, len(lines) - 1, MAX_PORTS, "ports", "Export fewer.")
    files, positions = [], []
    for index in range(1, max(len(lines), 2)):
        if (row := _MAP_ROW.fullmatch(lines[index])) is None:
            raise lines.error(index, "expected a source name, a file name, and X, Y and Z")
        name = PureWindowsPath(row[2].strip('"')).name
        files.append(path.parent / (name if name.lower().endswith(".ffd") else f"{name}.ffd"))
        positions.append([lines.number_in(index, word) for word in row.groups()[2:]])
    repeats = [len(list(run)) for _, run in groupby(positions)]
    ports = repeats[0] if len(set(repeats)) == 1 else 1
    return ElementMap(files, Layout.at(positions[::ports]).with_ports(ports))


def write_ffd_set(folder: Path, patterns: Sequence[EmbeddedPatterns]) -> None:
    """One .ffd file for each port, for 1 W and referred to its element, and their map."""
    layout, grid = patterns[0].layout, patterns[0].grid
    # HFSS closes the circle, so the first cut is written again at the end.
    phi, around = np.append(grid.phi, grid.phi[0] + 2 * np.pi), [*range(len(grid.phi)), 0]
    head = f"{_axis(grid.theta)}\n{_axis(phi)}\nFrequencies {len(patterns)}\n"
    rows = "%.7e %.7e %.7e %.7e\n" * (len(grid.theta) * len(phi))
    directions, entries = grid.directions(), ["Source Name File Name X Y Z"]
    folder.mkdir(parents=True, exist_ok=True)
    for n, position in enumerate(layout.positions):
        element, port = divmod(n, layout.ports)
        stem = f"element_{element}" + f"_port_{port}" * (layout.ports > 1)
        with (folder / f"{stem}.ffd").open("w", encoding="ascii") as file:
            file.write(head)
            for at in patterns:
                shift = position_phases(directions, position[None], at.frequency)
                own = far_field.spherical_components(at.values[..., n] / shift, grid.phi)
                volts = own[:, around].ravel().astype(complex) / _FIELD_PER_VOLT
                file.write(f"Frequency {at.frequency:.12e}\n")
                file.write(rows % tuple(volts.view(float).tolist()))
        entries.append(f"port_{n + 1} {stem} " + " ".join(f"{x:.12e}" for x in position))
    (folder / MAP_NAME).write_text("\n".join(entries) + "\n", encoding="ascii")


def _blocks(lines: Lines, points: int) -> Iterator[tuple[float | None, int]]:
    """The frequency of each block of rows, and where the block starts."""
    if not lines[2].lower().startswith("frequenc"):
        yield None, 2
        return
    for block in range(lines.count(2, _labelled(lines, 2, "Frequencies"))):
        index = 3 + block * (points + 1)
        yield lines.frequency(index, _labelled(lines, index, "Frequency")), index + 1


def _labelled(lines: Lines, index: int, label: str) -> float:
    words = lines[index].split()
    if len(words) != 2 or words[0].lower() != label.lower():
        raise lines.error(index, f"expected '{label}' and a number, found {lines[index][:60]!r}")
    return lines.number_in(index, words[1])


def _axis(angles: Floats) -> str:
    if np.ptp(np.diff(angles)) > 1e-5:
        raise InputError("An .ffd file needs evenly spaced angles. Write HDF5 instead.")
    return f"{np.degrees(angles[0]):.10g} {np.degrees(angles[-1]):.10g} {len(angles)}"
