"""The fields in the coaxial aperture, and the probe's currents, against waveguide modes.

The aperture holds the line's own mode and the two TE₁₁, which the cavity's magnetic field draws
down into it. The probe lies on φ = 0. Graf's theorem gives each mode about the probe's axis.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special
from scipy.optimize import brentq

from beamwright.arrays.quantities import Complexes, Floats, Ints
from beamwright.em.modal.waves import Modes


@dataclass(frozen=True)
class CoaxialAperture:
    offset: float  # of its axis from the cavity's
    inner: float
    outer: float

    @property
    def charge(self) -> float:
        """Of the line's own mode, for each unit of length, voltage and permittivity."""
        return float(2 * np.pi / np.log(self.outer / self.inner))

    @property
    def cutoff(self) -> float:
        """Of TE₁₁."""
        return _te11(round(self.outer / self.inner, 9))[0] / self.inner

    def amplitudes(self, modes: Modes, transverse_electric: bool) -> Floats:
        """(cos and sin, modes, 3): of the line's mode at 1 V, and of TE₁₁ as cos and sin."""
        cutoffs, radii = modes.cutoffs, np.array([self.inner, self.outer])
        level, as_cosine, as_sine = about_axis(modes.orders, cutoffs * self.offset)
        arguments = np.outer(cutoffs, radii)
        zeroth, first = special.j0(arguments), special.j1(arguments)
        at_walls = np.pi * np.array(_te11(round(self.outer / self.inner, 9))[1]) * (-1, 1)
        amplitudes = np.zeros((2, len(cutoffs), 3))
        if transverse_electric:
            overlaps = (arguments * zeroth - first) @ at_walls / (1 - (cutoffs / self.cutoff) ** 2)
            amplitudes[0, :, 1], amplitudes[1, :, 2] = as_cosine * overlaps, as_sine * overlaps
        else:
            overlaps = first @ at_walls
            amplitudes[0, :, 0] = self.charge * level * (zeroth @ (-1, 1))
            amplitudes[1, :, 1], amplitudes[0, :, 2] = as_sine * overlaps, -as_cosine * overlaps
        return amplitudes * (modes.scales / cutoffs)[:, None]

    def on_probe(self, modes: Modes) -> Floats:
        """(cos and sin, modes, 3): the parts of ψ that go as 1, cos and sin about the probe."""
        level, as_cosine, as_sine = about_axis(modes.orders, modes.cutoffs * self.offset)
        arguments, values = modes.cutoffs * self.inner, np.zeros((2, len(modes.cutoffs), 3))
        values[0, :, 0] = level * special.j0(arguments)
        values[0, :, 1], values[1, :, 2] = np.array([as_cosine, as_sine]) * special.j1(arguments)
        return values * modes.scales[:, None]


def about_axis(orders: Ints, arguments: Floats | Complexes) -> np.ndarray:
    """The coefficients of J₀ and J₁·cos in Jₘ·cos mφ, and of J₁·sin in Jₘ·sin mφ."""
    level, slope = special.jv(orders, arguments), special.jv(orders + 1, arguments)
    across = 2 * orders * level / arguments
    return np.array([level, across - 2 * slope, across])


@cache
def _te11(ratio: float) -> tuple[float, tuple[float, float]]:
    """The cutoff in inner radii, and χ at both walls, where E = ẑ × ∇(χ·cos) has unit power."""

    def slope_at_outer_wall(x: float) -> float:
        inner, outer = x, x * ratio
        return float(
            special.jvp(1, outer) * special.yvp(1, inner)
            - special.yvp(1, outer) * special.jvp(1, inner)
        )

    cutoff = float(brentq(slope_at_outer_wall, 1.8 / (1 + ratio), 2.2 / (1 + ratio)))
    walls = cutoff * np.array([1, ratio])
    values = special.j1(walls) * special.yvp(1, cutoff) - special.y1(walls) * special.jvp(1, cutoff)
    inner, outer = values / np.sqrt(np.pi / 2 * ((walls**2 - 1) * values**2) @ (-1, 1))
    return cutoff, (float(inner), float(outer))
