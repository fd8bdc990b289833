"""The names that people give to units of length."""

import unicodedata

WAVELENGTH = "lambda"
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 25.4e-6, "ft": 0.3048}

_SPELLINGS = {
    "m": "meter metre",
    "cm": "centimeter centimetre",
    "mm": "millimeter millimetre",
    "um": "μm micron micrometer micrometre",
    "in": "inch inches",
    "mil": "thou",
    "ft": "foot feet",
    WAVELENGTH: "λ λ0 λ_0 lambda0 lambda_0 wavelength wl",
}
_NAMES = {name: unit for unit, names in _SPELLINGS.items() for name in (unit, *names.split())}


def length_unit(text: str) -> str | None:
    """A key of METRES, or WAVELENGTH, for a name in any letter case."""
    name = unicodedata.normalize("NFKC", text).strip().lower()
    return _NAMES.get(name) or (_NAMES.get(name.removesuffix("s")) if len(name) > 3 else None)
