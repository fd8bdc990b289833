"""From a campaign file's bytes to its keys and values, with advice on the usual slips."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamwright.errors import InputError
from beamwright.files.limits import MAX_CAMPAIGN_BYTES
from beamwright.files.text import UNREADABLE, read_text

_ADVICE = {
    r"[“”„‘’]": 'A word processor has curled the quotes. Use straight ones: ".',
    r'"[^"]*\\': "Write a Windows path with / or in single quotes: 'C:\\data\\file.csv'.",
    r"=\s*[-+]?\d+,\d+\s*(?:#|$)": "Write the number with a decimal point.",
    r"=\s*[-+]?[\d.]+\s*[^\W\d]|=\s*[\d.]+\s*°": 'Put a quantity in quotes, like "28 GHz".',
    r"=\s*[-+]?\.\d": "Put a 0 before the decimal point.",
    r"=\s*(?:True|False|TRUE|FALSE|yes|no|on|off)\b": "Write true or false, in lower case.",
    r"^\s*(?:;|//|%)": "Start a comment with #.",
    r"^\s*\w+\s*:": "Write key = value.",
    r"=\s*(?!true|false)[^\W\d]": "Put text in quotes.",
}


def read_toml(path: Path) -> dict[str, Any]:
    # Text pasted from a page or a mail brings spaces that TOML does not know.
    text = re.sub("[\u00a0\u2009\u202f]", " ", read_text(path, MAX_CAMPAIGN_BYTES))
    text = text.replace("\u200b", "")
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_advice(text, str(error))}") from None
    for string in _strings(content):
        if UNREADABLE in string:
            raise InputError(
                f"{path}: {string!r} has letters in a legacy code page, and the file does not "
                "say which. Save it as UTF-8."
            )
    return content


def _advice(text: str, message: str) -> str:
    if "overwrite" in message or "twice" in message:
        return "A key or a table is given twice. Keep one."
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    remedies = (advice for sign, advice in _ADVICE.items() if re.search(sign, line))
    remedy = next(remedies, "Correct it there.")
    return f"The line is: {line[:100]}\n{remedy}" if line else remedy


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)
