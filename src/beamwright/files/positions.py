"""Element positions from CSV, a white-space table, a workbook or a KiCad position file.

Nothing heavy is imported here, so that `beamwright inspect` answers at once.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from beamwright.errors import InputError
from beamwright.files.limits import MAX_ELEMENTS, MAX_POSITION_BYTES, MAX_POSITION_ROWS, check_count
from beamwright.files.positions_columns import Body, Role, element_order, find_body
from beamwright.files.sheets import Row, Sheet, plain, read_sheets
from beamwright.files.units import METRES, WAVELENGTH, length_unit

Point = tuple[float, float, float]

_SUBJECT = r"\b(?:positions|coordinates|dimensions|lengths|locations|values)\b"
_NAMING_A_UNIT = r"\bunits?\b[\s:=]*(?:(?:are|is)\s+)?(?:in\s+(?=\w))?"
_UNIT_IN_PROSE = re.compile(rf"(?:{_NAMING_A_UNIT}|{_SUBJECT}[^.\d]*?(?:\bin\s+|[(\[]))(\w+)")


@dataclass(frozen=True)
class Positions:
    """A table of elements, in the file's own unit."""

    path: Path
    points: Sequence[Point]
    unit: str | None  # a key of METRES, WAVELENGTH, or None where nothing states it
    rotations: Sequence[float]  # radians
    clusters: Sequence[int] | None
    lines: Sequence[int]

    def metres(self, wavelength: float | None = None) -> list[Point]:
        if self.unit is None:
            raise InputError(
                f"{self.path}: the file states no unit of length. Put it in the header, as in "
                f'x_mm, or write positions = {{ file = "{self.path.name}", unit = "mm" }}.'
            )
        if (scale := wavelength if self.unit == WAVELENGTH else METRES[self.unit]) is None:
            raise InputError(f"{self.path}: positions in wavelengths need a frequency. Give one.")
        return [(x * scale, y * scale, z * scale) for x, y, z in self.points]

    def coincident_lines(self) -> tuple[int, int] | None:
        """The first two rows that put elements in one place."""
        seen: dict[Point, int] = {}
        for point, line in zip(self.points, self.lines, strict=True):
            if seen.setdefault(point, line) != line:
                return seen[point], line
        return None


def read_positions(
    path: Path,
    unit: str | None = None,
    columns: Sequence[Role] | None = None,
    sheet: str | None = None,
    select: str | None = None,
) -> Positions:
    """`path` may be a result folder. The other arguments are the keys of `array.positions`."""
    if path.is_dir():
        path = path / "layout.csv"
        if not path.exists():
            raise InputError(f"{path.parent}: this folder has no layout.csv. Name a file in it.")
    sheets = read_sheets(path, MAX_POSITION_BYTES, MAX_POSITION_ROWS)
    table, body = _choose_sheet(sheets, sheet, columns)
    where = {column.role: n for n, column in reversed(list(enumerate(body.columns)))}
    rows = _selected(table, body.rows, where.get("name", where.get("index")), select)
    check_count(path, len(rows), MAX_ELEMENTS, "elements", "Give a part of the array.")
    if "index" in where:
        rows = [rows[n] for n in element_order(path, [row.cell(where["index"]) for row in rows])]

    axes = [where[axis] for axis in ("x", "y", "z") if axis in where]
    unit, points = _coordinates(table, Body(body.columns, rows), axes, unit)
    rotations = [0.0] * len(rows)
    if "rotation" in where:
        rotations = _radians(table, rows, where["rotation"], body.columns[where["rotation"]].unit)
    clusters = _clusters(table, rows, where["cluster"]) if "cluster" in where else None
    return Positions(path, points, unit, rotations, clusters, [row.line for row in rows])


def _choose_sheet(
    sheets: Sequence[Sheet], name: str | None, roles: Sequence[Role] | None
) -> tuple[Sheet, Body]:
    path, names = sheets[0].path, ", ".join(repr(sheet.name) for sheet in sheets)
    if name is not None and not (sheets := [s for s in sheets if plain(s.name) == plain(name)]):
        raise InputError(f"{path}: no sheet {name!r}. Use one of: {names}.")
    found, errors = [], []
    for sheet in sheets:
        try:
            found.append((sheet, find_body(sheet, roles)))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    if len(found) > 1:
        names = ", ".join(repr(sheet.name) for sheet, _ in found)
        raise InputError(f"{path}: the sheets {names} may all hold positions. Set `sheet` to one.")
    return found[0]


def _selected(sheet: Sheet, rows: Sequence[Row], index: int | None, glob: str | None) -> list[Row]:
    if glob is None:
        return list(rows)
    names = ["" if index is None else plain(row.cell(index)) for row in rows]
    chosen = [row for row, name in zip(rows, names, strict=True) if fnmatchcase(name, plain(glob))]
    if not chosen:
        raise InputError(f"{sheet.path}: no name or reference matches {glob!r}. Correct `select`.")
    return chosen


def _coordinates(
    sheet: Sheet, body: Body, axes: Sequence[int], given: str | None
) -> tuple[str | None, list[Point]]:
    """Each value's unit is its cell's, else its column's, else the table's."""
    cells = [[sheet.quantity(row, n) for n in axes] for row in body.rows]
    headed = [body.columns[n].unit for n in axes]
    written = [[(x, own or headed[n]) for n, (x, own) in enumerate(row)] for row in cells]
    units: dict[str, str] = {}
    for row, values in zip(body.rows, written, strict=True):
        for _, name in values:
            if name and name not in units:
                if (known := length_unit(name)) is None:
                    remedy = f"Use one of: {', '.join([*METRES, WAVELENGTH])}."
                    raise sheet.error(row, f"{name!r} is not a unit of length", remedy)
                units[name] = known
    stated = list(dict.fromkeys(units.values()))
    if given and stated and given not in stated:
        cause = f"the file is in {stated[0]}, but `unit` is {given}"
        raise InputError(f"{sheet.path}: {cause}. Remove `unit`.")
    if len(stated) > 1 and (WAVELENGTH in stated or not all(u for r in written for _, u in r)):
        raise InputError(f"{sheet.path}: it mixes {' and '.join(stated)}. Use one unit.")
    unit = stated[0] if stated else given or _unit_in_prose(sheet, body)

    def point(values: Sequence[tuple[float, str | None]]) -> Point:
        x, y, *z = (
            value * METRES[units[name]] / METRES[stated[0]] if name and len(stated) > 1 else value
            for value, name in values
        )
        return x, y, z[0] if z else 0.0

    return unit, [point(values) for values in written]


def _unit_in_prose(sheet: Sheet, body: Body) -> str | None:
    """From a comment or a title, such as "Units are meters", if they all agree."""
    start = min(row.line for row in body.rows)
    notes = (" ".join(row.cells) for row in sheet.rows if row.commented or row.line < start)
    names = (name for note in notes for name in _UNIT_IN_PROSE.findall(plain(note)))
    units = {unit for name in names if (unit := length_unit(name))}
    return units.pop() if len(units) == 1 else None


def _radians(sheet: Sheet, rows: Sequence[Row], index: int, unit: str | None) -> list[float]:
    if unit not in (None, "deg", "rad"):
        raise InputError(f"{sheet.path}: {unit!r} is not a unit of rotation. Use deg or rad.")
    angles = sheet.numbers(rows, index)
    return angles if unit == "rad" else [math.radians(angle) for angle in angles]


def _clusters(sheet: Sheet, rows: Sequence[Row], index: int) -> list[int]:
    """Numbered from 0: in the order of their numbers, or of their names' first appearance."""
    labels = [re.sub(r"[.,]0*$", "", plain(row.cell(index))) for row in rows]
    if not all(labels):
        raise sheet.error(rows[labels.index("")], "the cluster is empty", "Fill it in.")
    order = list(dict.fromkeys(labels))
    if all(re.fullmatch(r"[0-9]{1,9}", label) for label in order):
        order.sort(key=int)
    numbers = {label: n for n, label in enumerate(order)}
    return [numbers[label] for label in labels]
