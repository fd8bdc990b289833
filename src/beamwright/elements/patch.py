"""Pin-fed patches as plain data, and the closed forms that estimate them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from scipy.special import j1

from beamwright.arrays.quantities import Floats, wavelength
from beamwright.elements.coax import Coax

_CIRCLE_CORNERS = 96
FIRST_ROOT_OF_J1_SLOPE = 1.841184


@dataclass(frozen=True)
class Substrate:
    thickness: float
    permittivity: float
    loss_tangent: float = 0.0


@dataclass(frozen=True, eq=False)
class PatchGeometry:
    """A thin, perfectly conducting patch over a ground plane, in its own frame.

    With a `cavity_radius`, the substrate fills a round cavity sunk into a metal board, and the
    pin comes up through its floor from a `coax`.
    """

    outline: Floats  # (K, 2) corners
    feed: tuple[float, float]
    pin_diameter: float
    substrate: Substrate
    shape: Literal["rectangle", "round"] = "round"  # whose modes the patch's own resemble
    cavity_radius: float | None = None
    coax: Coax | None = None
    match_feed: bool = False  # slide the probe to where an isolated patch is best matched
    further_feeds: tuple[tuple[float, float], ...] = ()  # the probes of ports 1, 2, ...

    @property
    def feeds(self) -> Floats:
        """The probe of each port, shape (ports, 2)."""
        return np.array([self.feed, *self.further_feeds])

    @property
    def size(self) -> Floats:
        return np.ptp(self.outline, axis=0)

    def outline_at(self, centre: Floats, rotation: float) -> Floats:
        return centre + rotate(self.outline, rotation)

    def footprint(self, centre: Floats, rotation: float) -> shapely.Polygon:
        """What no other element may touch."""
        if self.cavity_radius is None:
            return shapely.Polygon(self.outline_at(centre, rotation))
        return shapely.Point(centre).buffer(self.cavity_radius)

    def reach(self, direction: Floats) -> float:
        """From the centre to the outline, along a unit vector."""
        ray = shapely.LineString([(0, 0), direction * self.size.sum()])
        return float(ray.intersection(shapely.Polygon(self.outline)).length)

    def mode_voltage(self, point: Floats) -> float:
        """The dominant mode's voltage at a point, relative to the edge, by the cavity model."""
        # Fringing fields reach about half the thickness beyond each edge.
        reach = self.size + self.substrate.thickness
        if self.shape == "rectangle":
            return float(np.linalg.norm(np.sin(np.pi * point / reach)))
        root = FIRST_ROOT_OF_J1_SLOPE
        return float(j1(2 * root * np.linalg.norm(point / reach)) / j1(root))

    def quality_factor(self, frequency: float) -> float:
        """An estimate of the unloaded Q, good to about a third."""
        return quality_factor(self.substrate, frequency, self.size.max() / self.size.min())


def quality_factor(substrate: Substrate, frequency: float, aspect: float = 1.0) -> float:
    """Radiation and dielectric loss of a resonant patch, `aspect` times as long as it is wide."""
    permittivity = substrate.permittivity
    dipole_power = 1 - 1 / permittivity + 0.4 / permittivity**2
    thinness = wavelength(frequency) / substrate.thickness
    radiation = 3 / 16 * permittivity / dipole_power * aspect * thinness
    return 1 / (1 / radiation + substrate.loss_tangent)


def rectangle(width: float, length: float) -> Floats:
    """`width` along x and `length` along y."""
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (width / 2, length / 2)


def ellipse(width: float, length: float) -> Floats:
    angles = 2 * np.pi * np.arange(_CIRCLE_CORNERS) / _CIRCLE_CORNERS
    return np.column_stack([width / 2 * np.cos(angles), length / 2 * np.sin(angles)])


def rotate(points: Floats, angle: float) -> Floats:
    cosine, sine = np.cos(angle), np.sin(angle)
    return points @ np.array([[cosine, sine], [-sine, cosine]])
