"""Field types that turn text such as "28 GHz" or "0.5λ" into SI numbers.

Defaults are written as text too: `gap: Length = default("0.5 lambda")`.
"""

import math
import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pint
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, WithJsonSchema

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.S)
_WAVELENGTH_NAMES = {"lambda", "λ", "λ0", "λ₀", "wavelength", "wavelengths"}
_TEXT = WithJsonSchema({"type": "string"})

Item = TypeVar("Item")


def default(text: object) -> Any:
    """A default written as in a campaign file."""
    return Field(default=text)


def quantity(unit: str, example: str) -> BeforeValidator:
    """Convert to `unit`. `example` is shown to a user who gives a wrong unit or none."""

    def convert(value: object, info: ValidationInfo) -> float:
        number, written = _split(value, example)
        if unit == "m" and written.lower() in _WAVELENGTH_NAMES:
            if (wavelength := (info.context or {}).get("wavelength")) is None:
                raise ValueError("a length in wavelengths needs a valid `frequency` in the file.")
            return float(number * wavelength)
        return _convert(number, written, unit, example)

    return BeforeValidator(convert)


def level(unit: str, example: str) -> BeforeValidator:
    """A logarithmic quantity, which stays in `unit`."""

    def convert(value: object) -> float:
        number, written = _split(value, example)
        if written.lower() != unit.lower():
            raise ValueError(f'{value!r} is not in {unit}. Write it like "{example}".')
        return number

    return BeforeValidator(convert)


def _split(value: object, example: str) -> tuple[float, str]:
    match = _NUMBER_AND_UNIT.fullmatch(str(value).replace("−", "-"))
    if match is None or match[2].startswith(","):
        raise ValueError(f'{value!r} is not a number with a unit. Write it like "{example}".')
    if not match[2]:
        raise ValueError(f'{value!r} has no unit. Write it in quotes with one, like "{example}".')
    return float(match[1]), match[2]


def _convert(number: float, written: str, unit: str, example: str) -> float:
    try:
        given = _registry().Quantity(number, written)
        converted = float(given.to(unit).magnitude)
    # Pint's parser raises many kinds of error on malformed text.
    except Exception:
        converted = math.nan
    # Pint takes angles for pure numbers, so it would read "30 percent" as one.
    if math.isnan(converted) or (unit == "rad" and given.to_root_units().units != "radian"):
        raise ValueError(f'{written!r} is not a unit of this quantity. Write it like "{example}".')
    return converted


@cache
def _registry() -> pint.UnitRegistry:
    return pint.UnitRegistry()


def _beside_campaign(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


def _twice(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value, value)


Length = Annotated[float, quantity("m", "0.5 mm"), _TEXT]
Size = Annotated[float, Field(gt=0), quantity("m", "0.5 mm"), _TEXT]
Frequency = Annotated[float, Field(gt=0), quantity("Hz", "28 GHz"), _TEXT]
Angle = Annotated[float, quantity("rad", "30 deg"), _TEXT]
Duration = Annotated[float, Field(gt=0), quantity("s", "10 s"), _TEXT]
Power = Annotated[float, Field(ge=0), quantity("W", "2 W"), _TEXT]
Decibels = Annotated[float, level("dB", "-20 dB"), _TEXT]
Gain = Annotated[float, level("dBi", "4 dBi"), _TEXT]
InputPath = Annotated[Path, AfterValidator(_beside_campaign)]
"""Relative to the campaign file."""
Pair = Annotated[tuple[Item, Item], BeforeValidator(_twice)]
"""Two values, or one that stands for both."""
