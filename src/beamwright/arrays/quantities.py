"""Array types, wavelengths and decibels."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamwright.arrays.constants import SPEED_OF_LIGHT

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Pitch = tuple[float, float]  # along x and y

_POWER_FLOOR = 1e-30


def wavelength(frequency: float) -> float:
    """Give the wavelength in free space.

    Args:
        frequency: The frequency in hertz.

    Returns:
        The wavelength in metres.

    Example:
        >>> round(bw.wavelength(28e9), 5)
        0.01071
    """
    return SPEED_OF_LIGHT / frequency


def wavenumber(frequency: float) -> float:
    return 2 * np.pi * frequency / SPEED_OF_LIGHT


def to_db(power: ArrayLike) -> Floats:
    """10 log₁₀ of a *power* ratio; an exact null reads −300 dB."""
    return 10 * np.log10(np.maximum(power, _POWER_FLOOR))


def from_db(level: float) -> float:
    """The *power* ratio of a level in dB."""
    return float(10 ** (level / 10))


def total_power(field: Complexes) -> Floats:
    """|field|² summed over the last axis, the polarizations."""
    return np.sum(field.real**2 + field.imag**2, axis=-1)
