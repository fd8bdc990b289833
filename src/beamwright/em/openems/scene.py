"""One openEMS run as plain data, and what comes back from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats

Point = tuple[float, float, float]
Corners = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Medium:
    low: Point
    high: Point
    permittivity: float
    conductivity: float


@dataclass(frozen=True)
class Prism:
    """A polygon from height `bottom` to `top`; a sheet where they are equal."""

    corners: Corners
    bottom: float
    top: float


@dataclass(frozen=True)
class Port:
    """A resistor and a capacitor in parallel, on a mesh line through the dielectric."""

    x: float
    y: float
    resistance: float
    capacitance: float  # that of the mesh's own cells included
    drive: tuple[float, float] = (0.0, 0.0)  # the real and imaginary part, at the pulse's centre


@dataclass(frozen=True)
class Filling:
    prism: Prism
    permittivity: float
    permeability: float
    conductivity: float


@dataclass(frozen=True)
class CoaxPort:
    """A probe that goes on below the ground as a coaxial line, driven at its far end."""

    axis: Point  # at the source
    radii: tuple[float, float]
    pin: Prism
    fillings: tuple[Filling, ...]  # they displace any metal but the probe
    spokes: tuple[tuple[Point, Point], ...]  # the voltage is the mean along these
    loop: tuple[Point, Point]  # the corners of the path that measures the probe's current
    drive: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Scene:
    """Everything that decides the result, so that its content is the key of the cache."""

    lines: tuple[tuple[float, ...], ...]  # along x, y and z
    absorber: tuple[Medium, ...]  # boxes within boxes, from the outermost; the last is air
    dielectric: Medium
    metal: tuple[Prism, ...]
    cavities: tuple[Prism, ...]  # dielectric that displaces metal
    ports: tuple[Port | CoaxPort, ...]
    surface: tuple[Point, Point]  # the corners of the box whose fields give the far field
    pulse: tuple[float, float]  # its centre and half its width, in hertz
    frequencies: tuple[float, ...]  # of the far field
    angular_step: float
    timestep: float
    steps: int

    @property
    def cells(self) -> int:
        return int(np.prod([len(lines) for lines in self.lines]))


@dataclass(frozen=True)
class ConformalScene(Scene):
    """Its materials are sampled a quarter of a cell from each line, not at the cells' centres."""

    centres: Corners
    fillings: tuple[Filling, ...]  # repeated about each centre


@dataclass(frozen=True, eq=False)
class Recording:
    """Signals in time, and spectra ∫ x(t) exp(−jωt) dt at the scene's frequencies."""

    times: Floats  # (T,) of the voltages
    voltages: Floats  # (ports, T)
    current_times: Floats
    currents: Floats  # (ports, T), into the antenna, less what flows in the port's own cells
    far_fields: Complexes  # (frequencies, θ, φ, 2): r·E / √η₀, Ludwig-3, about the origin
    radiated: Floats  # (frequencies,) |E|² / η₀ over the sphere
    dissipated: Floats  # (frequencies,) σ|E|² over the dielectric
    seconds: float  # that the solver took


Simulator = Callable[[Sequence[Scene], str], list[Recording]]
"""Runs scenes, or finds them in a cache; the text says what they are for."""


def as_corners(points: Floats) -> Corners:
    return tuple((x, y) for x, y in points.round(12).tolist())


def spectrum(times: Floats, signals: Floats, frequencies: Floats) -> Complexes:
    """∫ x(t) exp(−jωt) dt, shape (frequencies, signals)."""
    kernel = np.exp(-2j * np.pi * np.outer(frequencies, times)) * (times[1] - times[0])
    return kernel @ signals.T
