"""What a model says of an element among its neighbours, and its figures across the band."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from beamwright.arrays.directions import from_azimuth_elevation
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power

# The rows of an array of curves (..., 6, frequencies). Levels are in dB and angles in degrees.
REFLECTION, COUPLING, AZIMUTH_WIDTH, ELEVATION_WIDTH, GAIN, ELLIPTICITY = range(6)
HALF_POWER_DB = float(to_db(np.array(2.0)))

CUT_ANGLES = np.linspace(0, 90, 46)
CUT_DIRECTIONS = np.array(
    [
        [
            from_azimuth_elevation(*np.outer(sign * plane, np.radians(CUT_ANGLES)))
            for sign in (-1, 1)
        ]
        for plane in np.eye(2)
    ]
).reshape(-1, 3)
"""From broadside to the horizon: to both sides in azimuth, then to both in elevation."""

_LEAST_GAIN = 1e-3  # a null would spoil an interpolation in decibels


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
