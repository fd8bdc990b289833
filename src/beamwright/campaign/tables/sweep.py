"""The [sweep] table."""

import copy
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import field_validator

from beamwright.campaign.tables.table import Table
from beamwright.errors import InputError

_MOST_POINTS = 10_000
_KEY = re.compile(r"\w+(\[\d+\])*(\.\w+(\[\d+\])*)*")
_NOT_SWEPT = ("sweep", "execution", "name", "format_version")


class SweepTable(Table):
    """Runs the campaign for every combination of the values, and compares the results."""

    values: dict[str, Any]
    """A list of values for each swept key, such as `array.elements = [16, 24]`."""
    minimize: tuple[str, ...] = ()
    """The key figures or swept keys to minimize. By default, points are ranked by their sidelobe
    levels and their margins.
    """
    maximize: tuple[str, ...] = ()
    """The key figures or swept keys to maximize."""

    @field_validator("values")
    @classmethod
    def _check_values(cls, nested: dict[str, Any]) -> dict[str, Any]:
        values = dict(_dotted(nested))
        if not values:
            raise ValueError("nothing is swept. Add a line like array.elements = [16, 24].")
        for key, options in values.items():
            if not _KEY.fullmatch(key):
                raise ValueError(f'{key!r} is not a key. Write it like "beams.directions[0].u".')
            if _path(key)[0] in _NOT_SWEPT:
                raise ValueError(f"{key} is no part of a design, and cannot be swept. Remove it.")
            if not isinstance(options, list) or not options:
                raise ValueError(f"{key} needs a list of values. Put them in square brackets.")
        if (count := math.prod(map(len, values.values()))) > _MOST_POINTS:
            raise ValueError(f"these make {count:,} points. Keep to {_MOST_POINTS:,}.")
        return values

    def settings(self) -> list[dict[str, Any]]:
        """The values at each point. The last key changes fastest."""
        combinations = itertools.product(*self.values.values())
        return [dict(zip(self.values, values, strict=True)) for values in combinations]


def with_settings(content: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The content of a campaign file at one point of its sweep. Missing tables are added."""
    changed = copy.deepcopy({key: value for key, value in content.items() if key != "sweep"})
    for key, value in settings.items():
        *parents, last = _path(key)
        place: Any = changed
        try:
            for part in parents:
                place = place.setdefault(part, {}) if isinstance(part, str) else place[part]
            if isinstance(last, int) != isinstance(place, list):
                raise TypeError
            place[last] = copy.deepcopy(value)
        except (AttributeError, LookupError, TypeError):
            raise InputError(
                f"the file has no place for {key}. Check its tables, and count lists from 0."
            ) from None
    return changed


def _path(key: str) -> list[str | int]:
    return [int(index) if index else name for name, index in re.findall(r"(\w+)|\[(\d+)\]", key)]


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
