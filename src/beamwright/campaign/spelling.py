"""Numbers and units as people type them, brought into the form that Pint reads."""

import math
import re
import unicodedata

from beamwright.files.units import WAVELENGTH, length_unit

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


def pint_unit(written: str, difference: bool) -> str:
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
