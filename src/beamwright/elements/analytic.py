"""Lossless elements with a closed-form pattern and no polarization."""

from dataclasses import dataclass

import numpy as np
from scipy.special import beta

from beamwright.arrays.quantities import Complexes, Floats


@dataclass(frozen=True)
class Isotropic:
    source = "analytic"

    def field(self, directions: Floats) -> Complexes:
        return np.ones((len(directions), 1), complex)


@dataclass(frozen=True)
class Cosine:
    """The *power* pattern cosᵃ(az)·cosᵇ(el) in front, nothing behind; cosⁿθ when a = b = n."""

    azimuth_exponent: float
    elevation_exponent: float
    source = "analytic"

    @property
    def peak_gain(self) -> float:
        """4π / ∬ cosᵃ(az) cosᵇ⁺¹(el) d(az) d(el)."""
        across = beta(0.5, (self.azimuth_exponent + 1) / 2)
        return float(4 * np.pi / (across * beta(0.5, self.elevation_exponent / 2 + 1)))

    def field(self, directions: Floats) -> Complexes:
        x, z = directions[:, 0], directions[:, 2]
        cos_elevation = np.hypot(x, z)
        cos_azimuth = np.maximum(z, 0) / np.maximum(cos_elevation, 1e-300)
        power = cos_azimuth**self.azimuth_exponent * cos_elevation**self.elevation_exponent
        return np.sqrt(self.peak_gain * power * (z > -1e-12)).astype(complex)[:, None]
