"""Patterns at a frequency between two at which they were simulated or measured."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from beamwright.arrays.array_factor import position_phases
from beamwright.arrays.directions import from_uv
from beamwright.arrays.patterns import ArrayPatterns, IdenticalElements, summed_beam
from beamwright.arrays.quantities import Complexes, Floats


class InterpolatedPatterns:
    """Each element's pattern is interpolated about its own centre, where it changes slowly."""

    def __init__(self, below: ArrayPatterns, above: ArrayPatterns, frequency: float) -> None:
        self.layout, self.frequency = below.layout, frequency
        self.source = f"{below.source}, interpolated in frequency"
        share = (frequency - below.frequency) / (above.frequency - below.frequency)
        # A feed line rotates the phase of all ports alike, and the two would partly cancel.
        probes = from_uv(*np.mgrid[-0.7:0.7:5j, -0.7:0.7:5j].reshape(2, -1))
        delay = np.angle(np.vdot(self._shifted(above, probes), self._shifted(below, probes)))
        self._parts = (below, 1 - share), (above, share * np.exp(1j * delay))

    def element_fields(self, directions: Floats) -> Complexes:
        return np.add(*(share * self._shifted(known, directions) for known, share in self._parts))

    def beam(self, weights: Complexes) -> Callable[[Floats], Complexes]:
        alike = [(one, share) for one, share in self._parts if isinstance(one, IdenticalElements)]
        fields = [replace(one, frequency=self.frequency).beam(s * weights) for one, s in alike]
        return (lambda at: fields[0](at) + fields[1](at)) if alike else summed_beam(self, weights)

    def _shifted(self, known: ArrayPatterns, at: Floats) -> Complexes:
        step = self.frequency - known.frequency
        return known.element_fields(at) * position_phases(at, self.layout.positions, step)[:, None]
