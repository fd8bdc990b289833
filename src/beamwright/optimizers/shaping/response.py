"""What a simulation says of an element among its neighbours, and its figures across the band."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.directions import BROADSIDE, from_azimuth_elevation
from beamwright.arrays.patterns import ElementPattern
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power

# The rows of an array of curves (..., 6, frequencies). Levels are in dB and angles in degrees.
REFLECTION, COUPLING, AZIMUTH_WIDTH, ELEVATION_WIDTH, GAIN, ELLIPTICITY = range(6)

_TUNING_WINDOW = 0.16
_CUT = np.radians(np.arange(0, 90.1, 1.0))


@dataclass(frozen=True, eq=False)
class Response:
    sweep: Floats  # well beyond the band, so that a mistuned patch shows its resonance
    reflection: Complexes  # (sweep,)
    coupling: Floats  # (sweep,) the largest magnitude to any other element
    frequencies: Floats  # of the far field
    radiation: Floats  # (4, frequencies) by `radiation_figures`

    @property
    def tuning(self) -> float:
        """The frequency about which the element accepts power: a centroid, so it moves smoothly.

        A window that closes in on the resonance keeps the cavity's higher modes out.
        """
        accepted = np.maximum(1 - np.abs(self.reflection) ** 2, 1e-3) ** 8 * np.gradient(self.sweep)
        centre = self.frequencies.mean()
        for _ in range(8):
            window = np.exp(-(((self.sweep / centre - 1) / _TUNING_WINDOW) ** 4))
            centre = np.average(self.sweep, weights=accepted * window)
        return float(centre)

    @property
    def matched_radiation(self) -> Floats:
        """`radiation` with the mismatch taken out of the gain, which leaves it smooth."""
        radiation = self.radiation.copy()
        reflection = np.interp(self.frequencies, self.sweep, self.reflection)
        radiation[GAIN - AZIMUTH_WIDTH] -= _accepted_db(np.abs(reflection) ** 2)
        return radiation

    def curves(self, band: Floats) -> Floats:
        reflected = np.abs(np.interp(band, self.sweep, self.reflection)) ** 2
        coupled = np.interp(band, self.sweep, self.coupling) ** 2
        radiation = self.matched_radiation @ interpolation(self.frequencies, band)
        return stack_curves(reflected, coupled, radiation)


def stack_curves(reflected: Floats, coupled: Floats, matched_radiation: Floats) -> Floats:
    """Powers (..., B) and radiation figures (..., 4, B) as curves (..., 6, B)."""
    levels = to_db(np.stack([reflected, coupled], axis=-2))
    curves = np.concatenate([levels, matched_radiation], axis=-2)
    curves[..., GAIN, :] += _accepted_db(reflected)
    return curves


def interpolation(known: Floats, wanted: Floats) -> Floats:
    """The matrix (known, wanted) that interpolates linearly."""
    return np.array([np.interp(wanted, known, row) for row in np.eye(len(known))])


def radiation_figures(pattern: ElementPattern) -> Floats:
    """The two half-power beamwidths, and the realized gain and ellipticity at broadside."""
    field = pattern.field(BROADSIDE[None])[0]
    widths = [
        sum(_half_power_angle(pattern, sign * azimuth, sign * elevation) for sign in (-1, 1))
        for azimuth, elevation in ((1, 0), (0, 1))
    ]
    return np.array([*widths, to_db(total_power(field)), ellipticity_angle(field)])


def ellipticity_angle(field: Complexes) -> float:
    """sin 2ε = 2 Im(Ex* Ey) / |E|², in degrees: 0 linear, +45 left-handed, −45 right-handed."""
    sine = 2 * np.imag(field[0].conj() * field[1]) / total_power(field)
    return float(np.degrees(np.arcsin(np.clip(sine, -1, 1)) / 2))


def tilt_angle(field: Complexes) -> float:
    """Of the polarization's long axis from x toward y, in degrees within [0, 180)."""
    x, y = field
    double = np.arctan2(2 * np.real(x.conj() * y), abs(x) ** 2 - abs(y) ** 2)
    return float(np.degrees(double / 2).round(6) % 180)


def _half_power_angle(pattern: ElementPattern, azimuth: int, elevation: int) -> float:
    """Where a cut from broadside first falls to half its power there; at most the horizon."""
    power = total_power(pattern.field(from_azimuth_elevation(azimuth * _CUT, elevation * _CUT)))
    below = np.flatnonzero(power < power[0] / 2)
    if not len(below):
        return 90.0
    pair = [below[0], below[0] - 1]
    return float(np.degrees(np.interp(power[0] / 2, power[pair], _CUT[pair])))


def _accepted_db(reflected: Floats) -> Floats:
    return to_db(np.maximum(1 - reflected, 1e-3))
