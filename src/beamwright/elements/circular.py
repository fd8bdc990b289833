"""Circularly polarized elements, and the phases that go with rotating them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from beamwright.arrays.patterns import ElementPattern
from beamwright.arrays.quantities import Complexes, Floats

Hand = Literal["right", "left"]

_SENSE = {"right": 1, "left": -1}


@dataclass(frozen=True)
class CircularlyPolarized:
    """An element of no polarization, given the same ellipse, long along x, in every direction."""

    element: ElementPattern
    hand: Hand = "right"
    axial_ratio_db: float = 0.0

    @property
    def source(self) -> str:
        return self.element.source

    def field(self, directions: Floats) -> Complexes:
        """With exp(+jωt), a right-handed wave toward +z is x̂ − jŷ."""
        minor = 10 ** (-self.axial_ratio_db / 20)
        ellipse = np.array([1, -1j * _SENSE[self.hand] * minor]) / np.hypot(1, minor)
        return self.element.field(directions) * ellipse


@dataclass(frozen=True)
class SequentialMean:
    """The mean of an element's rotated and phased copies, as a sequential array radiates."""

    element: ElementPattern
    order: int
    hand: Hand

    @property
    def source(self) -> str:
        return self.element.source

    def field(self, directions: Floats) -> Complexes:
        rotations = 2 * np.pi * np.arange(self.order) / self.order
        copies = zip(rotations, sequential_phases(rotations, self.hand) / self.order, strict=True)
        fields = [rotated(self.element, directions, angle) * weight for angle, weight in copies]
        return np.sum(fields, axis=0)


def rotated(element: ElementPattern, directions: Floats, angle: float) -> Complexes:
    """The field of an element rotated about +z. Its Ludwig-3 components rotate as a vector."""
    if angle == 0:
        return element.field(directions)
    cosine, sine = np.cos(angle), np.sin(angle)
    frame = np.array([(cosine, -sine, 0), (sine, cosine, 0), (0, 0, 1)])
    return element.field(directions @ frame) @ frame[:2, :2].T


def sequential_phases(rotations: Floats, hand: Hand) -> Complexes:
    """Rotating an element by α advances its right-handed field by α; these weights undo that."""
    return np.exp(-1j * _SENSE[hand] * rotations)
