"""The requirements on an element, the three objectives made of them, and the user's ranking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.shaping.response import (
    AZIMUTH_WIDTH,
    COUPLING,
    ELEVATION_WIDTH,
    ELLIPTICITY,
    GAIN,
    REFLECTION,
)

ROWS = {
    "reflection": [REFLECTION],
    "coupling": [COUPLING],
    "beamwidth": [AZIMUTH_WIDTH, ELEVATION_WIDTH],
    "gain": [GAIN],
    "polarization": [ELLIPTICITY],
}
OBJECTIVES = {
    "impedance": ("reflection", "coupling"),
    "directionality": ("beamwidth", "gain"),
    "polarization": ("polarization",),
}
SENSES = np.array([-1, -1, 1, 1, 1, -1])  # +1 where more is better
SOFTNESS_DB = 0.3  # of the ramps that a search sees

_UNITS_PER_DB = np.array([1, 1, 10, 10, 1, 5])  # the degrees that weigh as much as a decibel
_CONCESSION_DB = 0.1
_WEIGHTS_BY_RANK = np.array([1.0, 0.04, 0.01])


@dataclass(frozen=True, eq=False)
class Goals:
    """Curves have the shape (..., 6, frequencies), with frequencies evenly across the band."""

    limits: Floats  # (6,), NaN where there is none; the last bounds the ellipticity's error
    ellipticity: float
    ranking: Sequence[str]  # every key of ROWS, the most important first

    def margins(self, curves: Floats) -> Floats:
        """Positive where a requirement is met, and infinite where there is none."""
        values = curves.copy()
        values[..., ELLIPTICITY, :] = np.abs(values[..., ELLIPTICITY, :] - self.ellipticity)
        margins = SENSES[:, None] * (values - self.limits[:, None])
        return np.where(np.isnan(self.limits)[:, None], np.inf, margins)

    def band_share(self, curves: Floats, rows: Sequence[int]) -> float:
        """The share of the band in which all of these requirements are met at once."""
        met = (self.margins(curves)[list(rows)] >= 0).all(axis=0)
        return float(np.mean(met))

    def shortfalls(self, curves: Floats, softness_db: float = 0.0) -> Floats:
        """Eqs. 8 to 11: each requirement's ramp, averaged over the band, in dB: shape (..., 6).

        A soft ramp goes on rewarding a margin, which guards against the errors of a model.
        """
        excess = -self.margins(curves) / _UNITS_PER_DB[:, None]
        if softness_db:
            return softness_db * np.logaddexp(excess / softness_db, 0).mean(axis=-1)
        return np.maximum(excess, 0).mean(axis=-1)

    def objectives(self, curves: Floats, softness_db: float = 0.0) -> Floats:
        """Eqs. 16 to 18: impedance and directionality in dB, and the ellipticity's rms error."""
        shortfalls = self.shortfalls(curves, softness_db)
        impedance = shortfalls[..., [REFLECTION, COUPLING]].sum(axis=-1)
        directionality = shortfalls[..., [AZIMUTH_WIDTH, ELEVATION_WIDTH, GAIN]].sum(axis=-1)
        error = np.sqrt(np.mean((curves[..., ELLIPTICITY, :] - self.ellipticity) ** 2, axis=-1))
        polarization = error * np.isfinite(self.limits[ELLIPTICITY])
        return np.stack([impedance, directionality, polarization], axis=-1)

    def merit(self, objectives: Floats) -> Floats:
        """One figure to steer a search by; each objective outweighs those ranked below it."""
        places = [min(map(self.ranking.index, names)) for names in OBJECTIVES.values()]
        weights = _WEIGHTS_BY_RANK[np.argsort(np.argsort(places))]
        return objectives @ (weights / [1, 1, _UNITS_PER_DB[ELLIPTICITY]])

    def choose(self, curves: Floats) -> int:
        """The best of several designs by the ranking.

        A requirement concedes 0.1 dB of mean shortfall to the next in rank, and none to the rest.
        Of designs that are alike in that, the one with the most margin is the best.
        """
        shortfalls, running = self.shortfalls(curves), np.arange(len(curves))
        ranked = [shortfalls[:, ROWS[name]].sum(axis=1) for name in self.ranking]
        for higher, lower in zip([None, *ranked], [*ranked, None], strict=True):
            if lower is not None:
                running = running[lower[running] <= lower[running].min() + _CONCESSION_DB]
            if higher is not None and (higher[running] == 0).any():
                running = running[higher[running] == 0]
        return int(running[self.shortfalls(curves[running], 1.0).sum(axis=1).argmin()])


def non_dominated(objectives: Floats) -> list[int]:
    return [
        n
        for n, own in enumerate(objectives)
        if not ((objectives <= own).all(axis=1) & (objectives < own).any(axis=1)).any()
    ]
