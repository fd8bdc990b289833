"""The figures of beams, builds and users, as records and as tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.codesign.analysis import BeamFigures as BeamFigures
from beamwright.reports.blocks import Table, uv_text

_PERCENTILES = (1, 5, 50, 95, 99)
COLUMNS = {
    "frequency_ghz": "GHz",
    "gain_dbi": "Gain (dBi)",
    "directivity_dbi": "Directivity (dBi)",
    "gain_loss_db": "Loss (dB)",
    "efficiency": "Taper efficiency",
    "eirp_dbm": "EIRP (dBm)",
    "sidelobe_db": "SLL (dB)",
    "sidelobe_broadside_db": "SLL₀ (dB)",
    "null_depth_db": "Null (dB)",
    "active_reflection_db": "Active Γ (dB)",
}


def beam_record(beam: BeamFigures, channel_power: float | None = None) -> dict[str, Any]:
    """Under the keys of summary.json; None where a figure does not apply."""
    figures = {
        "gain_dbi": beam.levels.gain_dbi,
        "gain_loss_db": beam.gain_loss_db,
        "efficiency": beam.efficiency,
        "eirp_dbm": beam.eirp_dbm(channel_power) if channel_power else math.nan,
        "sidelobe_db": beam.levels.sidelobe_db("own"),
        "sidelobe_broadside_db": beam.levels.sidelobe_db("broadside"),
        "null_depth_db": beam.null_depth_db,
        "active_reflection_db": beam.active_reflection_db,
        "directivity_dbi": beam.levels.directivity_dbi,
        "frequency_ghz": beam.frequency / 1e9,
    }
    known = {key: None if math.isnan(value) else value for key, value in figures.items()}
    directions = (beam.directions[:, :2].round(12) + 0.0).tolist()
    return {"directions": directions, **known, "beam": beam.number}


def worst_records(records: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """One record for each beam, with each figure at its worst over the band."""
    merged = []
    for number in sorted({record["beam"] for record in records}):
        own = [record for record in records if record["beam"] == number]
        worst = {**own[0], "frequency_ghz": None}
        for key in COLUMNS.keys() - {"frequency_ghz"}:
            pick = min if key in ("gain_dbi", "directivity_dbi", "efficiency", "eirp_dbm") else max
            worst[key] = None if worst[key] is None else pick(record[key] for record in own)
        merged.append(worst)
    return merged


def beams_table(records: Sequence[Mapping[str, Any]], source: str) -> Table:
    caption = (
        "Realized gain, and its loss against progressive phases. SLL is the sidelobe level against "
        "the beam's own gain and SLL₀ against the broadside beam's. Where no frequency is named, "
        f"each figure is the worst over the band. Source: {source}."
    )
    named = [{**record, "uv": uv_text(record["directions"])} for record in records]
    return Table.of_records(caption, named, beam="Beam", uv="u, v", **COLUMNS)


def percentiles(values: Floats) -> dict[str, float]:
    return {f"p{share}": float(np.percentile(values, share)) for share in _PERCENTILES}


def percentiles_table(series: Mapping[str, Floats], population: str, source: str) -> Table:
    caption = f"The value that this share of {population} stays below. Source: {source}."
    rows = [[name, *percentiles(values).values()] for name, values in series.items()]
    return Table(caption, ["Figure", *(f"{share} %" for share in _PERCENTILES)], rows)
