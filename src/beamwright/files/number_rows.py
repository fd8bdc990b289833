"""Rows of numbers in a solver's text export, with errors that name the line."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.errors import InputError
from beamwright.files.text import read_text

# Fortran writes 1.0D-05, and drops the letter from an exponent of three digits.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}$))")
_FIXED_WIDTH_ROWS = 8


@dataclass(frozen=True)
class Lines:
    """The lines of a file that are neither blank nor comments, stripped."""

    path: Path
    texts: Sequence[str]
    numbers: Sequence[int]

    @classmethod
    def read(cls, path: Path, comments: tuple[str, ...] = ()) -> Self:
        text = read_text(path)
        check_last_number(path, text)
        lines = [line.strip() for line in text.split("\n")]
        kept = [n for n, line in enumerate(lines, 1) if line and not line.startswith(comments)]
        return cls(path, [lines[n - 1] for n in kept], kept)

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, index: int) -> str:
        self._require(index, 1)
        return self.texts[index]

    def error(self, index: int, cause: str, remedy: str = "Export the file again.") -> InputError:
        return InputError(f"{self.path}: line {self.numbers[index]}: {cause}. {remedy}")

    def row(self, index: int, columns: int) -> Floats:
        return self.rows(index, 1, columns)[0]

    def rows(self, start: int, count: int, columns: int) -> Floats:
        self._require(start, count)
        with suppress(ValueError):
            block = np.loadtxt(self.texts[start : start + count], comments=None, ndmin=2)
            if block.shape[1] == columns and np.isfinite(block).all():
                return block
        return np.array([self._careful_row(n, columns) for n in range(start, start + count)])

    def count(self, index: int, value: float) -> int:
        """A number of samples or of frequencies that the line states."""
        if value < 1 or value != int(value):
            raise self.error(index, f"{value:g} is not a count")
        return int(value)

    def frequency(self, index: int, value: float) -> float:
        if value <= 0:
            raise self.error(index, f"{value:g} is not a frequency")
        return float(value)

    def number_in(self, index: int, word: str) -> float:
        try:
            value = float(_FORTRAN_EXPONENT.sub("e", word.replace(",", ".").replace("−", "-")))
        except ValueError:
            value = np.nan
        if not np.isfinite(value):
            raise self.error(index, f"{word[:40]!r} is not a finite number")
        return value

    def require_end(self, index: int) -> None:
        if index < len(self):
            raise self.error(index, "there are more rows than the header announces")

    def _careful_row(self, index: int, columns: int) -> list[float]:
        words = self.texts[index].split()
        if len(words) != columns:
            found = self.texts[index][:60]
            raise self.error(index, f"expected {columns} numbers and found {found!r}")
        return [self.number_in(index, word) for word in words]

    def _require(self, start: int, count: int) -> None:
        if count < 1 or start + count > len(self):
            raise InputError(
                f"{self.path}: the file ends early, at least {max(start + count - len(self), 1):,} "
                "rows short. Copy or export it again."
            )


def check_last_number(path: Path, text: str) -> None:
    """Refuse a file that stops within its last number, where 1.5e-04 would be read as 1.5."""
    if text[-1:].isspace():
        return
    rows = [line.split() for line in text[-8192:].split("\n")[-_FIXED_WIDTH_ROWS - 1 :]]
    *others, last = [words[-1].lstrip("+-").lower() for words in rows if words] or [""]
    widths = {len(word) for word in others}
    uniform = len(widths) == 1 and all(re.fullmatch(r"[\d.]+e[-+]\d+", word) for word in others)
    if uniform and len(last) < widths.pop() and re.fullmatch(r"[\d.e+-]*", last):
        raise InputError(f"{path}: the file ends within a number. Copy or export it again.")
