"""Which format a file has: by its suffix where that is telling, else by its first lines."""

import re
from pathlib import Path
from typing import Literal

from beamwright.errors import InputError
from beamwright.files.text import first_bytes, read_start

PatternFormat = Literal["ffd", "ffs", "cst", "ffe", "cut", "h5", "table"]
Format = PatternFormat | Literal["map", "touchstone", "positions"]

_SUFFIXES: dict[str, Format] = {
    r"\.ffd": "ffd",
    r"\.ffs": "ffs",
    r"\.ffe": "ffe",
    r"\.cut": "cut",
    r"\.(h5|hdf5)": "h5",
    r"\.(ts|[syzgh]\d+p)": "touchstone",
}
_SIGNS: dict[str, Format] = {
    r"^\s*//\s*CST Farfield Source": "ffs",
    r"\[deg\.?\s*\]\s*Abs\(.*Phase\(.*Ax\.?\s*Ratio": "cst",
    r"^\s*#\s*No\. of Theta Samples": "ffe",
    r"^\s*Source\s+Name\s+File\s+Name": "map",
    r"^\s*#\s*[kMG]?Hz\s+[SYZGH]\s+(MA|DB|RI)\b": "touchstone",
    r"^(?=.*(theta|θ))(?=.*(phi|φ))(?=.*(gain|db|imag|\bim|_im))": "table",
}
_POSITION_HEADER = r"^(?!\s*(?:!|//|source))(?=.*\bx(\b|_))(?=.*\by(\b|_)).*\n\s*[-+\w]*\d"


def identify(path: Path) -> Format:
    """Whatever is nothing else is taken for a table of positions."""
    if path.is_dir():
        return "positions"
    for suffix, found in _SUFFIXES.items():
        if re.fullmatch(suffix, path.suffix, re.I):
            return found
    if first_bytes(path, 4) == b"\x89HDF":
        return "h5"
    if is_workbook(path):
        return "positions"
    start = read_start(path)
    # A comment that speaks of θ and φ does not make a table of positions a pattern.
    if re.search(_POSITION_HEADER, start, re.I | re.M):
        return "positions"
    signs = (found for sign, found in _SIGNS.items() if re.search(sign, start, re.I | re.M))
    return next(signs, "positions")


def pattern_format(path: Path) -> PatternFormat:
    """Of a file that has to hold patterns."""
    found = identify(path)
    if found == "map" or found == "touchstone":
        what = "an element map" if found == "map" else "a Touchstone file"
        raise InputError(f"{path}: this is {what}, not a pattern. Name the pattern files alone.")
    return "table" if found == "positions" else found


def is_workbook(path: Path) -> bool:
    return first_bytes(path, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
