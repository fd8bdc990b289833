"""The figures of beams, builds and users, as records and as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamwright.arrays.levels import BeamLevels
from beamwright.arrays.quantities import Floats
from beamwright.reports.blocks import Table

_PERCENTILES = (1, 5, 50, 95, 99)
_COLUMNS = {
    "gain_dbi": "Gain (dBi)",
    "gain_loss_db": "Loss (dB)",
    "efficiency": "Efficiency",
    "eirp_dbm": "EIRP (dBm)",
    "sidelobe_db": "SLL (dB)",
    "sidelobe_broadside_db": "SLL₀ (dB)",
    "null_depth_db": "Null (dB)",
    "active_reflection_db": "Γ (dB)",
}


@dataclass(frozen=True, eq=False)
class BeamFigures:
    """Of one set of weights; where it forms several beams, of the weakest."""

    directions: Floats
    levels: BeamLevels
    gain_loss_db: float
    efficiency: float
    eirp_dbm: float | None
    active_reflection_db: float | None

    @property
    def null_depth_db(self) -> float | None:
        """Of the shallowest null."""
        return float(self.levels.null_depths_db.max()) if len(self.levels.null_gains) else None

    def record(self) -> dict[str, Any]:
        """Under the keys of summary.json; None where a figure does not apply."""
        return {
            "directions": (self.directions[:, :2].round(12) + 0.0).tolist(),
            "gain_dbi": self.levels.gain_dbi,
            "gain_loss_db": self.gain_loss_db,
            "efficiency": self.efficiency,
            "eirp_dbm": self.eirp_dbm,
            "sidelobe_db": self.levels.sidelobe_db("own"),
            "sidelobe_broadside_db": self.levels.sidelobe_db("broadside"),
            "null_depth_db": self.null_depth_db,
            "active_reflection_db": self.active_reflection_db,
        }


def beams_table(figures: Sequence[BeamFigures], source: str) -> Table:
    records = [beam.record() for beam in figures]
    keys = [key for key in _COLUMNS if any(record[key] is not None for record in records)]
    rows = [
        [n, _name(record["directions"]), *(record[key] for key in keys)]
        for n, record in enumerate(records)
    ]
    header = ["Beam", "u, v", *(_COLUMNS[key] for key in keys)]
    caption = (
        "Realized gain, and its loss against progressive phases. SLL is the sidelobe level against "
        "the beam's own gain and SLL₀ against the broadside beam's. "
        + "Γ is the worst active reflection. "
        * ("active_reflection_db" in keys)
    )
    return Table(f"{caption}Source: {source}.", header, rows)


def comparison_table(ways: Mapping[str, Mapping[str, float]], reference: str, source: str) -> Table:
    names = _COLUMNS | {"sidelobe_db": f"Sidelobe, {reference} (dB)"}
    keys = [key for key, value in next(iter(ways.values())).items() if not np.isnan(value)]
    rows = [[name, *(figures[key] for key in keys)] for name, figures in ways.items()]
    caption = f"The worst over all beams, each on the same patterns. Source: {source}."
    return Table(caption, ["Weights", *(names[key] for key in keys)], rows)


def percentiles(values: Floats) -> dict[str, float]:
    return {f"p{share}": float(np.percentile(values, share)) for share in _PERCENTILES}


def percentiles_table(series: Mapping[str, Floats], population: str, source: str) -> Table:
    return Table(
        f"The value that this share of {population} stays below. Source: {source}.",
        ["Figure", *(f"{share} %" for share in _PERCENTILES)],
        [[name, *percentiles(values).values()] for name, values in series.items()],
    )


def _name(directions: Sequence[Sequence[float]]) -> str:
    pairs = np.round(directions, 3) + 0.0
    return "; ".join(f"{u:.3f},\N{NO-BREAK SPACE}{v:.3f}" for u, v in pairs).replace("-", "−")
