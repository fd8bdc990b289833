"""How an element among its neighbours is judged.

A `Response` is what a model says of it, with its figures across the band. `Goals` holds the
requirements on those figures, the three objectives made of them, and the user's ranking.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from beamwright.arrays.directions import from_azimuth_elevation
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power

# The rows of an array of curves (..., 6, frequencies). Levels are in dB and angles in degrees.
REFLECTION, COUPLING, AZIMUTH_WIDTH, ELEVATION_WIDTH, GAIN, ELLIPTICITY = range(6)
HALF_POWER_DB = float(to_db(np.array(2.0)))

CUT_ANGLES = np.linspace(0, 90, 46)
_SIDES = [np.outer(sign * plane, np.radians(CUT_ANGLES)) for plane in np.eye(2) for sign in (-1, 1)]
CUT_DIRECTIONS = np.concatenate([from_azimuth_elevation(*side) for side in _SIDES])
"""From broadside to the horizon: to both sides in azimuth, then to both in elevation."""

_LEAST_GAIN = 1e-3  # a null would spoil an interpolation in decibels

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
# What a mesh or a workshop may take away, by row of the curves; beams as a level at their edge.
_MARGINS_DB = np.array([1.0, 0.5, 0.2, 0.2, 0.3, 0.4])
_DB_PER_NEPER = 20 / np.log(10)


@dataclass(frozen=True, eq=False)
class Response:
    """Every part has a row for each frequency."""

    frequencies: Floats
    scattering: Complexes  # from the driven element to itself, and then to each neighbour
    cuts: Floats  # realized gain in dBi: (frequencies, planes, sides, angles)
    ellipticity: Floats  # at broadside

    @classmethod
    def of_fields(cls, frequencies: Floats, scattering: Complexes, fields: Complexes) -> Self:
        """`fields` are those of realized gain, toward CUT_DIRECTIONS."""
        fields = fields.reshape(len(frequencies), 2, 2, len(CUT_ANGLES), 2)
        cuts = to_db(np.maximum(total_power(fields), _LEAST_GAIN))
        return cls(frequencies, scattering, cuts, ellipticity_angle(fields[:, 0, 0, 0]))

    def at(self, frequencies: Floats) -> "Response":
        if len(self.frequencies) == 1:
            return self
        weights = CubicSpline(self.frequencies, np.eye(len(self.frequencies)))(frequencies)
        return Response(frequencies, *(np.tensordot(weights, part, 1) for part in self._parts))

    def plus(self, others: Sequence["Response"], weights: Floats | Sequence[float]) -> "Response":
        """With multiples of others added, which is how errors are taken and given."""
        parts = self._parts
        for other, weight in zip(others, weights, strict=True):
            parts = [own + weight * more for own, more in zip(parts, other._parts, strict=True)]
        return Response(self.frequencies, *parts)

    @property
    def gain(self) -> Floats:
        return self.cuts[:, 0, 0, 0]

    @property
    def curves(self) -> Floats:
        powers = np.abs(self.scattering) ** 2
        levels = to_db(np.array([powers[:, 0], powers[:, 1:].max(axis=1, initial=0)]))
        widths = _half_power_angles(self.cuts).sum(axis=-1).T
        return np.vstack([levels, widths, self.gain, self.ellipticity])

    @property
    def _parts(self) -> list[np.ndarray]:
        return [self.scattering, self.cuts, self.ellipticity]


def ellipticity_angle(fields: Complexes) -> Floats:
    """sin 2ε = 2 Im(Ex* Ey) / |E|², in degrees: 0 linear, +45 left-handed, −45 right-handed."""
    sine = 2 * np.imag(fields[..., 0].conj() * fields[..., 1]) / total_power(fields)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)) / 2)


def tilt_angle(field: Complexes) -> float:
    """Of the polarization's long axis from x toward y, in degrees within [0, 180)."""
    x, y = field
    double = np.arctan2(2 * np.real(x.conj() * y), abs(x) ** 2 - abs(y) ** 2)
    return float(np.degrees(double / 2).round(6) % 180)


def _half_power_angles(cuts: Floats) -> Floats:
    """Where each cut first falls to half of its power at broadside; at most the horizon."""
    above = cuts - cuts[..., :1] + HALF_POWER_DB
    falls = (above < 0).any(axis=-1)
    first = np.where(falls, np.argmax(above < 0, axis=-1), 1)
    before, after = (np.take_along_axis(above, (first - n)[..., None], -1)[..., 0] for n in (1, 0))
    share = before / np.where(falls, before - after, 1)
    return np.where(falls, (first - 1 + share) * CUT_ANGLES[1], CUT_ANGLES[-1])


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

    def residuals(self, response: Response) -> Floats:
        """What each limit is violated by at each frequency, in dB and weighted by its rank.

        A beamwidth jumps when a dip crosses half power, so the level within it is held instead.
        """
        limits, magnitudes = self.limits, np.abs(response.scattering)
        error = np.abs(response.ellipticity - self.ellipticity)
        excess = {
            REFLECTION: _DB_PER_NEPER * (magnitudes[:, :1] / 10 ** (limits[REFLECTION] / 20) - 1),
            COUPLING: _DB_PER_NEPER * (magnitudes[:, 1:] / 10 ** (limits[COUPLING] / 20) - 1),
            GAIN: limits[GAIN] - response.gain,
            ELLIPTICITY: (error - limits[ELLIPTICITY]) / DEGREES_OF_ELLIPTICITY_PER_DB,
        }
        for plane, row in enumerate((AZIMUTH_WIDTH, ELEVATION_WIDTH)):
            within = response.cuts[:, plane][..., limits[row] / 2 + CUT_ANGLES[1] > CUT_ANGLES]
            lowest = within.min(axis=-1, initial=np.inf)
            excess[row] = response.gain[:, None] - HALF_POWER_DB - lowest
        weights = self.weights / np.sqrt(len(response.frequencies))
        parts: list[Floats] = []
        for row in (row for name in self.ranking for row in ROWS[name] if np.isfinite(limits[row])):
            violations = weights[row] * np.maximum(excess[row] + _MARGINS_DB[row], 0).ravel()
            parts.append(_saturated(violations) if parts else violations)
        return np.concatenate(parts)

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


def _saturated(violations: Floats) -> Floats:
    """Scaled to Cauchy's loss, so that a limit out of reach cannot pull the first one down."""
    square = violations @ violations
    return violations * np.sqrt(np.log1p(square) / square) if square else violations


def _objective_of(requirement: str) -> str:
    return next(objective for objective, names in OBJECTIVES.items() if requirement in names)
