"""Cylindrical waves ψ = Jₘ(κr)·exp(jmφ), whose fields are ∇ψ/κ (TM) and ẑ × ∇ψ/κ (TE)."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import special

from beamwright.arrays.quantities import Bools, Floats, Ints

ORDERS = np.arange(21)
MULTIPLICITIES = np.where(ORDERS == 0, 1.0, 2.0)  # for a real field, −m repeats m
HIGHEST_WAVENUMBER = 40.0
RADIAL_TERMS = 30

_TAPER_FROM = 0.3  # of the highest wavenumber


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
