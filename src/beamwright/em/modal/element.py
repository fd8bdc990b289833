"""One element on its matched line, as its neighbours see it."""

import math
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import (
    FREE_SPACE_IMPEDANCE,
    REFERENCE_IMPEDANCE,
    Complexes,
    Floats,
    wavenumber,
)
from beamwright.elements.spline_patch import SplinePatch
from beamwright.em.modal.aperture import CoaxialAperture
from beamwright.em.modal.cavity import LINE, Cavity
from beamwright.em.modal.half_space import radiation_admittance
from beamwright.em.modal.moments import polynomials
from beamwright.em.modal.slot import Slot

_LEAST_LOSS = 1e-9  # puts square roots on the right side of their cut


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
