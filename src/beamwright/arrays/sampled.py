"""Patterns known on a grid of θ and φ, simulated or imported, and splines through them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from beamwright.arrays.array_factor import position_phases
from beamwright.arrays.directions import from_theta_phi, to_theta_phi
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import summed_beam
from beamwright.arrays.quantities import Complexes, Floats, wavelength

# A cubic spline needs about this many samples in a period to hold an error of −60 dB.
_SAMPLES_PER_PERIOD = 8
_WRAP = 6


def resolving_step(radius_in_wavelengths: float) -> float:
    """The step at which a spline follows the field of any currents within this radius."""
    return float(min(1 / (_SAMPLES_PER_PERIOD * max(radius_in_wavelengths, 1)), np.radians(3.0)))


@dataclass(frozen=True, eq=False)
class AngularGrid:
    """Rising θ within [0, π], and rising φ that goes once round [0, 2π) with no repeated end."""

    theta: Floats
    phi: Floats

    @classmethod
    def regular(cls, step: float, theta_max: float = np.pi) -> "AngularGrid":
        """About `step` apart, with samples on the horizon and in both principal planes."""
        quarter = int(np.ceil(np.pi / 2 / step - 1e-9))
        step = np.pi / 2 / quarter
        theta, phi = (np.arange(n, dtype=float) for n in (round(theta_max / step) + 1, 4 * quarter))
        return cls(theta * step, phi * step)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.theta), len(self.phi)

    def directions(self) -> Floats:
        return from_theta_phi(self.theta[:, None], self.phi)

    def solid_angles(self) -> Floats:
        """Quadrature weights: the trapezoidal rule in φ and in cos θ."""
        bands = np.abs(np.diff(np.cos(self.theta)))
        gaps = np.diff(self.phi, append=self.phi[0] + 2 * np.pi)
        return np.outer(np.append(bands, 0) + np.append(0, bands), gaps + np.roll(gaps, 1)) / 4

    def spline(self, values: Complexes) -> Callable[[Floats], Complexes]:
        """Interpolate `values`, shape (θ, φ, ...). The field is zero beyond the sampled θ."""
        # Wrapping a few columns round is much faster than SciPy's periodic spline, and as good.
        turns, columns = np.divmod(np.arange(-_WRAP, len(self.phi) + _WRAP + 1), len(self.phi))
        wrapped = self.phi[columns] + 2 * np.pi * turns
        around = make_interp_spline(wrapped, values[:, columns], axis=1)
        down = make_interp_spline(self.theta, around.c, k=min(3, len(self.theta) - 1), axis=1)
        surface = NdBSpline((down.t, around.t), np.ascontiguousarray(down.c), (down.k, around.k))

        def evaluate(directions: Floats) -> Complexes:
            theta, phi = to_theta_phi(directions)
            phi = (phi - self.phi[0]) % (2 * np.pi) + self.phi[0]
            field = surface(np.stack([theta, phi], axis=-1))
            field[(theta < self.theta[0] - 1e-9) | (theta > self.theta[-1] + 1e-9)] = 0
            return field

        return evaluate


@dataclass(frozen=True, eq=False)
class SampledField:
    """One far field, shape (θ, φ, P). It serves as an `ElementPattern`."""

    grid: AngularGrid
    values: Complexes
    source: str

    def field(self, directions: Floats) -> Complexes:
        return self._spline(directions)

    @cached_property
    def _spline(self) -> Callable[[Floats], Complexes]:
        return self.grid.spline(self.values)


@dataclass(frozen=True, eq=False)
class EmbeddedPatterns:
    """Each element driven alone among terminated neighbours: values of shape (θ, φ, P, N)."""

    layout: Layout
    frequency: float
    grid: AngularGrid
    values: Complexes
    source: str

    def element_fields(self, directions: Floats) -> Complexes:
        return self._spline(directions) * self._position_phases(directions)

    def beam(self, weights: Complexes) -> Callable[[Floats], Complexes]:
        if self._grid_resolves_beams:
            return self.grid.spline(self.values @ weights)
        return summed_beam(self, weights)

    @cached_property
    def _spline(self) -> Callable[[Floats], Complexes]:
        # Without its position phase a pattern varies slowly, however large the array is.
        return self.grid.spline(self.values / self._position_phases(self.grid.directions()))

    @property
    def _grid_resolves_beams(self) -> bool:
        step = max(np.diff(self.grid.theta).max(), np.diff(self.grid.phi).max())
        radius = np.linalg.norm(self.layout.positions, axis=1).max()
        return bool(step * radius * _SAMPLES_PER_PERIOD <= wavelength(self.frequency))

    def _position_phases(self, directions: Floats) -> Complexes:
        return position_phases(directions, self.layout.positions, self.frequency)[..., None, :]
