"""What the array is asked to radiate."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from beamwright.arrays.directions import from_uv
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, wavenumber
from beamwright.arrays.regions import SPHERE, VISIBLE, MainLobe, Region, UvEllipse, Window
from beamwright.errors import InputError

Reference = Literal["own", "broadside"]


@dataclass(frozen=True, eq=False)
class Beams:
    """What the array is asked to radiate, and where its sidelobes count.

    Args:
        directions: The unit vector of each beam, shape (B, 3).
        main_lobe: The region about each beam that is left out of its sidelobe level. A number is
            its radius in u and v.
        window: Where sidelobes count. By default that is the visible disc, the axis of a line
            array, or the sphere about a conformal one.
        reference: Whether sidelobes are referred to each beam's "own" gain or the "broadside" one.
        simultaneous: Whether one set of weights forms all the beams at once.
        nulls: The directions, or ranges of them, to keep low.
        sector: The scan range that `directions` samples, if there is one.

    Example:
        >>> beams = bw.Beams(bw.from_uv([0.0, 0.5], [0.0, 0.0]), bw.UvEllipse(0.3, 0.3))
        >>> len(beams)
        2
    """

    directions: Floats
    main_lobe: MainLobe
    window: Window | None = None
    reference: Reference = "own"
    simultaneous: bool = False
    nulls: tuple[Window, ...] = ()
    sector: Window | None = None

    def __post_init__(self) -> None:
        vars(self)["directions"] = directions = np.array(self.directions, float, ndmin=2)
        if directions.shape[1:] != (3,):
            raise InputError("directions: give unit vectors, as from_uv and from_theta_phi do.")
        if not isinstance(lobe := self.main_lobe, MainLobe):
            vars(self)["main_lobe"] = UvEllipse(lobe, lobe)
        if not np.min([*vars(self.main_lobe).values()]) > 0:
            raise InputError(f"main_lobe is {lobe}. Give a radius above 0.")

    def __len__(self) -> int:
        return len(self.directions)

    def groups(self) -> list[Floats]:
        """The directions, shape (K, 3), that each set of weights serves."""
        return [self.directions] if self.simultaneous else list(self.directions[:, None])

    def sets(self) -> list["Beams"]:
        """For each set of weights, the beams that it forms."""
        return [replace(self, directions=g, simultaneous=True, sector=None) for g in self.groups()]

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
        """The sidelobe window, less the main lobe about each direction of `group`."""
        return Region(self.sidelobe_window(layout), self.main_lobe, group)


@dataclass(frozen=True, eq=False)
class Weights:
    """The incident waves at the ports, steering included.

    Args:
        frequencies: The frequencies in hertz at which weights are given. With a single one, that
            set of amplitudes and phases serves the whole band.
        values: Complex waves, shape (sets of weights, frequencies, ports).

    Example:
        >>> bw.Weights(np.array([28e9]), np.ones((1, 1, 4), complex)).at(29e9).shape
        (1, 4)
    """

    frequencies: Floats
    values: Complexes

    def __post_init__(self) -> None:
        vars(self).update(frequencies=np.array(self.frequencies), values=np.array(self.values))
        if not (np.isfinite(self.values).all() and self.values.any(axis=-1).all()):
            raise InputError("A set of weights is all 0, or not finite. Drive at least one port.")

    def at(self, frequency: float) -> Complexes:
        """Shape (sets, ports), at the stored frequency nearest to this one."""
        return self.values[:, np.argmin(np.abs(self.frequencies - frequency))]


def steering_weights(layout: Layout, directions: Floats, frequency: float) -> Complexes:
    """Progressive phases exp(−jk r̂ₛ·rₙ), shape (..., N)."""
    return np.exp(-1j * wavenumber(frequency) * (directions @ layout.positions.T))


def progressive_weights(
    layout: Layout, directions: Floats, frequency: float, feed: Complexes, at_once: bool = False
) -> Complexes:
    """The default excitation: `feed`, the waves (N,) of a broadside beam, steered progressively.

    There is a row for each direction or, for beams formed `at_once`, one with their summed phase.
    """
    steered = steering_weights(layout, directions, frequency)
    if at_once:
        steered = np.exp(1j * np.angle(steered.sum(axis=0, keepdims=True)))
    return steered * feed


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
