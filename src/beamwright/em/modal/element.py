"""One element on its matched line, as its neighbours see it."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE, REFERENCE_IMPEDANCE
from beamwright.arrays.metrics import gauss
from beamwright.arrays.quantities import Complexes, Floats, wavenumber
from beamwright.elements.spline_patch import SplinePatch
from beamwright.em.modal.cavity import LINE, Cavity, CoaxialAperture
from beamwright.em.modal.moments import polynomials
from beamwright.em.modal.slot import HIGHEST_WAVENUMBER, MULTIPLICITIES, Slot, Waves, window

# Below the split y is singular at κ = k, but F is smooth and is interpolated from fixed nodes.
_SPLIT = 7.0
_NODES_BELOW, _NODES_ABOVE, _NODES_BESIDE_BRANCH = 14, 24, 12
_LEAST_LOSS = 1e-9  # puts square roots on the right side of their cut


def radiation_admittance(slot: Slot, wavenumbers: Floats) -> Complexes:
    """Shape (wavenumbers, functions, functions)."""
    total = np.zeros((), complex)
    for electric, weights in zip((False, True), _weights(wavenumbers[:, None]), strict=True):
        amplitudes = slot.amplitudes(_waves(), electric) * np.sqrt(MULTIPLICITIES)[:, None, None]
        parts = np.concatenate([amplitudes.real, amplitudes.imag]).swapaxes(0, 1)
        products = parts.mT @ parts
        total = total + np.tensordot(weights.real, products, 1)
        total = total + 1j * np.tensordot(weights.imag, products, 1)
    return total


def _weights(k: Floats) -> Complexes:
    """Of each node of `_waves`, for TM (y = k / k_z) and for TE (y = k_z / k)."""
    shares, steps = gauss(_NODES_BESIDE_BRANCH, 0, 1)
    # κ = k·sin t takes the singularity out, on a path along the real and then the imaginary axis.
    beyond = 1j * np.arccosh(_SPLIT / k)
    angles = np.hstack([np.pi / 2 * shares + 0 * k, np.pi / 2 + beyond * shares])
    arcs = np.hstack([np.pi / 2 * steps + 0 * k, beyond * steps])
    near, near_normal = (k * np.sin(angles)).real, k * np.cos(angles)
    nodes = chebvander(chebpts1(_NODES_BELOW), _NODES_BELOW - 1)
    shared = chebvander(2 * near / _SPLIT - 1, _NODES_BELOW - 1) @ np.linalg.inv(nodes)

    far, far_steps = gauss(_NODES_ABOVE, _SPLIT, HIGHEST_WAVENUMBER)
    far_normal = -1j * np.sqrt(far**2 - k**2)
    weights = []
    for power in (-1, 1):
        below = (near_normal / k) ** power * near * near_normal * arcs
        above = (far_normal / k) ** power * far * far_steps * window(far)
        weights.append(np.hstack([np.einsum("fq,fqn->fn", below, shared), above]))
    return np.array(weights, complex) / (2 * np.pi)


@cache
def _waves() -> Waves:
    above, _ = gauss(_NODES_ABOVE, _SPLIT, HIGHEST_WAVENUMBER)
    return Waves.at(np.append(_SPLIT * (chebpts1(_NODES_BELOW) + 1) / 2, above))


@dataclass(frozen=True, eq=False)
class Scatterer:
    """At each frequency. An incident field is the admittance times the moments that cause it."""

    reflection: Complexes  # (F,) when it stands alone
    transmission: Complexes  # (F, moments) for a unit wave on the line; and, reciprocally, back
    response: Complexes  # (F, moments, moments): an incident field gives minus this times itself


def scatterer(element: SplinePatch, frequencies: Floats, disc_radius: float) -> Scatterer:
    """Moments are taken on a disc of radius `disc_radius`, which holds the cavity."""
    radius, substrate, coax = element.cavity_radius, element.substrate, element.coax
    wavenumbers = wavenumber(1.0) * frequencies * radius
    lengths = math.hypot(*element.feed), coax.inner_radius, coax.outer_radius
    aperture = CoaxialAperture(*(length / radius for length in lengths))
    permittivity = substrate.permittivity * (1 - 1j * max(substrate.loss_tangent, _LEAST_LOSS))
    cavity = Cavity(substrate.thickness / radius, permittivity, aperture, wavenumbers)
    slot = Slot.of(element)

    admittance = cavity.admittance(slot)
    admittance[:, :LINE, :LINE] += radiation_admittance(slot, wavenumbers)
    line = FREE_SPACE_IMPEDANCE / REFERENCE_IMPEDANCE
    evanescent = -1j * np.sqrt((aperture.cutoff / wavenumbers) ** 2 - coax.permittivity + 0j)
    for place, load in enumerate((line, evanescent, evanescent), start=LINE):
        admittance[:, place, place] += load

    moments = slot.moments(polynomials(slot.points * radius / disc_radius)) * radius / disc_radius
    sides = np.pad(moments, [(0, -LINE), (0, 1)])
    sides[LINE, -1] = np.sqrt(2 * line)
    between = sides.T @ np.linalg.solve(admittance, sides)
    return Scatterer(between[:, -1, -1] - 1, between[:, -1, :-1], between[:, :-1, :-1])
