"""Printed elements as a user describes them."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from beamwright.arrays.quantities import Floats, wavelength
from beamwright.elements.patch import PatchGeometry, Substrate, ellipse, quality_factor, rectangle

_FIRST_GUESS = 0.38  # of the way from the centre to the edge
_PROBE_DIAMETER = 0.02  # wavelengths


@runtime_checkable
class PrintedElement(Protocol):
    """Anything that a full-wave solver can draw."""

    def geometry(self, frequency: float) -> PatchGeometry:
        """The element's metal, probes and substrate for a design frequency in hertz."""


@dataclass(frozen=True)
class Patch:
    """A probe-fed microstrip patch."""

    size: float | tuple[float, float]
    substrate: Substrate
    shape: Literal["rectangle", "circle"] = "rectangle"
    polarization: Literal["x", "y", "rhcp", "lhcp"] = "y"
    feed: float | Literal["matched"] = "matched"
    pin_diameter: float | None = None

    def geometry(self, frequency: float) -> PatchGeometry:
        """A feed that is to be matched stands at a first guess."""
        size, is_rectangle = np.full(2, self.size, float), self.shape == "rectangle"
        if self.polarization in ("rhcp", "lhcp") and size[0] == size[1]:
            # Modes that resonate 1/Q apart are in quadrature. Fringing dilutes a change of size.
            fringing = 1 + self.substrate.thickness / size[0]
            size *= 1 + np.array([-0.5, 0.5]) * (
                fringing / quality_factor(self.substrate, frequency)
            )
        patch = PatchGeometry(
            (rectangle if is_rectangle else ellipse)(*size),
            (0.0, 0.0),
            self.pin_diameter or _PROBE_DIAMETER * wavelength(frequency),
            self.substrate,
            "rectangle" if is_rectangle else "round",
            match_feed=self.feed == "matched",
        )
        ray = self._ray(size)
        offset = _FIRST_GUESS * patch.reach(ray) if self.feed == "matched" else self.feed
        x, y = (offset * ray + 0.0).tolist()
        return replace(patch, feed=(x, y))

    def _ray(self, size: Floats) -> Floats:
        if self.polarization in ("x", "y"):
            return -np.eye(2)["xy".index(self.polarization)]
        # The longer side's mode lags; x − jy is right-handed.
        same_sign = (self.polarization == "rhcp") == (size[1] > size[0])
        return size * (-1 if same_sign else 1, -1) / np.linalg.norm(size)
