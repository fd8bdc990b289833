"""What every pattern format is read into, and how a file's own angles are brought onto it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import simpson

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE
from beamwright.arrays.directions import ludwig3_to_spherical, spherical_to_ludwig3
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, total_power
from beamwright.arrays.sampled import AngularGrid
from beamwright.errors import InputError
from beamwright.files.limits import MAX_GRID_POINTS, check_count

PhaseOrigin = Literal["element", "array"]
Normalization = Literal["realized gain", "gain", "directivity", "relative"]

ORIGINS = {"element": "each port's own element", "array": "one point for all ports"}
_DECIMALS = 4  # of a degree; angles that agree to here are one angle
_HORIZON = np.radians(89.99)
_LARGEST_FIELD = 1e15


@dataclass(frozen=True, eq=False)
class FarField:
    """One port at one frequency: rising θ in [0, π] and φ in [0, 2π), in Ludwig-3 components."""

    frequency: float | None
    theta: Floats
    phi: Floats
    values: Complexes  # (θ, φ, P); NaN where the file has no sample
    accepted: float | None = None  # over the incident power, where the file states both

    @property
    def grid(self) -> AngularGrid:
        return AngularGrid(self.theta, self.phi)

    @property
    def shortfall(self) -> str | None:
        """Why the samples do not cover the front half of the sphere, if they do not."""
        gaps = np.sort(np.diff(self.phi, append=self.phi[0] + 2 * np.pi))
        if len(gaps) < 4 or gaps[-1] > min(1.5 * gaps[-2], np.pi / 2 + 1e-6):
            return f"φ has a gap of {np.degrees(gaps[-1]):.4g}°"
        if len(self.theta) < 4 or self.theta[0] > 0 or self.theta[-1] < _HORIZON:
            low, high = np.degrees(self.theta[[0, -1]])
            return f"θ has {len(self.theta)} samples from {low:.4g}° to {high:.4g}°"
        return "some cuts are shorter than others" if np.isnan(self.values).any() else None

    @property
    def mean_power(self) -> float:
        """Over the sphere, with no field beyond the last θ. Of realized gain, the efficiency."""
        cells = self.grid.solid_angles()
        rings = np.average(total_power(self.values), axis=1, weights=cells[1])
        return float(simpson(rings * np.sin(self.theta), x=self.theta) / 2)


@dataclass(frozen=True, eq=False)
class Port:
    """The patterns of one port, and what its file says about them."""

    path: Path
    fields: Sequence[FarField]
    normalization: Normalization  # what |field|² is
    assumed_power: float | None = None  # the incident watts, where the file has only volts
    origin: Floats = field(default_factory=lambda: np.zeros(3))  # of the phase, in the model

    @property
    def levels(self) -> str:
        if self.assumed_power:
            return f"realized gain, if {self.assumed_power:g} W drove the port"
        return "relative levels" if self.normalization == "relative" else self.normalization


@dataclass(frozen=True, eq=False)
class PatternSet:
    """One or more ports, in order."""

    format: str
    ports: Sequence[Port]
    phase_origin: PhaseOrigin
    layout: Layout | None = None


def field_per_volt(incident_power: float) -> float:
    """From r·E in peak volts to the root of realized gain, G = 4π |rE|² / (2 η P)."""
    return float(np.sqrt(2 * np.pi / (FREE_SPACE_IMPEDANCE * incident_power)))


def complex_pairs(columns: Floats) -> Complexes:
    """Columns Re, Im, Re, Im, ... as complex columns."""
    return columns[:, 0::2] + 1j * columns[:, 1::2]


def from_polar(magnitudes: Floats, degrees: Floats) -> Complexes:
    return np.asarray(magnitudes * np.exp(1j * np.radians(degrees)), complex)


def circular_to_linear(right: Complexes, left: Complexes) -> Complexes:
    """With exp(+jωt), the right-hand unit vector is (e₁ − j e₂)/√2."""
    return np.stack([right + left, 1j * (left - right)], axis=-1) / np.sqrt(2)


def check_grid_size(path: Path, points: float) -> None:
    check_count(path, points, MAX_GRID_POINTS, "grid points", "Export with a coarser step.")


def from_spherical(
    path: Path, frequency: float | None, theta: ArrayLike, phi: ArrayLike, values: Complexes
) -> FarField:
    """As `from_ludwig3`, for rows of (Eθ, Eφ)."""
    # At a negative θ both unit vectors are reversed, which the file's own φ accounts for.
    return from_ludwig3(path, frequency, theta, phi, spherical_to_ludwig3(values, np.radians(phi)))


def from_ludwig3(
    path: Path, frequency: float | None, theta: ArrayLike, phi: ArrayLike, values: Complexes
) -> FarField:
    """Rows in any order, at angles in degrees that fill a grid over any range of θ and φ."""
    theta, phi = np.asarray(theta, float), np.asarray(phi, float)
    check_rectangular(path, theta, phi)
    if not 0 < np.abs(values).max() < _LARGEST_FIELD:
        cause = "zero everywhere" if not values.any() else "too large to be real"
        raise InputError(f"{path}: the field is {cause}. Check the excitation and export it again.")
    theta = (theta + 180) % 360 - 180
    # A sample on a pole stays in its own cut; any other at a negative θ is in the opposite one.
    behind = (theta.round(_DECIMALS) < 0) & (theta.round(_DECIMALS) > -180)
    phi = (phi + 180 * behind).round(_DECIMALS) % 360
    thetas, row = _distinct(np.abs(theta))
    phis, column = _distinct(phi)
    grid = np.full((len(thetas), len(phis), values.shape[-1]), np.nan, complex)
    # Where a file covers a direction twice, the sample at a positive θ is written last.
    for chosen in (behind, ~behind):
        grid[row[chosen], column[chosen]] = values[chosen]
    _fill_poles(grid, thetas, np.radians(phis))
    return FarField(frequency, np.radians(thetas), np.radians(phis), grid)


def check_rectangular(path: Path, first: Floats, second: Floats) -> None:
    """Each pair of the two angles has one row."""
    check_grid_size(path, len(first))
    if (largest := max(np.abs(first).max(), np.abs(second).max())) > 720:
        raise InputError(f"{path}: {largest:g} is not an angle in degrees. Export the file again.")
    (firsts, row), (seconds, column) = _distinct(first), _distinct(second)
    pairs = len(np.unique(row * len(seconds) + column))
    if not len(first) == pairs == len(firsts) * len(seconds):
        raise InputError(
            f"{path}: its {len(first):,} rows do not fill a grid of {len(firsts)} × {len(seconds)} "
            "angles once each: rows are missing, repeated or damaged. Export the file again."
        )


def _distinct(angles: Floats) -> tuple[Floats, np.ndarray]:
    """The rising angles and the index of each sample, with rounding in the file undone."""
    values, index = np.unique(angles.round(_DECIMALS), return_inverse=True)
    starts = np.diff(values, prepend=-np.inf) > 20 * 10.0**-_DECIMALS
    return values[starts], (np.cumsum(starts) - 1)[index]


def _fill_poles(grid: Complexes, theta: Floats, phi: Floats) -> None:
    """A cut through a pole has one sample there for both of its halves."""
    for row in np.flatnonzero((theta == 0) | (theta == 180)):
        missing = np.isnan(grid[row, :, 0])
        known = int(np.argmin(missing))
        if theta[row] == 0 or grid.shape[-1] == 1:
            grid[row, missing] = grid[row, known]
        else:
            # Round the back pole, the Ludwig-3 vectors turn twice.
            turn = 2 * (phi[known] - phi[missing])
            grid[row, missing] = ludwig3_to_spherical(grid[row, known], turn)


def spherical_components(values: Complexes, phi: Floats) -> Complexes:
    """(θ, φ, P) to Eθ and Eφ. A field with no polarization is written as along x."""
    both = np.pad(values, [(0, 0), (0, 0), (0, 2 - values.shape[-1])])
    return ludwig3_to_spherical(both, phi)
