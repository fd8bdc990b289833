"""The field in the slot about a patch, as a few dozen functions that fit its edges.

With r = a(φ) + s·(1 − a(φ)) from the outline a to the cavity wall, they are f(s)·g(φ)·∇s and
f(s)·g(φ)·∇φ. Each f has the singularities of a sheet's edge and of a right-angled wall, and the
two families together hold every static field, as a stable expansion must.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import special

from beamwright.arrays.quantities import Bools, Complexes, Floats, Ints
from beamwright.elements.patch import unit_vectors
from beamwright.elements.spline_patch import SplinePatch

ORDERS = np.arange(21)
MULTIPLICITIES = np.where(ORDERS == 0, 1.0, 2.0)  # for a real field, −m repeats m
HIGHEST_WAVENUMBER = 40.0
RADIAL_TERMS = 30

_TAPER_FROM = 0.3  # of the highest wavenumber
_ANGLES = 2 * np.pi * np.arange(64) / 64  # from the feed
_POINTS_ACROSS, _DEGREE_ACROSS = 14, 2
_LEAST_HARMONICS = 5
_AT_WALL, _AT_EDGE = -1 / 3, -1 / 2  # the powers of the distance that the normal field goes with


@dataclass(frozen=True, eq=False)
class Waves:
    """Jₘ₋₁(κr) and Jₘ₊₁(κr) as Chebyshev series in 2r − 1: shape (orders, wavenumbers, terms)."""

    below: Floats
    above: Floats

    @classmethod
    def at(cls, wavenumbers: Floats) -> Self:
        """The same `wavenumbers` for every order, or a row for each."""
        nodes = chebpts1(RADIAL_TERMS)
        to_series = np.linalg.inv(chebvander(nodes, RADIAL_TERMS - 1)).T
        orders, arguments = ORDERS[:, None, None], wavenumbers[..., None] * (nodes + 1) / 2
        return cls(*(special.jv(orders + step, arguments) @ to_series for step in (-1, 1)))


@dataclass(frozen=True, eq=False)
class Modes:
    """The TM or the TE modes of a round waveguide. Each is a pair, as cos mφ and sin mφ."""

    waves: Waves
    kept: Bools  # (orders, roots): the entries of `waves` that the arrays below belong to
    orders: Ints
    cutoffs: Floats
    scales: Floats  # that give each unit power, with the weight of `window`


@cache
def waveguide_modes(transverse_electric: bool) -> Modes:
    count, orders = int(HIGHEST_WAVENUMBER / np.pi) + 1, ORDERS[:, None]
    if transverse_electric:
        roots = np.array([special.jnp_zeros(order, count) for order in ORDERS])
        powers = np.pi * (1 - (orders / roots) ** 2) * special.jv(orders, roots) ** 2
    else:
        roots = np.array([special.jn_zeros(order, count) for order in ORDERS])
        powers = np.pi * special.jvp(orders, roots) ** 2
    kept = roots < HIGHEST_WAVENUMBER
    scales = np.sqrt(MULTIPLICITIES[:, None] * window(roots) / powers)
    return Modes(Waves.at(roots), kept, np.nonzero(kept)[0], roots[kept], scales[kept])


def window(wavenumbers: Floats) -> Floats:
    """Weights that end a sum over waves smoothly, and make up for the tail that is left out.

    An edge's field makes the terms fall only as 1/κ², so an abrupt cut is several per cent off.
    """
    shares = np.linspace(_TAPER_FROM, 1, 501)
    taper, bump = (np.trapezoid(part / shares**2, shares) for part in _taper_and_bump(shares))
    own_taper, own_bump = _taper_and_bump(wavenumbers / HIGHEST_WAVENUMBER)
    return own_taper + (1 / _TAPER_FROM - taper) / bump * own_bump


def _taper_and_bump(shares: Floats) -> tuple[Floats, Floats]:
    angles = np.pi * np.clip((shares - _TAPER_FROM) / (1 - _TAPER_FROM), 0, 1)
    return np.cos(angles / 2) ** 2, np.sin(angles) ** 2


@dataclass(frozen=True, eq=False)
class Slot:
    """Samples have the shape (angles, functions across, points across), and hold their area."""

    feed_angle: float
    radii: Floats  # (angles, points across)
    radial: Floats
    azimuthal: Floats
    around: Floats  # (functions around, angles)

    @classmethod
    def of(cls, element: SplinePatch) -> Self:
        places, normal, tangential = _functions_across()
        angles = element.feed_angle + _ANGLES
        edge = np.exp(element.log_radius(angles))[:, None, None] / element.cavity_radius
        slope = edge * element.log_radius(angles, 1)[:, None, None]
        radii = edge + (1 - edge) * places
        harmonics = np.arange(1, max(len(element.control_points) // 2 + 1, _LEAST_HARMONICS) + 1)
        phases = np.outer(harmonics, _ANGLES)
        return cls(
            element.feed_angle,
            radii[:, 0],
            np.concatenate([normal * radii, 0 * tangential * radii], axis=1),
            np.concatenate([-normal * slope * (1 - places), tangential * (1 - edge)], axis=1),
            np.vstack([np.ones_like(_ANGLES), np.cos(phases), np.sin(phases)]) * _ANGLES[1],
        )

    @property
    def points(self) -> Floats:
        """(angles, points across, 2) in the array's frame."""
        return self.radii[..., None] * unit_vectors(self.feed_angle + _ANGLES)[:, None]

    def moments(self, weights: Floats) -> Floats:
        """∫ Eₓ·w and ∫ E_y·w, side by side, for weights (angles, points across, W) at `points`."""
        cosine, sine = unit_vectors(self.feed_angle + _ANGLES).T[..., None, None]
        along_x = (self.radial * cosine - self.azimuthal * sine) @ weights
        along_y = (self.radial * sine + self.azimuthal * cosine) @ weights
        summed = np.tensordot(self.around, np.concatenate([along_x, along_y], axis=-1), 1)
        return summed.reshape(-1, summed.shape[-1])

    def amplitudes(self, waves: Waves, transverse_electric: bool) -> Complexes:
        """∫ E·e* for each wave's field e, with φ from the feed: (orders, waves, functions)."""
        left, right = self._circular_series
        below, above = (waves.below @ left).view(complex), (waves.above @ right).view(complex)
        return 0.5j * (below + above) if transverse_electric else (below - above) / 2

    @cached_property
    def _circular_series(self) -> tuple[Floats, Floats]:
        """∫ (Eᵣ ∓ jE_φ)·Tₙ(2r − 1)·exp(−jmφ), viewed as real so that products stay real."""
        terms = chebvander(2 * self.radii - 1, RADIAL_TERMS - 1)
        turning = np.exp(-1j * np.outer(ORDERS, _ANGLES))[:, None] * self.around
        sums = (np.tensordot(turning, part @ terms, 1) for part in (self.radial, self.azimuthal))
        radial, azimuthal = (each.reshape(len(ORDERS), -1, RADIAL_TERMS).mT for each in sums)
        left, right = (np.ascontiguousarray(radial + sign * azimuthal) for sign in (-1j, 1j))
        return left.view(float), right.view(float)


@cache
def _functions_across() -> tuple[Floats, Floats, Floats]:
    """Gauss-Jacobi points s, and the two families of f there, times the points' weights."""
    nodes, weights = special.roots_jacobi(_POINTS_ACROSS, _AT_WALL, _AT_EDGE)
    degrees = np.arange(_DEGREE_ACROSS + 1)[:, None]
    normal = special.eval_jacobi(degrees, _AT_WALL, _AT_EDGE, nodes)
    tangential = special.eval_jacobi(degrees[:-1], _AT_WALL + 1, _AT_EDGE + 1, nodes)
    return (nodes + 1) / 2, normal * weights, tangential * (1 - nodes**2) * weights
