"""A slot's field, as its moments against polynomials on a disc. Those are all a neighbour sees."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.elements.patch import unit_vectors

_DEGREE = 6
_RINGS, _SPOKES = _DEGREE + 1, 24
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class _Disc:
    points: Floats  # (K, 2)
    orthonormal: Floats  # from products of Legendre polynomials
    fit: Floats  # (polynomials, K): the coefficients of a function sampled at the points
    curl: Floats  # the moments of ẑ·∇ × E, from those of Eₓ and E_y


def polynomials(points: Floats) -> Floats:
    """Orthonormal on the unit disc: shape (..., polynomials)."""
    return _products(points) @ _disc().orthonormal


def mutual_admittance(offset: Floats, wavenumber: float) -> Complexes:
    """Between the moments of two discs: jk ∬ (E·E′ − ∇×E·∇×E′ / k²)·exp(−jkd) / 2πd."""
    disc = _disc()
    distances = np.linalg.norm(disc.points[:, None] - disc.points + offset, axis=-1)
    phases = (wavenumber * distances).astype(np.float32)
    waves = (part(phases) / (2 * np.pi * distances) for part in (np.cos, np.sin))
    real, imaginary = (disc.fit @ wave @ disc.fit.T for wave in waves)
    greens = real - 1j * imaginary
    charges = disc.curl.T @ greens @ disc.curl
    return 1j * (wavenumber * np.kron(np.eye(2), greens) - charges / wavenumber)


def plane_waves(wave_vectors: Floats) -> Complexes:
    """(directions, polynomials): what each moment adds to ∫ E·exp(+jk·r)."""
    phases: Complexes = np.exp(1j * (wave_vectors @ _disc().points.T))
    return phases @ _disc().fit.T


@cache
def _disc() -> _Disc:
    squares, weights = leggauss(_RINGS)
    spokes = unit_vectors(2 * np.pi * np.arange(_SPOKES) / _SPOKES)
    points = (np.sqrt((squares + 1) / 2)[:, None, None] * spokes).reshape(-1, 2)
    products, weights = _products(points), np.repeat(weights, _SPOKES)
    orthonormal = np.linalg.inv(np.linalg.cholesky(products.T * weights @ products)).T
    fit = (products @ orthonormal).T * weights
    changes = (_products(points + step) - _products(points - step) for step in _STEP * np.eye(2))
    by_x, by_y = ((fit @ change @ orthonormal).T / (2 * _STEP) for change in changes)
    return _Disc(points, orthonormal, fit, np.hstack([by_y, -by_x]))


def _products(points: Floats) -> Floats:
    x, y = legvander(points[..., 0], _DEGREE), legvander(points[..., 1], _DEGREE)
    first, second = np.nonzero(np.add.outer(range(_DEGREE + 1), range(_DEGREE + 1)) <= _DEGREE)
    return x[..., first] * y[..., second]
