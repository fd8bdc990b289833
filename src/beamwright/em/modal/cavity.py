"""The cavity with its probe, as an admittance between the slot and the coaxial aperture.

The probe's current is a series in cos(nπz/h). Its first term may also vary around the probe, which
is how a thick probe keeps the magnetic field out. Sums over modes converge too slowly for what the
probe and the line's own mode do to themselves, so those come from the disc's Green's function.

The fields in the coaxial aperture, and the probe's currents, against waveguide modes.

The aperture holds the line's own mode and the two TE₁₁, which the cavity's magnetic field draws
down into it. The probe lies on φ = 0. Graf's theorem gives each mode about the probe's axis.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special
from scipy.optimize import brentq

from beamwright.arrays.quantities import Complexes, Floats, Ints
from beamwright.em.modal.slot import MULTIPLICITIES, Modes, Slot, waveguide_modes

LINE = -3  # the place of the line's own mode among the unknowns; the two TE₁₁ follow it

_TERMS = np.arange(12)  # of the probe's current
_TERMS_THAT_REACH_THE_WALL = 2
_WALL_ORDERS = np.arange(10)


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
        first = special.jvp(1, x * ratio) * special.yvp(1, x)
        return float(first - special.yvp(1, x * ratio) * special.jvp(1, x))

    cutoff = float(brentq(slope_at_outer_wall, 1.8 / (1 + ratio), 2.2 / (1 + ratio)))
    walls = cutoff * np.array([1, ratio])
    values = special.j1(walls) * special.yvp(1, cutoff) - special.y1(walls) * special.jvp(1, cutoff)
    inner, outer = values / np.sqrt(np.pi / 2 * ((walls**2 - 1) * values**2) @ (-1, 1))
    return cutoff, (float(inner), float(outer))


@dataclass(frozen=True, eq=False)
class Cavity:
    height: float
    permittivity: complex
    aperture: CoaxialAperture
    wavenumbers: Floats  # in free space

    def admittance(self, slot: Slot) -> Complexes:
        """Shape (wavenumbers, unknowns, unknowns): the slot's functions, then the aperture's."""
        magnetic, electric = (self._amplitudes(slot, kind) for kind in (False, True))
        empty = self._through_modes(*magnetic, False) + self._through_modes(*electric, True)
        empty[:, LINE, LINE] = self._line_on_itself()
        voltages = self._voltages_on_probe(*magnetic)
        return empty + voltages.mT @ np.linalg.solve(self._probe_impedance(), voltages)

    def _amplitudes(self, slot: Slot, transverse_electric: bool) -> tuple[Floats, Floats]:
        """In the lid and in the floor, each (modes as cos and then as sin, unknowns there)."""
        modes = waveguide_modes(transverse_electric)
        lid = slot.amplitudes(modes.waves, transverse_electric)[modes.kept] * modes.scales[:, None]
        floor = self.aperture.amplitudes(modes, transverse_electric)
        return np.vstack([lid.real, -lid.imag]), np.concatenate(floor)

    def _through_modes(self, lid: Floats, floor: Floats, transverse_electric: bool) -> Complexes:
        """Each mode is a length of line: −j·y·cot βh at either end, and j·y·csc βh between."""
        k, cutoffs = self.wavenumbers[:, None], waveguide_modes(transverse_electric).cutoffs
        beta = -1j * np.sqrt(np.tile(cutoffs, 2) ** 2 - self.permittivity * k**2)
        own = beta / k if transverse_electric else self.permittivity * k / beta
        fading = np.exp(-1j * beta * self.height)
        same, other = own * (1 + fading**2) / (1 - fading**2), -2 * own * fading / (1 - fading**2)
        between = _weighted(lid, other, floor)
        at_lid, at_floor = _weighted(lid, same, lid), _weighted(floor, same, floor)
        return np.block([[at_lid, between], [between.mT, at_floor]])

    def _voltages_on_probe(self, lid: Floats, floor: Floats) -> Complexes:
        """(wavenumbers, currents, unknowns). The last two currents vary around the probe."""
        modes = waveguide_modes(False)
        cutoffs, on_probe = np.tile(modes.cutoffs, 2), np.concatenate(self.aperture.on_probe(modes))
        terms = np.append(_TERMS, [0, 0])
        patterns = on_probe.T[np.append(0 * _TERMS, [1, 2])] * cutoffs
        weights = patterns / (cutoffs**2 - self._radial[:, terms, None] ** 2)
        voltages = np.concatenate([(-1) ** terms[:, None] * (weights @ lid), -weights @ floor], -1)
        (inner, between, _), charge = self._rings, self.aperture.charge
        zeroth, first = self._on_walls
        voltages[:, :-2, LINE] = charge * (inner - between)
        voltages[:, -2, LINE] = charge * (zeroth[0] - zeroth[1]) * first * self._echoes[0, 1, :, 0]
        return voltages

    def _probe_impedance(self) -> Complexes:
        k, radial = self.wavenumbers[:, None], self._radial
        greens = np.zeros((len(k), len(_TERMS) + 2, len(_TERMS) + 2), complex)
        on_probe = self._rings[0] * radial**2 / (self.permittivity * k**2)
        greens[:, _TERMS, _TERMS] = on_probe / MULTIPLICITIES[_TERMS]
        zeroth, first = self._on_walls
        direct = -0.5j * first * special.hankel2(1, radial[:, 0] * self.aperture.inner)
        for place in (-2, -1):
            greens[:, place, place] = direct + first**2 * self._echoes[place, place, :, 0]
        greens[:, 0, -2] = greens[:, -2, 0] = zeroth[0] * first * self._echoes[0, 1, :, 0]
        return 1j * k[..., None] * self.height * greens

    def _line_on_itself(self) -> Complexes:
        (inner, between, outer), charge = self._rings, self.aperture.charge
        terms = MULTIPLICITIES[_TERMS] * (inner - 2 * between + outer) / self._radial**2
        inside = self._radial[:, 0]
        total = charge * terms.sum(axis=1) / self.height
        # The static parts of all terms sum to a shorted length of the line.
        total -= 1 / (inside * np.tan(inside * self.height))
        return 1j * self.permittivity * self.wavenumbers * charge * total

    @cached_property
    def _radial(self) -> Complexes:
        """(wavenumbers, terms): the wavenumber with which each term spreads from the probe."""
        upright = np.pi * _TERMS / self.height
        return np.sqrt(self.permittivity * self.wavenumbers[:, None] ** 2 - upright**2)

    @cached_property
    def _on_walls(self) -> tuple[Complexes, Complexes]:
        """For the first term: J₀ at both of the line's radii, and J₁ at the probe's."""
        arguments = np.outer([self.aperture.inner, self.aperture.outer], self._radial[:, 0])
        return special.jv(0, arguments), special.jv(1, arguments[0])

    @cached_property
    def _echoes(self) -> Complexes:
        """(3, 3, wavenumbers, terms): what the wall returns, between J₀, J₁·cos and J₁·sin."""
        radial, orders = self._radial[:, :_TERMS_THAT_REACH_THE_WALL, None], _WALL_ORDERS
        wall = 0.25j * MULTIPLICITIES[orders] * special.hankel2(orders, radial)
        parts = about_axis(orders, radial * self.aperture.offset)
        return np.einsum("pftm,qftm,ftm->pqft", parts, parts, wall / special.jv(orders, radial))

    @cached_property
    def _rings(self) -> list[Complexes]:
        """The Green's function between rings at the inner and inner, outer; and outer radii."""
        radii = np.array([self.aperture.inner, self.aperture.outer])[:, None, None] * self._radial
        regular, outgoing = special.jve(0, radii), special.hankel2e(0, radii)
        near = special.jv(0, radii[..., :_TERMS_THAT_REACH_THE_WALL])
        rings = []
        for first, second in ((0, 0), (0, 1), (1, 1)):
            scale = np.exp(np.abs(radii[first].imag) - 1j * radii[second])
            greens = -0.25j * regular[first] * outgoing[second] * scale
            greens[:, : near.shape[-1]] += near[first] * near[second] * self._echoes[0, 0]
            rings.append(greens)
        return rings


def _weighted(left: Floats, weights: Complexes, right: Floats) -> Complexes:
    """leftᵀ·diag(w)·right for each row w, in real products."""
    real, imaginary = ((left.T * part[:, None]) @ right for part in (weights.real, weights.imag))
    return real + 1j * imaginary
