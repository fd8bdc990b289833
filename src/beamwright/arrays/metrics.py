"""Figures of merit of one beam. `field` takes directions (M, 3) to fields (M, P)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import brentq

from beamwright.arrays.directions import from_theta_phi, from_uv, ludwig3_basis
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power
from beamwright.arrays.regions import MainLobe

Field = Callable[[Floats], Complexes]

_SPARE_NODES = 24


def radiated_power(field: Field, diameter: float) -> float:
    """∮ G dΩ / 4π, the radiated over the incident power, of sources `diameter` wavelengths wide."""
    directions, solid_angles = _hemisphere(diameter)
    halves = (total_power(field(half)) for half in (directions, directions * (1, 1, -1)))
    return float(sum(halves) @ solid_angles / (4 * np.pi))


def beamwidths(field: Field, direction: Floats, diameter: float) -> Floats:
    """Half-power widths in radians, in the planes that hold x and y at broadside.

    A width is NaN where the power never halves, as across a line array.
    """
    axes = ludwig3_basis(direction)
    return np.array([_beamwidth(field, direction, axis, diameter) for axis in axes])


def beam_collection_efficiency(
    field: Field, direction: Floats, main_lobe: MainLobe, diameter: float
) -> float:
    """∬ |f|² du dv over the main lobe, over that of the visible disc (Aslan et al., Eq. 19)."""
    directions, solid_angles = _hemisphere(diameter)
    whole = total_power(field(directions)) @ (solid_angles * directions[:, 2])

    spokes = 2 * int(np.pi * diameter) + 8 * _SPARE_NODES
    rim = main_lobe.rim(direction).at(np.arange(spokes) / spokes)[:, :2]
    visible = rim / np.maximum(np.linalg.norm(rim, axis=1, keepdims=True), 1)
    rim = (visible - direction[:2]) @ (1, 1j)
    # The rim is periodic, so its spectrum gives the area that each spoke sweeps.
    tangents = np.fft.ifft(1j * np.fft.fftfreq(spokes, 1 / spokes) * np.fft.fft(rim))
    swept = np.abs((rim.conj() * tangents).imag) * 2 * np.pi / spokes
    radii, weights = gauss(int(np.pi * diameter * np.abs(rim).max()) + _SPARE_NODES // 2, 0, 1)
    points = np.outer(radii, rim).ravel() + direction[:2] @ (1, 1j)
    inside = total_power(field(from_uv(points.real, points.imag)))
    return float(inside @ np.outer(weights * radii, swept).ravel() / whole)


def circular_components(field: Complexes) -> tuple[Floats, Floats]:
    """The right- and the left-handed power of Ludwig-3 fields (..., 2)."""
    along_x, along_y = field[..., 0], field[..., 1]
    return np.abs(along_x + 1j * along_y) ** 2 / 2, np.abs(along_x - 1j * along_y) ** 2 / 2


def axial_ratio_db(field: Complexes) -> Floats:
    """20 log₁₀ of the polarization ellipse's major over its minor axis: 0 for a circle."""
    right, left = np.sqrt(circular_components(field))
    return to_db((right + left) ** 2) - to_db((right - left) ** 2)


@cache
def gauss(count: int, low: float, high: float) -> tuple[Floats, Floats]:
    """The nodes and the weights of Gauss-Legendre quadrature from `low` to `high`."""
    nodes, weights = leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def _hemisphere(diameter: float) -> tuple[Floats, Floats]:
    """Directions and solid angles that integrate a power pattern over the front."""
    theta, weights = gauss(int(np.pi * diameter) + _SPARE_NODES, 0, np.pi / 2)
    around = 4 * (int(np.pi * diameter / 2) + _SPARE_NODES // 2)
    directions = from_theta_phi(theta[:, None], 2 * np.pi * np.arange(around) / around)
    solid_angles = weights * np.sin(theta) * 2 * np.pi / around
    return directions.reshape(-1, 3), np.repeat(solid_angles, around)


def _beamwidth(field: Field, direction: Floats, axis: Floats, diameter: float) -> float:
    def power(angles: Floats) -> Floats:
        directions = np.outer(np.cos(angles), direction) + np.outer(np.sin(angles), axis)
        return total_power(field(directions))

    angles = np.linspace(-np.pi, np.pi, 2 * int(100 * (diameter + 2)) + 1)
    powers, top = power(angles), len(angles) // 2
    # The element's pattern pulls the top of a scanned beam a little toward broadside.
    for sense in (1, -1):
        while 0 < top < len(angles) - 1 and powers[top + sense] > powers[top]:
            top += sense
    half = powers[top] / 2
    low = np.flatnonzero(powers < half)
    before, after = low[low < top], low[low > top]
    if not (len(before) and len(after)):
        return np.nan
    brackets = (angles[n : n + 2] for n in (before[-1], after[0] - 1))
    left, right = (brentq(lambda at: power(np.array([at]))[0] - half, *ends) for ends in brackets)
    return float(right - left)
