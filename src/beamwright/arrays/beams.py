"""What the array is asked to radiate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from beamwright.arrays.directions import from_uv
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, wavenumber
from beamwright.arrays.regions import SPHERE, VISIBLE, MainLobe, Region, Window

Reference = Literal["own", "broadside"]


@dataclass(frozen=True, eq=False)
class Beams:
    """Beams formed one at a time or, if `simultaneous`, by one set of weights."""

    directions: Floats  # (B, 3)
    main_lobe: MainLobe
    window: Window | None = None  # where sidelobes count; by default, see `sidelobe_window`
    reference: Reference = "own"
    simultaneous: bool = False
    nulls: tuple[Window, ...] = ()
    sector: Window | None = None  # the scan range that `directions` samples, if there is one

    def __len__(self) -> int:
        return len(self.directions)

    def groups(self) -> list[Floats]:
        """The directions, shape (K, 3), that each set of weights serves."""
        return [self.directions] if self.simultaneous else list(self.directions[:, None])

    def sidelobe_window(self, layout: Layout) -> Window:
        """By default a line is scored along its axis and a conformal array over the sphere."""
        if self.window is not None:
            return self.window
        if not layout.is_planar:
            return SPHERE
        if layout.line_axis == 0:
            return Window("uv", (-1.0, 1.0), (0.0, 0.0))
        if layout.line_axis == 1:
            return Window("uv", (0.0, 0.0), (-1.0, 1.0))
        return VISIBLE

    def sidelobe_region(self, layout: Layout, group: Floats) -> Region:
        return Region(self.sidelobe_window(layout), self.main_lobe, group)


@dataclass(frozen=True, eq=False)
class Weights:
    """Incident waves, steering included: shape (sets of weights, frequencies, elements)."""

    frequencies: Floats
    values: Complexes

    def at(self, frequency: float) -> Complexes:
        """Shape (sets, elements), at the stored frequency nearest to this one."""
        return self.values[:, np.argmin(np.abs(self.frequencies - frequency))]


def steering_weights(layout: Layout, directions: Floats, frequency: float) -> Complexes:
    """Progressive phases exp(−jk r̂ₛ·rₙ), shape (..., N)."""
    return np.exp(-1j * wavenumber(frequency) * (directions @ layout.positions.T))


def unit_power(weights: Complexes) -> Complexes:
    return weights / np.linalg.norm(weights, axis=-1, keepdims=True)


def directions_between(beams: Beams, count: int) -> Floats:
    """Up to `count` midpoints of pairs of beams, each as far from all beams as can be."""
    known = beams.directions
    first, second = np.triu_indices(len(known), 1)
    middles = from_uv(*((known[first] + known[second]) / 2)[:, :2].T)
    for _ in range(count if len(middles) else 0):
        gaps = np.min([beams.main_lobe.distance(middles, beam) for beam in known], axis=0)
        if gaps.max() > 0.25:
            known = np.vstack([known, middles[gaps.round(9).argmax()]])
    return known[len(beams) :]
