"""Durations and sizes, as options are written."""

import re
from collections.abc import Mapping

from beamwright.errors import InputError

_SECONDS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600}
_SECONDS |= {"hour": 3600, "d": 86_400, "day": 86_400, "w": 604_800, "week": 604_800}
_BYTES = {"b": 1} | {
    f"{prefix}{ending}": base**power
    for power, prefix in enumerate("kmgt", start=1)
    for ending, base in (("", 1000), ("b", 1000), ("ib", 1024))
}


def seconds(option: str, text: str) -> float:
    plurals = {f"{unit}s": factor for unit, factor in _SECONDS.items() if len(unit) > 1}
    return _amount(option, text, _SECONDS | plurals, "30min, 6h or 7d")


def size(option: str, text: str) -> float:
    return _amount(option, text, _BYTES, "500MB or 20GB")


def _amount(option: str, text: str, units: Mapping[str, int], example: str) -> float:
    found = re.fullmatch(r"(\d{1,9}(?:\.\d*)?) *([a-z]+)", text.strip().lower())
    if not found or found[2] not in units:
        raise InputError(f"{option}: {text!r} is not understood. Write it like {example}.")
    return float(found[1]) * units[found[2]]
