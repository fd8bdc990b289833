"""The CSV tables of a result folder."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from beamwright.arrays.beams import Weights
from beamwright.arrays.layout import Layout


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers keep twelve significant digits, and a spreadsheet takes no text for a formula."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([_cell(value) for value in row] for row in (header, *rows))


def write_layout(path: Path, layout: Layout) -> None:
    columns = zip(1e3 * layout.positions, np.degrees(layout.rotations), strict=True)
    write_csv(
        path,
        ["element", "x_mm", "y_mm", "z_mm", "rotation_deg", "cluster"],
        ([n, *point, turn, layout.clusters[n]] for n, (point, turn) in enumerate(columns)),
    )


def write_weights(path: Path, weights: Weights) -> None:
    write_csv(
        path,
        ["beam", "frequency_ghz", "element", "amplitude", "phase_deg"],
        (
            [beam, weights.frequencies[index] / 1e9, element, abs(wave), np.angle(wave, deg=True)]
            for (beam, index, element), wave in np.ndenumerate(weights.values)
        ),
    )


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.12g}"
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
