"""Printed elements as a user describes them."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol, get_args, runtime_checkable

import numpy as np

from beamwright.arrays.quantities import Floats, wavelength
from beamwright.elements import patch
from beamwright.elements.patch import PatchGeometry, Substrate
from beamwright.errors import InputError

Polarization = Literal["x", "y", "rhcp", "lhcp", "dual"]

_FIRST_GUESS = 0.38  # of the way from the centre to the edge
_PROBE_DIAMETER = 0.02  # wavelengths
_OUTLINES = {"rectangle": patch.rectangle, "circle": patch.ellipse}
_LINEAR_AXES = {"x": [0], "y": [1], "dual": [0, 1]}


@runtime_checkable
class PrintedElement(Protocol):
    """Anything that a full-wave solver can draw."""

    def geometry(self, frequency: float) -> PatchGeometry:
        """The element's metal, probes and substrate for a design frequency in hertz."""


@dataclass(frozen=True)
class Patch:
    """A probe-fed microstrip patch, rectangular or round, with one port or two.

    Args:
        size: The extent in metres: one number, or a pair along x and y. A resonant side is a
            little under half a wavelength in the substrate. For circular polarization, one
            number is split into two sides by the patch's Q.
        substrate: The slab under the patch.
        shape: "rectangle" or "circle". Two sizes make a circle an ellipse.
        polarization: "x" or "y" puts the probe toward −x or −y of the centre, and "rhcp" or
            "lhcp" puts it on a diagonal. "dual" gives two ports: port 0 along x, port 1 along y.
        feed: The distance from the centre to each probe, in metres. With "matched", full-wave
            runs of an isolated patch find the distance that best matches 50 Ω.
        pin_diameter: The probe's diameter in metres; by default 0.02 wavelengths.

    Example:
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), polarization="dual", feed=6e-4)
        >>> (1e3 * patch.geometry(28.5e9).feeds).tolist()
        [[-0.6, 0.0], [0.0, -0.6]]
    """

    size: float | tuple[float, float]
    substrate: Substrate
    shape: Literal["rectangle", "circle"] = "rectangle"
    polarization: Polarization = "y"
    feed: float | Literal["matched"] = "matched"
    pin_diameter: float | None = None

    def __post_init__(self) -> None:
        for side in self.size if np.shape(self.size) == (2,) else [self.size]:  # type: ignore[union-attr]
            patch.check_length("The patch's size", side)
        patch.check_choice("shape", self.shape, tuple(_OUTLINES))
        patch.check_choice("polarization", self.polarization, get_args(Polarization))
        if self.feed != "matched":
            patch.check_length('The feed, if it is not "matched",', self.feed)
        if not isinstance(self.substrate, Substrate):
            raise InputError("The patch has no Substrate. Give one as its second argument.")

    def geometry(self, frequency: float) -> PatchGeometry:
        """The metal and probes at a design frequency in hertz. A matched feed is a first guess."""
        size = np.full(2, self.size, float)
        patch.check_scale(size.max(), self.substrate, frequency)
        if self.polarization not in _LINEAR_AXES and size[0] == size[1]:
            # Modes that resonate 1/Q apart are in quadrature. Fringing dilutes a change of size.
            fringing = 1 + self.substrate.thickness / size[0]
            split = fringing / patch.quality_factor(self.substrate, frequency)
            size *= 1 + np.array([-0.5, 0.5]) * split
        outline, rays = _OUTLINES[self.shape](*size), self._rays(size)
        guesses = [[_FIRST_GUESS * patch.distance_to_edge(outline, ray)] for ray in rays]
        probes = rays * (guesses if self.feed == "matched" else self.feed) + 0.0
        feed, *further = map(tuple, probes.tolist())
        pin = self.pin_diameter
        pin = _PROBE_DIAMETER * wavelength(frequency) if pin is None else pin
        shape: Any = "rectangle" if self.shape == "rectangle" else "round"
        probing: Any = {"match_feed": self.feed == "matched", "further_feeds": tuple(further)}
        return PatchGeometry(outline, feed, pin, self.substrate, shape, **probing)

    def _rays(self, size: Floats) -> Floats:
        """The unit vector from the centre toward each probe."""
        if self.polarization in _LINEAR_AXES:
            return -np.eye(2)[_LINEAR_AXES[self.polarization]]
        # The longer side's mode lags; x − jy is right-handed.
        same_sign = (self.polarization == "rhcp") == (size[1] > size[0])
        return size[None] * (-1 if same_sign else 1, -1) / np.linalg.norm(size)
