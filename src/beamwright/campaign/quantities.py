"""Field types that turn text such as "28 GHz" or "0.5λ" into SI numbers.

Defaults are written as text too: `gap: Length = default("0.5 lambda")`.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pint
from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, ValidationInfo
from pydantic_core import core_schema

from beamwright.campaign.spelling import pint_unit, split
from beamwright.files.units import WAVELENGTH, length_unit

# What TOML makes of the backslash in "data\new.csv" and its like.
_ESCAPES = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r", "\\": "/"})
_KINDS = {
    "m": "length",
    "Hz": "frequency",
    "rad": "angle",
    "s": "time",
    "W": "power",
    "degC": "temperature",
    "dB": "level in dB",
    "dBi": "gain in dBi",
}

Item = TypeVar("Item")


@dataclass(frozen=True)
class WithUnit:
    """Marks a number that is written as text with its unit, in the JSON Schema too."""

    convert: Callable[[Any, ValidationInfo], float]
    unit: str
    example: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_before_validator_function(self.convert, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        title = _KINDS.get(self.unit, f"quantity in {self.example.partition(' ')[2]}")
        return {"type": "string", "title": title, "examples": [self.example]}


def default(text: object) -> Any:
    """A default written as in a campaign file."""
    return Field(default=text)


def quantity(unit: str, example: str) -> WithUnit:
    """Convert to `unit`. `example` is shown to a user who gives a wrong unit or none."""

    def convert(value: object, info: ValidationInfo) -> float:
        number, written = split(value, example)
        if unit == "m" and length_unit(written) == WAVELENGTH:
            if (wavelength := (info.context or {}).get("wavelength")) is None:
                raise ValueError("a length in wavelengths needs a valid `frequency` in the file.")
            return float(number * wavelength)
        return _convert(number, written, unit, example)

    return WithUnit(convert, unit, example)


def level(unit: str, example: str) -> WithUnit:
    """A logarithmic quantity, which stays in `unit`."""

    def convert(value: object, _: ValidationInfo) -> float:
        number, written = split(value, example)
        if re.sub(r"/(?:°|deg)?c$", "/k", written.lower().replace(" ", "")) != unit.lower():
            raise ValueError(f'{value!r} is not in {unit}. Write it like "{example}".')
        return number

    return WithUnit(convert, unit, example)


def _convert(number: float, written: str, unit: str, example: str) -> float:
    try:
        given = _registry().Quantity(number, pint_unit(written, unit.startswith("delta_")))
        converted = float(given.to(unit).magnitude)
        # Pint takes angles for pure numbers, so it would read "30 percent" as one.
        alike = _registry().get_root_units(given.units)[1] == _registry().get_root_units(unit)[1]
    # Pint's parser raises many kinds of error on malformed text.
    except Exception:
        converted, alike = math.nan, False
    if math.isnan(converted) or not alike:
        raise ValueError(f'{written!r} is not a unit of this quantity. Write it like "{example}".')
    return converted


@cache
def _registry() -> pint.UnitRegistry:
    return pint.UnitRegistry()


def _beside_campaign(path: Path, info: ValidationInfo) -> Path:
    portable = Path(str(path).translate(_ESCAPES).strip())
    try:
        portable = portable.expanduser()
    except RuntimeError:
        raise ValueError(
            f"{path} starts with an unknown user's home. Give the full path."
        ) from None
    return Path((info.context or {}).get("folder", ".")) / portable


def _twice(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value, value)


def _one_or_two(schema: Any, handler: Any) -> dict[str, Any]:
    pair = handler(schema)
    return {"anyOf": [pair["prefixItems"][0], pair]}


Length = Annotated[float, quantity("m", "0.5 mm")]
Size = Annotated[float, Field(gt=0), quantity("m", "0.5 mm")]
Frequency = Annotated[float, Field(gt=0), quantity("Hz", "28 GHz")]
Angle = Annotated[float, quantity("rad", "30 deg")]
Duration = Annotated[float, Field(gt=0), quantity("s", "10 s")]
Power = Annotated[float, Field(ge=0), quantity("W", "2 W")]
Decibels = Annotated[float, level("dB", "-20 dB")]
Gain = Annotated[float, level("dBi", "4 dBi")]
InputPath = Annotated[Path, AfterValidator(_beside_campaign)]
"""Relative to the campaign file, with either kind of slash."""
Pair = Annotated[
    tuple[Item, Item],
    BeforeValidator(_twice),
    GetPydanticSchema(get_pydantic_json_schema=_one_or_two),
]
"""Two values, or one that stands for both."""
