"""What a pattern, Touchstone or position file holds. Each reader is imported when it is needed."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beamwright.arrays.quantities import to_db, total_power
from beamwright.errors import InputError
from beamwright.files.formats import identify

if TYPE_CHECKING:
    from beamwright.files.patterns.far_field import FarField, Port

Facts = dict[str, Any]


def inspect_file(path: str | Path) -> Facts:
    """Plain values, as `beamwright inspect --json` prints them. `path` may be a glob of ports."""
    path = Path(path)
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this is a campaign file. Use `beamwright check` on it.")
    is_glob = not path.exists() and any(sign in str(path) for sign in "*?")
    match "glob" if is_glob else identify(path):
        case "positions":
            facts = _positions(path)
        case "touchstone":
            facts = _touchstone(path)
        case _:
            facts = _patterns(path)
    return {"file": str(path), **facts}


def _positions(path: Path) -> Facts:
    from beamwright.files.positions import read_positions

    table, notes = read_positions(path), []
    if table.unit is None:
        notes.append("The file states no unit of length: set `unit` in array.positions.")
    if lines := table.coincident_lines():
        notes.append(f"Lines {lines[0]} and {lines[1]} put two elements in one place.")
    axes = zip("xyz", zip(*table.points, strict=True), strict=True)
    return {
        "kind": "positions",
        "elements": len(table.points),
        "unit": table.unit,
        **{f"{name}_range": [min(values), max(values)] for name, values in axes},
        "rotated_elements": sum(map(bool, table.rotations)),
        "clusters": table.clusters and len(set(table.clusters)),
        "notes": notes,
    }


def _touchstone(path: Path) -> Facts:
    from beamwright.arrays.scattering import worst_coupling_db, worst_reflection_db
    from beamwright.files.touchstone import read_touchstone

    sweep = read_touchstone(path)
    ports, reflections = sweep.matrices.shape[-1], [*map(worst_reflection_db, sweep.matrices)]
    best, largest = int(np.argmin(reflections)), np.abs(sweep.matrices).max()
    return {
        "kind": "touchstone",
        "ports": ports,
        "frequencies": len(sweep.frequencies),
        "frequency_range_ghz": (sweep.frequencies[[0, -1]] / 1e9).tolist(),
        "impedance_ohm": sweep.impedance,
        "best_match_ghz": float(sweep.frequencies[best] / 1e9),
        "worst_reflection_there_db": reflections[best],
        "worst_coupling_db": max(map(worst_coupling_db, sweep.matrices)) if ports > 1 else None,
        "notes": [f"|S| reaches {largest:.3g}, so this is not passive."] if largest > 1.01 else [],
    }


def _patterns(path: Path) -> Facts:
    from beamwright.files.patterns.far_field import ORIGINS
    from beamwright.files.patterns.sets import read_patterns

    patterns = read_patterns(path)
    port = patterns.ports[0]
    field, stated = port.fields[0], [at.frequency / 1e9 for at in port.fields if at.frequency]
    notes = [f"The phase is taken as referred to {ORIGINS[patterns.phase_origin]}."]
    if len(patterns.ports) > 1 or len(port.fields) > 1:
        notes.append("The figures are of the first port, at the first frequency.")
    if not stated:
        blocks = f", and holds {len(port.fields)} patterns" if len(port.fields) > 1 else ""
        notes.append(f"The file states no frequency{blocks}.")
    if field.shortfall:
        notes.append(f"Too little of the sphere to integrate or to design with: {field.shortfall}.")
    elif field.theta[-1] < math.pi - 1e-6:
        notes.append("The field is taken as zero beyond the last θ.")
    return {
        "kind": "pattern",
        "format": patterns.format,
        "ports": len(patterns.ports),
        **({"elements": len(patterns.layout)} if patterns.layout else {}),
        "frequencies_ghz": stated,
        "theta_range_deg": _degrees([field.theta[0], field.theta[-1]]),
        "phi_range_deg": _degrees([field.phi[0], field.phi[-1]]),
        "theta_and_phi_samples": list(field.grid.shape),
        "phase_origin": patterns.phase_origin,
        "levels": port.levels,
        **_peak(port, field),
        "notes": notes,
    }


def _peak(port: "Port", field: "FarField") -> Facts:
    power = total_power(field.values)
    row, column = np.unravel_index(np.nanargmax(power), power.shape)
    peak, theta = float(to_db(power[row, column])), field.theta[row]
    is_gain = port.normalization in ("gain", "realized gain")
    mean = None if field.shortfall else field.mean_power
    stated = peak if port.normalization == "directivity" else None
    return {
        "peak_directivity_dbi": peak - float(to_db(mean)) if mean else stated,
        "peak_gain_dbi": peak if is_gain else None,
        "peak_theta_and_phi_deg": _degrees([theta, field.phi[column] if theta else 0.0]),
        "efficiency": mean if is_gain else None,
        "accepted_over_incident_power": field.accepted,
    }


def _degrees(angles: Sequence[float]) -> list[float]:
    return [round(math.degrees(angle), 6) for angle in angles]
