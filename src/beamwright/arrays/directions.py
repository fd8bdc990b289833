"""Directions are unit vectors, shape (..., 3). These convert from and to the usual angles."""

import numpy as np
from numpy.typing import ArrayLike

from beamwright.arrays.quantities import Complexes, Floats

BROADSIDE = np.array([0.0, 0.0, 1.0])


def from_uv(u: ArrayLike, v: ArrayLike) -> Floats:
    """Turn direction cosines into unit vectors in front of the array.

    Args:
        u: sin θ cos φ.
        v: sin θ sin φ.

    Returns:
        Unit vectors, shape (..., 3). Outside the visible disc they are longer than 1, with z = 0.

    Example:
        >>> bw.from_uv(0.6, 0)
        array([0.6, 0. , 0.8])
    """
    u, v = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
    return np.stack([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))], axis=-1)


def from_theta_phi(theta: ArrayLike, phi: ArrayLike) -> Floats:
    """Turn spherical angles into unit vectors.

    Args:
        theta: The angle from +z, in radians.
        phi: The angle from +x toward +y, in radians.

    Returns:
        Unit vectors, shape (..., 3).

    Example:
        >>> bw.from_theta_phi(np.radians(30), 0).round(3)
        array([0.5  , 0.   , 0.866])
    """
    theta, phi = np.broadcast_arrays(theta, phi)
    sine = np.sin(theta)
    return np.stack([sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)], axis=-1)


def from_azimuth_elevation(azimuth: ArrayLike, elevation: ArrayLike) -> Floats:
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    cosine = np.cos(elevation)
    return np.stack([np.sin(azimuth) * cosine, np.sin(elevation), np.cos(azimuth) * cosine], -1)


def to_theta_phi(directions: Floats) -> tuple[Floats, Floats]:
    """θ in [0, π] and φ in [0, 2π]."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi)


def to_azimuth_elevation(directions: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))


def distinct(directions: Floats) -> Floats:
    """The directions as rows (M, 3), in their order, without repeats."""
    rows = directions.reshape(-1, 3)
    return rows[np.sort(np.unique(rows.round(9) + 0.0, axis=0, return_index=True)[1])]


def spherical_to_ludwig3(field: Complexes, phi: ArrayLike) -> Complexes:
    """(Eθ, Eφ) on the last axis to the components that lie along x and y at broadside."""
    cosine, sine = np.cos(phi), np.sin(phi)
    first, second = field[..., 0], field[..., 1]
    return np.stack([first * cosine - second * sine, first * sine + second * cosine], axis=-1)


def ludwig3_to_spherical(field: Complexes, phi: ArrayLike) -> Complexes:
    return spherical_to_ludwig3(field, -np.asarray(phi))


def ludwig3_basis(directions: Floats) -> Floats:
    """The two Ludwig-3 unit vectors at each direction, shape (..., 2, 3)."""
    theta, phi = to_theta_phi(directions)
    along_theta = from_theta_phi(theta + np.pi / 2, phi)
    along_phi = from_theta_phi(np.pi / 2, phi + np.pi / 2)
    vectors = spherical_to_ludwig3(np.stack([along_theta, along_phi], -1), phi[..., None])
    return np.ascontiguousarray(vectors.mT, float)
