"""Lossless elements with a closed-form pattern and no polarization."""

from dataclasses import dataclass

import numpy as np
from scipy.special import beta

from beamwright.arrays.quantities import Complexes, Floats


@dataclass(frozen=True)
class Isotropic:
    """An element that radiates equally in all directions, so that a beam is the array factor.

    Its gain is 0 dBi, behind the array as well as in front, and it has no polarization.

    Example:
        >>> bw.Isotropic().field(np.array([[0.0, 0.0, 1.0]]))
        array([[1.+0.j]])
    """

    source = "analytic"

    def field(self, directions: Floats) -> Complexes:
        """The root of the gain, shape (M, 1), toward unit vectors of shape (M, 3)."""
        return np.ones((len(directions), 1), complex)


@dataclass(frozen=True)
class Cosine:
    """A lossless element whose power pattern is cosᵃ(az)·cosᵇ(el) in front, and zero behind.

    With a = b = n the pattern is cosⁿθ. The exponents are those of power, not of field: the field
    cos θ has a = b = 2. The element has no polarization.

    Args:
        azimuth_exponent: a, for the angle in the plane of x and z; 0 or more.
        elevation_exponent: b, for the angle out of that plane toward y; 0 or more.

    Example:
        >>> round(bw.Cosine(2, 2).peak_gain, 6)
        6.0
    """

    azimuth_exponent: float
    elevation_exponent: float
    source = "analytic"

    @property
    def peak_gain(self) -> float:
        """The gain at broadside, as a power ratio: 4π / ∬ cosᵃ(az) cosᵇ⁺¹(el) d(az) d(el)."""
        across = beta(0.5, (self.azimuth_exponent + 1) / 2)
        return float(4 * np.pi / (across * beta(0.5, self.elevation_exponent / 2 + 1)))

    def field(self, directions: Floats) -> Complexes:
        """The root of the gain, shape (M, 1), toward unit vectors of shape (M, 3)."""
        x, z = directions[:, 0], directions[:, 2]
        cos_elevation = np.hypot(x, z)
        cos_azimuth = np.maximum(z, 0) / np.maximum(cos_elevation, 1e-300)
        power = cos_azimuth**self.azimuth_exponent * cos_elevation**self.elevation_exponent
        return np.sqrt(self.peak_gain * power * (z > -1e-12)).astype(complex)[:, None]
