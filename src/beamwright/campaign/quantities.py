"""Field types that turn text such as "28 GHz" or "0.5λ" into SI numbers.

Defaults are written as text too: `gap: Length = default("0.5 lambda")`.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pint
from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, ValidationInfo
from pydantic_core import core_schema

from beamwright.files.units import WAVELENGTH, length_unit

# What TOML makes of the backslash in "data\new.csv" and its like.
_ESCAPES = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r", "\\": "/"})
_KINDS = {"m": "length", "Hz": "frequency", "rad": "angle", "s": "time", "W": "power"}
_KINDS |= {"degC": "temperature", "dB": "level in dB", "dBi": "gain in dBi"}
_DECIMAL = r"(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"([-+]?) ?({_DECIMAL})?(?: ?/ ?({_DECIMAL}))? ?\*? ?(.*?)(?: ?/ ?(\d+))?")
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
_PINT_LENGTHS = {"in": "inch", "mil": "thou"}
_ANY_CASE = {name.lower(): name for name in ("Hz", "kHz", "MHz", "GHz", "THz", "dBm", "dBW")}
_ANY_CASE |= {"w": "W", "kw": "kW", "j": "J", "k": "K", "kelvin": "K", "kelvins": "K", "s": "s"}
_ANY_CASE |= dict.fromkeys(("°", "deg", "degs", "degree", "degrees"), "deg")
_ANY_CASE |= dict.fromkeys(("rad", "radian", "radians"), "rad")
_ANY_CASE |= {"c": "degC", "celsius": "degC", "f": "degF", "fahrenheit": "degF"}
_DEGREES_OF = re.compile(
    r"(?:°|(?<![a-z_])deg(?:rees?)?\.?) ?_?(c(?:elsius)?|f(?:ahrenheit)?|k)\b", re.I
)
# In a compound unit, "mK" is metres times kelvins and "m2K" is square metres times kelvins.
_JOINED_KELVIN = re.compile(r"(?<=[m\d])(?=[KkC]\b)")
_FACTOR = re.compile(r"([^\W\d]+|°)(?:(?:\^|\*\*)?\(?(-?\d)\)?)?")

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
        given = _registry().Quantity(number, _pint_unit(written, unit.startswith("delta_")))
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
    try:
        portable = Path(str(path).translate(_ESCAPES).strip()).expanduser()
    except RuntimeError:
        raise ValueError(f"{path} starts with an unknown user's home. Give it in full.") from None
    return Path((info.context or {}).get("folder", ".")) / portable


def _one_or_two(schema: Any, handler: Any) -> dict[str, Any]:
    pair = handler(schema)
    return {"anyOf": [pair["prefixItems"][0], pair]}


def split(value: object, example: str) -> tuple[float, str]:
    """The number and the unit of text such as "28GHz", "0,5 λ" or "λ/2"."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", str(value)))
    text = " ".join(re.sub("[−–]", "-", text).replace("⁄", "/").replace("\u200b", "").split())
    match = _QUANTITY.fullmatch(text)
    sign, digits, below, unit, share = match.groups() if match else [""] * 5
    advice = f'Write it like "{example}".'
    if not (digits or length_unit(unit) == WAVELENGTH) or re.match(r"[\d,.'_]", unit):
        raise ValueError(f"{value!r} is not a number with a unit. {advice}")
    if not unit:
        raise ValueError(f'{value!r} has no unit. Write it in quotes with one, like "{example}".')
    if _GROUPED.fullmatch(digits or ""):
        raise ValueError(
            f"the comma in {value!r} may be a decimal mark or a thousands separator. "
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
        )
    number, *divisors = (float((part or "1").replace(",", ".")) for part in (digits, below, share))
    if 0 in divisors or not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number. {advice}")
    return (-number if sign == "-" else number) / math.prod(divisors), unit


def _pint_unit(written: str, difference: bool) -> str:
    """All that follows a slash divides, as in W/m²K. Anything but a product of units is ""."""
    text = _DEGREES_OF.sub(lambda match: f" {match[1][0].upper()}", written)
    if "/" in text or re.search(r"-\d", text):
        text = _JOINED_KELVIN.sub(" ", text)
    above, _, below = text.partition("/")
    if _FACTOR.sub("", text).strip(" /()[]*·⋅.-"):
        return ""
    factors = [
        (_name(name), sign * int(power or 1))
        for part, sign in ((above, 1), (below, -1))
        for name, power in _FACTOR.findall(part)
    ]
    if len(factors) == 1 and factors[0][1] == 1 and not difference:
        return factors[0][0]
    # Within a compound unit, degrees are always a difference.
    steps = {"degC": "delta_degC", "degF": "delta_degF"}
    return " * ".join(f"{steps.get(name, name)} ** {power}" for name, power in factors)


def _name(written: str) -> str:
    if length := length_unit(written):
        return _PINT_LENGTHS.get(length, length)
    return _ANY_CASE.get(written.lower(), written)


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
_ONE_OR_TWO = GetPydanticSchema(get_pydantic_json_schema=_one_or_two)
_TWICE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value, value))
Pair = Annotated[tuple[Item, Item], _TWICE, _ONE_OR_TWO]
"""Two values, or one that stands for both."""
