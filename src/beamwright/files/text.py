"""The one place where bytes become text, however an editor or a spreadsheet saved them."""

import codecs
import re
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from beamwright.errors import InputError
from beamwright.files.limits import MAX_DATA_BYTES, MEGABYTE

UNREADABLE = "\ufffd"
"""Stands for a letter in a legacy code page; no file says which page that was."""

_MARKS = {  # the longer ones first
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# The signs in numbers and units, on which the Windows code pages agree.
_SHARED_SIGNS = "°±²³µ·\u00a0‘’“”–"
_ANY_CODE_PAGE = "".join(
    sign if sign.isascii() or sign in _SHARED_SIGNS else UNREADABLE
    for sign in bytes(range(256)).decode("cp1252", "replace")
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: Path, max_bytes: int = MAX_DATA_BYTES) -> str:
    """The text with no byte-order mark, and with "\\n" at the ends of its lines."""
    return _decode(path, read_bytes(path, max_bytes), "strict")


def read_start(path: Path, size: int = 16_384) -> str:
    """The first lines, to tell the format by."""
    return _decode(path, first_bytes(path, size), "ignore")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    if (size := file_size(path)) > max_bytes:
        raise InputError(
            f"{path}: {size / MEGABYTE:,.0f} MB is over the limit of {max_bytes // MEGABYTE:,} MB "
            "for this kind of file. Check that it is the right file, or export less."
        )
    return first_bytes(path, size)


def first_bytes(path: Path, size: int) -> bytes:
    if file_size(path) == 0:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's permissions.") from None


def file_size(path: Path) -> int:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}. Check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise InputError(f"{path}: this is {kind}. Give the path of a file.")
    return status.st_size


def _decode(path: Path, data: bytes, errors: str) -> str:
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding, errors)
        except UnicodeError:
            cause = f"its {encoding.upper()} text is cut short or damaged"
            raise InputError(f"{path}: {cause}. Save it again.") from None
    else:
        try:
            text = data.decode("utf-8", errors)
        except UnicodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_ANY_CODE_PAGE)
    # Marks also turn up where files were joined, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text or _CONTROL.search(text, 0, 4096):
        raise InputError(f"{path}: this is binary data, not text. Export or save it as text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    # With no mark, UTF-16 shows in the zero byte of each Latin letter and digit.
    even, odd = data[0:512:2], data[1:512:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def inline(value: Any) -> str:
    """A value of a campaign file on one line, without quotes."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {inline(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each dotted key of a campaign file's content, with its value as text."""
    if isinstance(value, Mapping) and value:
        for name, item in value.items():
            yield from leaves(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        for index, item in enumerate(value):
            yield from leaves(item, f"{key}[{index}]")
    else:
        yield key, inline(value) or "{}"
