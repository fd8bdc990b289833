"""CST Studio's far-field source (.ffs) and its ASCII export of a far-field plot (.txt)."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.sampled import AngularGrid
from beamwright.errors import InputError
from beamwright.files.number_rows import Lines
from beamwright.files.patterns import far_field
from beamwright.files.patterns.far_field import FarField, Normalization, PatternSet, Port

_INCIDENT_POWER = 0.5  # watts: CST's default, a wave of 1 √W peak
_HEADER = re.compile(
    r"(\w+)\.?\s*\[deg\.?\s*\]\s*\w+\.?\s*\[deg\.?\s*\]\s*"
    r"abs\(\s*([\w.]+)\s*\)\s*\[[^\]]*\]\s*abs\(\s*(\w+)\s*\)\s*\[([^\]]*)\]\s*phase.*",
    re.I,
)
_GAINS: dict[str, Normalization] = {"dir.": "directivity", "gain": "gain", "grlz": "realized gain"}
# A Ludwig-2 grid is a spherical one whose pole lies along y or x. Rows: its own x, y and z.
_LUDWIG2_AXES = {"elev": np.eye(3)[[2, 0, 1]], "alpha": np.eye(3)[[2, 1, 0]]}
_LINEAR_COMPONENTS = {"theta": ("theta", "horiz"), "elev": ("azimu",), "alpha": ("alpha",)}


def read_ffs(path: Path) -> PatternSet:
    """A fixed header, four lines for each frequency, then a block of r·E for each."""
    lines = Lines.read(path, comments=("//",))
    if not lines[0].startswith("3.") or lines[1].lower() != "farfield":
        cause = f"this is version {lines[0][:20]!r} of type {lines[1][:20]!r}"
        raise lines.error(0, cause, "Export a far-field source of version 3.0.")
    count = lines.count(2, lines.row(2, 1)[0])
    origin, z_axis, x_axis = lines.rows(3, 3, 3)
    if not np.allclose([z_axis, x_axis], [(0, 0, 1), (1, 0, 0)], atol=1e-4):
        raise lines.error(4, "the far field's axes are turned", "Export it in the model's axes.")
    _, accepted, stimulated, frequencies = lines.rows(6, 4 * count, 1).reshape(count, 4).T
    # Other programs write a negative power where they do not know it.
    stated = bool((stimulated > 0).all())

    fields, index = [], 6 + 4 * count
    for block in range(count):
        around, down = (lines.count(index, value) for value in lines.row(index, 2))
        far_field.check_grid_size(path, float(around) * down)
        rows = lines.rows(index + 1, around * down, 6)
        scale = far_field.field_per_volt(stimulated[block] if stated else _INCIDENT_POWER)
        frequency = lines.frequency(9 + 4 * block, frequencies[block])
        values = far_field.complex_pairs(rows[:, 2:]) * scale
        field = far_field.from_spherical(path, frequency, rows[:, 1], rows[:, 0], values)
        share = float(accepted[block] / stimulated[block]) if stated else 0.0
        fields.append(replace(field, accepted=share if share > 0 else None))
        index += 1 + len(rows)
    lines.require_end(index)
    port = Port(path, fields, "realized gain", None if stated else _INCIDENT_POWER, origin)
    return PatternSet("CST .ffs", [port], "array")


def read_cst_text(path: Path) -> PatternSet:
    """Two angles, the total, then magnitude and phase of two components; the header says which."""
    lines = Lines.read(path, comments=("#", "---"))
    if (header := _HEADER.fullmatch(lines[0])) is None:
        raise lines.error(0, "this is not the header of a CST far-field export")
    angle, quantity, component, unit = (part.strip().lower() for part in header.groups())
    if angle not in _LINEAR_COMPONENTS or component not in (*_LINEAR_COMPONENTS[angle], "left"):
        cause = f"the component {header[3]!r} over {header[1]!r} is not supported"
        raise lines.error(0, cause, "Export linear components in spherical coordinates.")
    rows = lines.rows(1, len(lines) - 1, 8)
    magnitudes, normalization, power = _magnitudes(lines, rows[:, [3, 5]], quantity, unit)
    values = far_field.from_polar(magnitudes, rows[:, [4, 6]])
    if component == "left":
        values = far_field.circular_to_linear(right=values[:, 1], left=values[:, 0])

    first, second = rows[:, 0], rows[:, 1]
    if angle != "theta":
        field = _from_ludwig2(path, angle, first, second, values)
    elif component == "horiz" or (component == "left" and _is_ludwig3(path, first, values)):
        field = far_field.from_ludwig3(path, None, first, second, values)
    else:
        field = far_field.from_spherical(path, None, first, second, values)
    return PatternSet("CST text", [Port(path, [field], normalization, power)], "array")


def _magnitudes(
    lines: Lines, columns: Floats, quantity: str, unit: str
) -> tuple[Floats, Normalization, float | None]:
    """Field magnitudes, what their square is, and the incident power that was assumed."""
    if quantity not in (*_GAINS, "v", "e", "p"):
        cause = f"the quantity {quantity.upper()!r} is not supported"
        raise lines.error(0, cause, "Export realized gain, directivity or the E-field.")
    if unit.startswith("db"):
        magnitudes = 10 ** (np.minimum(columns, 1000) / 20)
    elif (columns < 0).any():
        raise lines.error(1 + int(np.argmax((columns < 0).any(axis=1))), "a magnitude is negative")
    else:
        magnitudes = columns if quantity in ("v", "e") else np.sqrt(columns)
    if quantity in _GAINS:
        return magnitudes, _GAINS[quantity], None
    if unit.removeprefix("db").strip("()") in ("v", "v/m"):  # V/m is at the default 1 m
        magnitudes = magnitudes * far_field.field_per_volt(_INCIDENT_POWER)
        return magnitudes, "realized gain", _INCIDENT_POWER
    return magnitudes, "relative", None


def _is_ludwig3(path: Path, theta: Floats, values: Complexes) -> bool:
    """Left and right have one header in two bases; at θ = 0 only Ludwig-3 is the same for all φ."""
    pole = values[theta == 0]
    strength = np.linalg.norm(pole)
    if len(pole) < 3 or strength < 1e-3 * np.abs(values).max():
        raise InputError(
            f"{path}: left and right may refer to spherical or to Ludwig-3 axes, and with no "
            "field at θ = 0 the file does not show which. Export linear components."
        )
    return bool(np.linalg.norm(pole - pole.mean(axis=0)) < strength / 2)


def _from_ludwig2(
    path: Path, angle: str, latitude: Floats, longitude: Floats, values: Complexes
) -> FarField:
    """Interpolate a grid of elevation and azimuth, or of α and ε, onto θ and φ."""
    along_latitude, along_longitude = values.T[::-1] if angle == "elev" else values.T
    spherical = np.stack([-along_latitude, along_longitude], axis=-1)
    own = far_field.from_spherical(path, None, 90 - latitude, longitude, spherical)
    if own.shortfall or own.theta[-1] < np.pi - 1e-6:
        raise InputError(
            f"{path}: a grid in Ludwig-2 angles has to cover the whole sphere, and this does not. "
            "Export all of it, or use spherical coordinates."
        )
    axes, grid = _LUDWIG2_AXES[angle], AngularGrid.regular(np.pi / (len(own.theta) - 1))
    local = grid.directions() @ axes.T
    vector = np.einsum("...p,...pi->...i", own.grid.spline(own.values)(local), ludwig3_basis(local))
    components = np.einsum("...pi,...i->...p", _basis_on(grid), vector @ axes)
    return FarField(None, grid.theta, grid.phi, components)


def _basis_on(grid: AngularGrid) -> Floats:
    """Ludwig-3 unit vectors; at the back pole they depend on the cut, so stay just short of it."""
    return ludwig3_basis(AngularGrid(np.minimum(grid.theta, np.pi - 1e-9), grid.phi).directions())
