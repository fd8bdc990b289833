"""The requirements on an element, the three objectives made of them, and the user's ranking."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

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
DEGREES_OF_ELLIPTICITY_PER_DB = 5

_UNITS_PER_DB = np.array([1, 1, 10, 10, 1, DEGREES_OF_ELLIPTICITY_PER_DB])
_CONCESSION_DB, _SAFE_MARGIN_DB = 0.1, 0.3
_CONCEDED_SHARE = 0.2
_WEIGHTS_BY_RANK = (1.0, 0.05, 0.02)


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

    def is_safely_met(self, curves: Floats) -> bool:
        return bool((self._excess(curves) <= -_SAFE_MARGIN_DB).all())

    def shortfalls(self, curves: Floats) -> Floats:
        """Eqs. 8 to 11: each requirement's ramp, averaged over the band, in dB: shape (..., 6)."""
        return np.maximum(self._excess(curves), 0).mean(axis=-1)

    def objectives(self, curves: Floats) -> Floats:
        """Eqs. 16 to 18: impedance and directionality in dB, and the ellipticity's rms error."""
        shortfalls = self.shortfalls(curves)
        impedance = shortfalls[..., [REFLECTION, COUPLING]].sum(axis=-1)
        directionality = shortfalls[..., [AZIMUTH_WIDTH, ELEVATION_WIDTH, GAIN]].sum(axis=-1)
        error = np.sqrt(np.mean((curves[..., ELLIPTICITY, :] - self.ellipticity) ** 2, axis=-1))
        polarization = error * np.isfinite(self.limits[ELLIPTICITY])
        return np.stack([impedance, directionality, polarization], axis=-1)

    @property
    def weights(self) -> Floats:
        """For each row, to steer a search by; an objective outweighs those ranked below it."""
        weights = np.zeros(len(self.limits))
        ranked = dict.fromkeys(_objective_of(name) for name in self.ranking)
        for objective, weight in zip(ranked, _WEIGHTS_BY_RANK, strict=True):
            weights[[row for name in OBJECTIVES[objective] for row in ROWS[name]]] = weight
        return weights

    def favouring(self, objective: str) -> "Goals":
        return replace(self, ranking=list(dict.fromkeys([*OBJECTIVES[objective], *self.ranking])))

    def choose(self, curves: Floats) -> int:
        """The best of several designs by the ranking.

        Neighbours in rank that make one objective are judged by their sum, to which the higher
        concedes 0.1 dB. What no design meets also concedes a fifth of its least shortfall.
        Of designs that are alike, the one with the most margin is best.
        """
        shortfalls, running = self.shortfalls(curves), np.arange(len(curves))
        for _, names in groupby(self.ranking, _objective_of):
            own = np.array([shortfalls[:, ROWS[name]].sum(axis=1) for name in names])
            for figure, concession in ((own[0], _CONCESSION_DB), (own.sum(axis=0), 0.0)):
                least = figure[running].min()
                allowed = least + max(concession, _CONCEDED_SHARE * least)
                running = running[figure[running] <= allowed]
        softened = np.logaddexp(self._excess(curves[running]), 0)
        return int(running[softened.sum(axis=(1, 2)).argmin()])

    def _excess(self, curves: Floats) -> Floats:
        return -self.margins(curves) / _UNITS_PER_DB[:, None]


def _objective_of(requirement: str) -> str:
    return next(objective for objective, names in OBJECTIVES.items() if requirement in names)
