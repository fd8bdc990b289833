"""A plain table of a pattern, as a measurement range or a script writes it."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.errors import InputError
from beamwright.files.limits import MAX_DATA_BYTES, MAX_PATTERN_ROWS
from beamwright.files.patterns import far_field
from beamwright.files.patterns.far_field import FarField, Normalization, PatternSet, Port
from beamwright.files.sheets import Sheet, plain, read_sheets

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_UNITS = {*_HERTZ, "deg", "rad", "db", "dbi"}
_SYNONYMS = {"real": "re", "imag": "im", "freq": "frequency", "element": "port"}
_SYNONYMS |= dict.fromkeys(("ang", "angle", "arg", "pha"), "phase")
_SYNONYMS |= {"degree": "deg", "degrees": "deg", "radians": "rad", "etheta": "theta", "ephi": "phi"}
_FILLERS = {"e", "mag", "abs", "amplitude", "magnitude", "realized", "total"}
_FORMS = (
    "Name the columns theta_deg and phi_deg, then re_etheta, im_etheta, re_ephi and im_ephi; or "
    "etheta_dbi, etheta_phase_deg, ephi_dbi and ephi_phase_deg; or gain_dbi."
)

# A column's meaning is the set of words in its name, whatever their order.
Columns = Mapping[frozenset[str], tuple[Floats, str]]


def read_pattern_table(path: Path) -> PatternSet:
    """One row for each direction; optional columns `port` and `frequency_ghz` tell blocks apart."""
    columns = _columns(read_sheets(path, MAX_DATA_BYTES, MAX_PATTERN_ROWS)[0])
    theta, phi = (_degrees(*columns[_words(name)]) for name in ("theta", "phi"))
    values, normalization = _field(path, columns)
    ports = columns.get(_words("port"), (np.zeros(len(theta)), ""))[0]
    frequencies = _frequencies(path, columns, len(theta))
    build = far_field.from_spherical if values.shape[1] == 2 else far_field.from_ludwig3

    def fields(port: float) -> list[FarField]:
        own = ports == port
        blocks = {f: own & (frequencies == f) for f in np.unique(frequencies[own]).tolist()}
        return [build(path, f or None, theta[at], phi[at], values[at]) for f, at in blocks.items()]

    found = [Port(path, fields(port), normalization) for port in np.unique(ports)]
    # With no phase in the table, the position phase cannot be in it either.
    has_phase = values.shape[1] == 2 or _words("phase") in columns
    return PatternSet("pattern table", found, "array" if has_phase else "element")


def _meaning(name: str) -> tuple[frozenset[str], str]:
    """The words of a column's name, and its unit."""
    text = plain(name).replace("θ", " theta ").replace("φ", " phi ").replace("°", " deg ")
    words = {_SYNONYMS.get(word, word) for word in re.findall("[a-z]+", text)} - _FILLERS
    unit = min(words & _UNITS, default="")
    words -= _UNITS
    if unit.startswith("db"):
        words.add("gain")
    return frozenset(words), unit


def _words(name: str) -> frozenset[str]:
    return frozenset(name.split())


def _columns(sheet: Sheet) -> Columns:
    angles = {_words("theta"), _words("phi")}
    header = next((r for r in sheet.rows if angles <= {_meaning(c)[0] for c in r.cells}), None)
    rows = [row for row in sheet.rows if header and row.line > header.line and not row.commented]
    if header is None or not rows:
        raise InputError(f"{sheet.path}: no rows under a header with theta and phi. {_FORMS}")
    for row in rows:
        sheet.check_width(row, len(header.cells))
    columns = {}
    for index, (words, unit) in enumerate(map(_meaning, header.cells)):
        if words and words <= {"theta", "phi", "re", "im", "gain", "phase", "port", "frequency"}:
            if words in columns:
                cause = f"the column {header.cells[index]!r} repeats an earlier one"
                raise sheet.error(header, cause, _FORMS)
            columns[words] = np.array(sheet.numbers(rows, index)), unit
    return columns


def _field(path: Path, columns: Columns) -> tuple[Complexes, Normalization]:
    def have(*names: str) -> bool:
        return all(_words(name) in columns for name in names)

    def polar(component: str) -> Complexes:
        level, unit = columns[_words(f"gain {component}")]
        if not unit.startswith("db"):
            raise InputError(f"{path}: the gain has no unit. Give it in dBi, as in gain_dbi.")
        phase = columns.get(_words(f"phase {component}"), (np.zeros(len(level)), "deg"))
        return far_field.from_polar(10 ** (np.minimum(level, 1000) / 20), _degrees(*phase))

    if have(*(names := ("re theta", "im theta", "re phi", "im phi"))):
        parts = np.column_stack([columns[_words(name)][0] for name in names])
        return far_field.complex_pairs(parts), "relative"
    if have("gain theta", "phase theta", "gain phi", "phase phi"):
        components = ["theta", "phi"]
    elif have("gain"):
        components = [""]
    else:
        raise InputError(f"{path}: the table has no complete set of field columns. {_FORMS}")
    absolute = columns[_words(f"gain {components[0]}")][1] == "dbi"
    values = np.stack([polar(component) for component in components], axis=-1)
    return values, "realized gain" if absolute else "relative"


def _frequencies(path: Path, columns: Columns, count: int) -> Floats:
    """Zero where the table does not say."""
    if _words("frequency") not in columns:
        return np.zeros(count)
    values, unit = columns[_words("frequency")]
    if unit not in _HERTZ or values.min() <= 0:
        raise InputError(f"{path}: frequencies must be above 0, with a unit as in frequency_ghz.")
    return values * _HERTZ[unit]


def _degrees(values: Floats, unit: str) -> Floats:
    return np.degrees(values) if unit == "rad" else values
