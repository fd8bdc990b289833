"""Which rows of a table are elements, and which of its columns hold what."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from beamwright.errors import InputError
from beamwright.files.sheets import BLANKS, Row, Sheet, is_number, plain
from beamwright.files.units import length_unit

Role = Literal["x", "y", "z", "rotation", "cluster", "index", "name", "skip"]

_PLACE = r"(?:pos(?:ition)?|coord(?:inate)?|loc(?:ation)?|cent(?:er|re)|mid|offset|element)"
_ROLES: dict[Role, str] = {
    "x": rf"(?:{_PLACE}[ _.-]*)?x(?:[ _.-]*{_PLACE})?|east(?:ing)?",
    "y": rf"(?:{_PLACE}[ _.-]*)?y(?:[ _.-]*{_PLACE})?|north(?:ing)?",
    "z": rf"(?:{_PLACE}[ _.-]*)?z(?:[ _.-]*{_PLACE})?|height|up",
    "rotation": r"rot(?:ation)?(?:[ _]angle)?|orientation",
    "cluster": r"cluster|chip|tile|subarray",
    "index": r"element|index|idx|port|id|n|no\.?|nr\.?|number",
    "name": r"name|ref(?:erence)?|designator|label|antenna(?:_name)?",
}
_ANGLE_UNITS = {"": "deg", "°": "deg", "deg": "deg", "degree": "deg", "degrees": "deg"}
_ANGLE_UNITS |= {"rad": "rad", "radian": "rad", "radians": "rad"}
_SUMMARIES = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|min|max|count):?")
_NAME_THEM = (
    "Add a header such as x_mm,y_mm, or name the columns in the campaign file, like "
    'columns = ["name", "x", "y"].'
)


@dataclass(frozen=True)
class Column:
    role: Role
    unit: str | None = None


@dataclass(frozen=True)
class Body:
    columns: Sequence[Column]
    rows: Sequence[Row]


def find_body(sheet: Sheet, roles: Sequence[Role] | None = None) -> Body:
    """By `roles` if they are given, else by the header, else by the look of the columns."""
    body = (None if roles else _under_header(sheet)) or _without_header(sheet, roles)
    for row in body.rows:
        sheet.check_width(row, len(body.columns))
    for role in ("x", "y", "z", "rotation"):
        if (count := sum(column.role == role for column in body.columns)) > 1:
            raise InputError(f"{sheet.path}: {count} columns hold {role}. {_NAME_THEM}")
    return body


def is_numbering(cells: Sequence[str]) -> bool:
    """Each of 0, 1, 2, ... or of 1, 2, 3, ... once, in any order."""
    return sorted(_whole(cells)) in (list(range(len(cells))), list(range(1, len(cells) + 1)))


def element_order(path: Path, labels: Sequence[str]) -> list[int]:
    """The rows by their numbers, or as they stand if the labels are only names.

    Shuffled rows that are nearly numbered are refused: one slip would change every row's element.
    """
    numbers, rows = _whole(labels), range(len(labels))
    missing = {n + (0 not in numbers) for n in rows} - set(numbers)
    if 0 < len(missing) <= len(rows) / 4 and numbers != sorted(numbers):
        remedy = "Give each element its own number, or remove that column to keep the rows' order."
        raise InputError(f"{path}: no row has the element number {min(missing)}. {remedy}")
    return list(rows) if missing else sorted(rows, key=numbers.__getitem__)


def _whole(cells: Sequence[str]) -> list[int]:
    return [int(float(cell)) for cell in cells if re.fullmatch(r"\d{1,9}(?:\.0*)?", cell)]


def _column(name: str) -> Column:
    for role, pattern in _ROLES.items():
        if match := re.fullmatch(rf"(?:{pattern})((?:[ _/,(\[{{°].*)?)", plain(name)):
            rest = re.sub(r"^in (?=\S)", "", match[1].strip(" _/,()[]{}"))
            if role in ("x", "y", "z"):
                # An unknown unit in brackets is kept, to be refused by name.
                if not rest or length_unit(rest) or match[1].strip()[0] in "([{/":
                    return Column(role, rest or None)
            elif role == "rotation":
                return Column(role, _ANGLE_UNITS.get(rest, rest))
            elif not rest:
                return Column(role)
    return Column("skip")


def _names(sheet: Sheet, row: Row) -> list[str]:
    """The cells of a header. Where blanks part them, "x (mm)" is still one."""
    if sheet.delimiter != BLANKS and not (row.commented and len(row.cells) == 1):
        return list(row.cells)
    names: list[str] = []
    words = re.sub(r"^(?:format|columns):", "", " ".join(row.cells).strip(), flags=re.I).split()
    for word in words:
        follows = word[0] in "([" or length_unit(word) or plain(word) in _ANGLE_UNITS
        if names and (follows or plain(word) in ("position", "coordinate", "number", "/")):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _under_header(sheet: Sheet) -> Body | None:
    """A header in a comment counts only where there is no other, and if it fits the rows."""
    texts = (row for row in sheet.rows if row.commented or not _has_numbers(row))
    named = [(row, [_column(name) for name in _names(sheet, row)]) for row in texts]
    headers = [item for item in named if {"x", "y"} <= {column.role for column in item[1]}]
    # Of several, the nearest above the numbers comes first: the others are titles.
    start = next((row.line for row in sheet.rows if _has_numbers(row) and not row.commented), 0)
    headers.sort(key=lambda item: (item[0].commented, abs(item[0].line - start)))
    for header, columns in headers:
        rows = [row for row in sheet.rows if row.line > header.line and not row.commented]
        rows = [row for row in rows if row.cells != header.cells]
        if rows and (units := _unit_row(columns, rows[0])):
            columns, rows = units, rows[1:]
        rows = _without_footer([_kicad_row(sheet, header, row) for row in rows])
        if not header.commented:
            if not rows:
                raise sheet.error(header, "no rows follow the header", "Add the elements.")
            return Body(columns, rows)
        extra = len(rows[0].cells) - len(columns) if rows else -1
        if extra == 0:
            return Body(columns, rows)
        firsts = [row.cells[0] for row in rows]
        if extra == 1 and (is_numbering(firsts) or not is_number(firsts[0])):
            return Body([Column("index"), *columns], rows)  # its heading was "#"
    return None


def _unit_row(columns: Sequence[Column], row: Row) -> list[Column] | None:
    """The columns with the units that a second header row gives them."""
    units = [plain(row.cell(n)).strip("()[]-") for n in range(len(columns))]
    pairs = list(zip(columns, units, strict=True))
    axes = [unit for column, unit in pairs if column.role in ("x", "y")]
    # Dashes alone are a rule under the header, or say that there is no unit.
    if not (all(map(length_unit, axes)) or not any(units)):
        return None
    return [replace(c, unit=_ANGLE_UNITS.get(unit, unit)) if unit else c for c, unit in pairs]


def _kicad_row(sheet: Sheet, header: Row, row: Row) -> Row:
    """KiCad leaves blanks in a part's value, so its last four cells are counted from the right."""
    is_kicad = [plain(cell) for cell in header.cells[-4:-2]] == ["posx", "posy"]
    if is_kicad and sheet.delimiter == BLANKS:
        return replace(row, cells=[row.cells[0], "value", "package", *row.cells[1:][-4:]])
    return row


def _without_header(sheet: Sheet, roles: Sequence[Role] | None) -> Body:
    rows = _without_footer([row for row in sheet.rows if not row.commented])
    shapes = Counter(_shape(row) for row in rows if _has_numbers(row))
    if not shapes:
        raise InputError(
            f"{sheet.path}: no row holds two numbers, so this is no table of positions, nor a "
            "pattern or Touchstone file that Beamwright knows. Check that it is the right file."
        )
    shape = shapes.most_common(1)[0][0]
    while _is_title(rows[0], shape):
        title = rows.pop(0)
        # Between blanks, "lat lon" is a header and "Element positions" is a title.
        is_terse = all(len(cell) <= 6 or not cell.isalpha() for cell in title.cells)
        heads_columns = len(title.cells) == len(shape) and _shape(rows[0]) == shape
        if heads_columns and not roles and (sheet.delimiter != BLANKS or is_terse):
            cause = f"no columns x and y among {', '.join(map(repr, title.cells[:8]))}"
            raise sheet.error(title, cause, _NAME_THEM)
    return Body([Column(role) for role in roles or _guess_roles(sheet, rows, shape)], rows)


def _guess_roles(sheet: Sheet, rows: Sequence[Row], shape: Sequence[bool]) -> list[Role]:
    roles: list[Role] = ["skip"] * len(shape)
    if not shape[0] and rows[0].cells[0]:
        roles[0] = "name"
    numeric = [n for n, is_numeric in enumerate(shape) if is_numeric]
    first, *others = ([row.cell(n) for row in rows] for n in numeric)
    varying = [len(set(cells)) > 1 for cells in others]
    whole = len(set(first)) == len(first) > 1 and all(cell.isdigit() for cell in first)
    if len(numeric) > 2 and whole and any(varying):
        if is_numbering(first) and (len(numeric) == 4 or varying[-1]):
            roles[numeric.pop(0)] = "index"
        elif is_numbering(first) or varying[-1]:
            cause = "with no header, the first number may be x or the element's number"
            raise sheet.error(rows[0], cause, _NAME_THEM)
    if len(numeric) > 3:
        cause = f"with no header, it is not clear which of {len(numeric)} numbers are x and y"
        raise sheet.error(rows[0], cause, _NAME_THEM)
    axes: tuple[Role, ...] = ("x", "y", "z")
    for n, axis in zip(numeric, axes, strict=False):
        roles[n] = axis
    return roles


def _shape(row: Row) -> tuple[bool, ...]:
    return tuple(map(is_number, row.cells))


def _has_numbers(row: Row) -> bool:
    return sum(_shape(row)) >= 2


def _is_title(row: Row, shape: Sequence[bool]) -> bool:
    """Anything that could be a damaged row of the table is not passed over."""
    own = _shape(row)
    words = own.count(False) - shape.count(False)
    return not any(own) or (words > 0 and len(own) != len(shape) and (not own[0] or words > 1))


def _without_footer(rows: Sequence[Row]) -> list[Row]:
    """Drop sums, and closing words that cannot be a damaged row of the table."""
    rows = [row for row in rows if not _SUMMARIES.fullmatch(plain(row.cells[0]))]
    while len(rows) > 1 and not _has_numbers(last := rows[-1]) and not is_number(last.cells[0]):
        text = " ".join(last.cells)
        is_sentence = " " in text and not re.search(r"\d", text)
        set_apart = last.line > rows[-2].line + 1
        if len(last.cells) == len(rows[0].cells) or not (is_sentence or set_apart):
            break
        rows.pop()
    return rows
