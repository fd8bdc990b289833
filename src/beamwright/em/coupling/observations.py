"""What the coupling model is fitted to. Lengths are in wavelengths."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.directions import from_theta_phi
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, wavelength
from beamwright.arrays.response import BeamFields

_SAMPLES_PER_SQUARE_WAVELENGTH = 16
_MOST_MIXTURES = 16
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True, eq=False)
class Observation:
    """R excitations of one layout, each of unit power."""

    xy: Floats
    rotations: Floats
    incident: Complexes  # (R, N)
    outgoing: Complexes | None
    directions: Floats  # (M, 3)
    fields: Complexes  # (M, P, R)


def observe_beams(runs: BeamFields) -> Observation:
    layout = runs.layout
    xy = layout.xy / wavelength(runs.frequency)
    directions = _forward_directions(xy)
    fields = np.stack([field(directions) for field in runs.fields], axis=-1)
    return Observation(xy, layout.rotations, runs.incident, runs.outgoing, directions, fields)


def observe_ports(
    patterns: ArrayPatterns, matrix: Complexes | None, simulated_at: Floats | None = None
) -> Observation:
    """A few seeded mixtures of all ports tell as much as each port alone, in far fewer rows.

    `simulated_at` is where the elements were, in metres, if the patterns were moved since.
    """
    layout, length = patterns.layout, wavelength(patterns.frequency)
    xy = (layout.xy if simulated_at is None else simulated_at) / length
    directions = _forward_directions(xy)
    moved = np.exp(2j * np.pi * directions[:, :2] @ (xy - layout.xy / length).T)
    shape = (len(xy), min(len(xy), _MOST_MIXTURES))
    incident = np.linalg.qr(np.exp(2j * np.pi * np.random.default_rng(0).random(shape)))[0].T
    fields = (patterns.element_fields(directions) * moved[:, None]) @ incident.T
    outgoing = None if matrix is None else incident @ matrix.T
    return Observation(xy, layout.rotations, incident, outgoing, directions, fields)


def _forward_directions(xy: Floats) -> Floats:
    """A Fibonacci spiral over the front half of the sphere, dense enough for this aperture."""
    count = max(int(_SAMPLES_PER_SQUARE_WAVELENGTH * np.prod(np.ptp(xy, axis=0) + 1)), 300)
    steps = np.arange(count)
    return from_theta_phi(np.arccos((steps + 0.5) / count), _GOLDEN_ANGLE * steps)
