"""Tables as people save them, in text or in a workbook, as rows of cells."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from beamwright.errors import InputError
from beamwright.files.formats import is_workbook
from beamwright.files.limits import check_count
from beamwright.files.text import read_bytes, read_text

BLANKS = " "
"""The delimiter of a table whose columns are set apart by any white space."""

_DELIMITERS = ("\t", ";", "|", BLANKS, ",")
_COMMENT = re.compile(r"\s*(?:#+|//+|%+|!+)")
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+(?:#|//)(?![\d,;\t]).*")
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:e[-+]?\d+)?) ?([a-zμλ°]*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{3})+")
_WORDS = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_SAMPLE_LINES = 200
_MAX_EXPANSION = 10  # of a workbook, against the limit on its size
_MAX_WORKBOOK_COLUMNS = 256
_TOO_LONG = "Check that it is the right file, or split it."


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[str]  # stripped, with no empty ones at the end
    commented: bool = False

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: Sequence[Row]
    delimiter: str | None  # None in a workbook
    name: str = ""

    def error(self, row: Row, cause: str, remedy: str) -> InputError:
        place = f"sheet {self.name!r}, row" if self.delimiter is None else "line"
        return InputError(f"{self.path}: {place} {row.line}: {cause}. {remedy}")

    def check_width(self, row: Row, width: int) -> None:
        """Where only blanks part the cells, a missing one would shift the rest."""
        if len(row.cells) > width or (self.delimiter == BLANKS and len(row.cells) < width):
            hint = " With decimal commas, part the cells by semicolons." * (self.delimiter == ",")
            cause = f"this row has {len(row.cells)} cells and the table has {width} columns"
            raise self.error(row, cause, f"Correct the row or the header.{hint}")

    def numbers(self, rows: Sequence[Row], index: int) -> list[float]:
        if not self._has_commas:
            with suppress(ValueError):
                simple = [float(row.cell(index)) for row in rows]
                if all(map(math.isfinite, simple)):
                    return simple
        values = [self.quantity(row, index) for row in rows]
        for row, (_, unit) in zip(rows, values, strict=True):
            if unit not in ("", "°", "deg"):
                raise self.error(row, f"{row.cell(index)!r} is not a number", "Correct it.")
        return [value for value, _ in values]

    def quantity(self, row: Row, index: int) -> tuple[float, str]:
        """The number in a cell, and the unit that follows it, if one does."""
        cell = row.cell(index)
        if match := _NUMBER.fullmatch(plain(cell)):
            number = self._with_decimal_point(row, match[1])
            with suppress(ValueError):
                if math.isfinite(value := float(number)):
                    return value, match[2]
        cause = f"{cell[:40]!r} in column {index + 1} is not a number"
        raise self.error(row, cause if cell else f"column {index + 1} is empty", "Correct it.")

    def _with_decimal_point(self, row: Row, number: str) -> str:
        if "," in number and "." in number:
            grouping = min(",.", key=number.index)
            if _THOUSANDS.fullmatch(number[: max(map(number.rindex, ",."))]):
                return number.replace(grouping, "").replace(",", ".")
        elif _THOUSANDS.fullmatch(number):
            mark, sure = "," if "," in number else ".", self._decimal_marks
            usual = "," if self.delimiter == ";" and mark == "," else "."
            if sure == {"."} and mark == "," and self.delimiter == ",":
                return number.replace(",", "")
            if mark not in (sure or {usual}):
                cause = f"{number!r} may have a decimal mark or a thousands separator"
                raise self.error(row, cause, "Save the table with decimal points and no grouping.")
        return number.replace(",", ".")

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in cell for row in self.rows for cell in row.cells)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those of the numbers that can be read in one way only."""
        cells = (cell for row in self.rows if not row.commented for cell in row.cells)
        numbers = (match[1] for cell in cells if (match := _NUMBER.fullmatch(plain(cell))))
        marks = (re.findall("[.,]", text) for text in numbers if not _THOUSANDS.fullmatch(text))
        return {found[-1] for found in marks if found}


def read_sheets(path: Path, max_bytes: int, max_rows: int) -> list[Sheet]:
    """The one table of a text file, or the visible sheets of a workbook that are not empty."""
    if is_workbook(path):
        sheets = _read_workbook(path, max_bytes, max_rows)
    else:
        lines = read_text(path, max_bytes).split("\n")
        check_count(path, sum(map(bool, lines)), max_rows, "rows", _TOO_LONG)
        sheets = [_read_lines(path, lines, _delimiter(lines))]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{path}: the file holds no table. Check that it is the right one.")
    return sheets


def plain(text: str) -> str:
    """Lower case, with typographic signs as their plain forms."""
    if not text.isascii():
        text = re.sub(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3})", "", text)  # groups of digits
        text = unicodedata.normalize("NFKC", text.replace("º", "°"))
        text = re.sub("[−–]", "-", text).replace("\u200b", "")
    return text.strip().lstrip("'").lower()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(plain(cell)) is not None


def _delimiter(lines: Sequence[str]) -> str:
    """The one under which most rows hold two numbers; of equals, the least likely by chance."""
    if declared := re.match(r'"?sep=(.)', lines[0], re.I):
        return declared[1]
    body = (line for line in lines if line.strip() and not _COMMENT.match(line))
    sample = list(islice(body, _SAMPLE_LINES))

    def score(delimiter: str) -> float:
        rows = [_split(line, delimiter) for line in sample]
        rows = [cells for cells in rows if sum(map(is_number, cells)) >= 2]
        # Tabs that only line the columns up leave empty cells, more in some rows than in others.
        padded = delimiter == "\t" and len({len(cells) for cells in rows}) > 1
        padded = padded and len({sum(map(bool, cells)) for cells in rows}) == 1
        return len(rows) - padded / 2

    best = max(_DELIMITERS, key=score)
    # With no such row, the header alone shows it, and the error can name the right cause.
    return best if score(best) else max(",;\t", key="".join(sample).count)


def _read_lines(path: Path, lines: Sequence[str], delimiter: str) -> Sheet:
    rows, joined = [], ""
    for number, line in enumerate(lines, start=1):
        # A quoted cell may hold a line break.
        if delimiter != BLANKS and _ends_in_quotes(joined + line, delimiter):
            joined += f"{line} "
            continue
        line, joined = joined + line, ""
        if row := _row(number, _split(line, delimiter)):
            rows.append(row)
    if joined:
        raise InputError(f"{path}: the quote in {joined[:40]!r} is never closed. Close it.")
    return Sheet(path, rows, delimiter)


def _ends_in_quotes(line: str, delimiter: str) -> bool:
    if line.count('"') % 2 == 0 or _COMMENT.match(line):
        return False
    return re.search(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$', line) is not None


def _split(line: str, delimiter: str) -> list[str]:
    if "#" in line or "//" in line:
        line = line if _COMMENT.match(line) else _TRAILING_COMMENT.sub("", line)
    if delimiter == BLANKS:
        return [quoted or word for quoted, word in _WORDS.findall(line)]
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _row(line: int, cells: Sequence[str]) -> Row | None:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if not cells:
        return None
    # A spreadsheet's error values, such as #REF!, are not comments.
    mark = None if re.match(r"#[A-Z/0]+[!?]$|#N/A$", cells[0]) else _COMMENT.match(cells[0])
    if mark:
        cells[0] = cells[0][mark.end() :].strip()
    return Row(line, cells, commented=mark is not None)


def _read_workbook(path: Path, max_bytes: int, max_rows: int) -> list[Sheet]:
    import openpyxl  # late, because it is slow to load

    data = io.BytesIO(read_bytes(path, max_bytes))
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(data).infolist())
        check_count(path, size, _MAX_EXPANSION * max_bytes, "unpacked bytes", "Save one sheet.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            return [_read_worksheet(path, sheet, max_rows) for sheet in visible]
    except InputError:
        raise
    # openpyxl raises many kinds of error on a damaged file.
    except Exception:
        raise InputError(
            f"{path}: this is not a readable .xlsx workbook; it may be damaged, protected, or an "
            ".xls or .ods file. Save it as .xlsx or CSV."
        ) from None


def _read_worksheet(path: Path, sheet: Any, max_rows: int) -> Sheet:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = []
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = ["" if value is None else str(value) for value in values[:_MAX_WORKBOOK_COLUMNS]]
        if row := _row(number, cells):
            rows.append(row)
            check_count(path, len(rows), max_rows, "or more rows", _TOO_LONG)
    return Sheet(path, rows, None, sheet.title)
