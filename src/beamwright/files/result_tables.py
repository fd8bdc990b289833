"""The CSV tables of a result folder."""

import csv
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamwright.arrays.beams import Weights
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats
from beamwright.errors import InputError
from beamwright.files.number_rows import Lines

_LAYOUT = ("element", "x_mm", "y_mm", "z_mm", "rotation_deg", "cluster")
_WEIGHTS = ("beam", "frequency_ghz", "element", "amplitude", "phase_deg")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers keep twelve significant digits, and a spreadsheet takes no text for a formula."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([_cell(value) for value in row] for row in (header, *rows))


def write_layout(path: Path, layout: Layout) -> None:
    """One row for each element, however many ports it has."""
    layout = layout.elements
    columns = zip(1e3 * layout.positions, np.degrees(layout.rotations), strict=True)
    rows = ([n, *point, angle, layout.clusters[n]] for n, (point, angle) in enumerate(columns))
    write_csv(path, _LAYOUT, rows)


def read_layout(path: Path) -> Layout:
    """The layout that `write_layout` wrote. The file holds no normals, so all elements face +z."""
    _, x, y, z, angles, clusters = _read_columns(path, _LAYOUT)[: len(_LAYOUT)]
    return Layout.at(np.column_stack([x, y, z]) / 1e3, np.radians(angles), clusters=clusters)


def write_weights(path: Path, weights: Weights, ports: int = 1) -> None:
    """One row for each beam, frequency and port, where each element has `ports` ports."""
    rows = (
        (n, [beam, weights.frequencies[f] / 1e9, n // ports, abs(wave), np.angle(wave, deg=True)])
        for (beam, f, n), wave in np.ndenumerate(weights.values)
    )
    write_port_rows(path, _WEIGHTS, rows, ports)


def read_weights(path: Path) -> Weights:
    """The weights that `write_weights` wrote, with ports numbered element by element."""
    beam, gigahertz, element, amplitude, degrees, *port = _read_columns(path, _WEIGHTS)
    keys = np.array([beam, gigahertz, element, *port[:1]])
    shape = [len(np.unique(key)) for key in keys]
    if not len(beam) == math.prod(shape) == np.unique(keys, axis=1).shape[1]:
        raise InputError(f"{path}: rows are missing or repeated. Run the campaign again.")
    waves = (amplitude * np.exp(1j * np.radians(degrees)))[np.lexsort(keys[::-1])]
    return Weights(1e9 * np.unique(gigahertz), waves.reshape(*shape[:2], -1))


def write_port_rows(
    path: Path, header: Sequence[str], rows: Iterable[tuple[int, list]], ports: int
) -> None:
    """Rows that each belong to a port of the array. Several to an element add a `port` column."""
    header = [*header, "port"] if ports > 1 else header
    write_csv(path, header, ([*row, n % ports][: len(header)] for n, row in rows))


def _read_columns(path: Path, header: Sequence[str]) -> Floats:
    lines = Lines.read(path)
    names = lines[0].split(",")
    if names[: len(header)] != list(header):
        raise lines.error(0, f"the columns are not {', '.join(header)}", "Run the campaign again.")
    spaced = replace(lines, texts=[text.replace(",", " ") for text in lines.texts])
    return spaced.rows(1, len(lines) - 1, len(names)).T


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.12g}"
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
