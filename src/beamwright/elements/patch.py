"""Probe-fed patches as plain data, and the closed forms that estimate them."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import shapely
from scipy.spatial.distance import pdist
from scipy.special import j1

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE, REFERENCE_IMPEDANCE, SPEED_OF_LIGHT
from beamwright.arrays.quantities import Bools, Floats, wavelength, wavenumber
from beamwright.errors import InputError

PTFE = 2.1
_HIGHEST_SHARE_OF_CUTOFF = 0.7
_CIRCLE_CORNERS = 96
FIRST_ROOT_OF_J1_SLOPE = 1.841184


@dataclass(frozen=True)
class Coax:
    """A 50 Ω line. It ends flush with the ground that the probe rises from."""

    inner_radius: float
    permittivity: float = PTFE

    @property
    def outer_radius(self) -> float:
        """Z = η₀ / (2π √ε) · ln(b / a)."""
        scaled = 2 * np.pi * np.sqrt(self.permittivity) * REFERENCE_IMPEDANCE
        return float(self.inner_radius * np.exp(scaled / FREE_SPACE_IMPEDANCE))

    @property
    def cutoff_wavenumber(self) -> float:
        """Of TE₁₁, the first higher mode, to within 3 %."""
        return 2 / (self.inner_radius + self.outer_radius)


def coax_for(pin_diameter: float, frequency: float) -> Coax:
    """Filled with PTFE, unless that would make it wide enough to carry a second mode."""
    filled = Coax(pin_diameter / 2)
    share = wavenumber(frequency) * np.sqrt(PTFE) / filled.cutoff_wavenumber
    return filled if share <= _HIGHEST_SHARE_OF_CUTOFF else Coax(pin_diameter / 2, 1.0)


@dataclass(frozen=True)
class Substrate:
    """The dielectric slab between the patches and their ground plane.

    Args:
        thickness: From the ground to the patch, in metres.
        permittivity: The relative permittivity, at least 1.
        loss_tangent: tan δ at the design frequency, from 0 to below 1.

    Example:
        >>> bw.Substrate(thickness=0.508e-3, permittivity=2.2, loss_tangent=0.0009).thickness
        0.000508
    """

    thickness: float
    permittivity: float
    loss_tangent: float = 0.0

    def __post_init__(self) -> None:
        check_length("The substrate's thickness", self.thickness)
        numbers = isinstance(self.permittivity, Real) and isinstance(self.loss_tangent, Real)
        if not (numbers and 1 <= self.permittivity < np.inf and 0 <= self.loss_tangent < 1):
            raise InputError(
                f"{self} is no laminate. Give a relative permittivity of at least 1, and a loss "
                "tangent from 0 to below 1."
            )


@dataclass(frozen=True, eq=False)
class PatchGeometry:
    """The metal, probes and substrate of one printed element, as a full-wave solver draws it.

    The patch is a thin, perfect conductor over a ground plane. Its origin is the point that a
    layout places and rotates, and lies near its centroid, where the dominant modes have no voltage.
    To add an element, write a class whose `geometry(frequency)` returns one of these.

    Args:
        outline: The corners in order, in metres, shape (K, 2). Any polygon that does not cross
            itself will do. A slot has to open onto an edge, and be at least a mesh cell wide.
        feed: The (x, y) of the probe of port 0, in metres.
        pin_diameter: The diameter of each probe, in metres.
        substrate: The slab under the patch.
        shape: Whose modes the patch's own resemble, those of a "rectangle" along x and y or of a
            "round" patch. It guides the mesh and the feed matching.
        cavity_radius: The radius in metres of a round cavity in a metal board that the substrate
            fills. Element shaping sets it; None is an ordinary laminate.
        coax: The line that feeds a cavity-backed patch through the cavity's floor.
        match_feed: Whether each probe is still to be slid along its ray from the origin, to where
            an isolated patch is best matched to 50 Ω.
        further_feeds: The (x, y) of the probes of ports 1, 2 and so on, in metres.

    Example:
        >>> corners = 1e-3 * np.array([(-2.0, -1.15), (2.0, -1.15), (0.0, 2.3)])
        >>> triangle = bw.PatchGeometry(corners, (0, -5e-4), 2e-4, bw.Substrate(0.254e-3, 2.2))
        >>> triangle.feeds.shape
        (1, 2)
    """

    outline: Floats
    feed: tuple[float, float]
    pin_diameter: float
    substrate: Substrate
    shape: Literal["rectangle", "round"] = "round"
    cavity_radius: float | None = None
    coax: Coax | None = None
    match_feed: bool = False
    further_feeds: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        check_length("The probe's diameter", self.pin_diameter)
        check_choice("shape", self.shape, ("rectangle", "round"))
        try:
            object.__setattr__(self, "outline", _points(self.outline))
            metal, probes = shapely.Polygon(self.outline), _points(self.feeds)
        except (ValueError, TypeError):
            raise InputError("Give three or more corners, and each feed, as (x, y).") from None
        if not metal.is_valid:
            cause = "its outline crosses itself. Give the corners in order"
        elif not isinstance(self.substrate, Substrate):
            cause = "it has no Substrate. Give one"
        elif self.substrate.thickness > self.size.min():
            cause = "the substrate is thicker than the patch is wide. Give both in metres"
        elif (self.coax is None) != (self.cavity_radius is None) or (self.coax and len(probes) > 1):
            cause = "a cavity takes one probe on a coaxial line. Give both, or neither"
        elif not self.coax and np.hypot(*metal.centroid.coords[0]) > self.size.max() / 8:
            cause = "its origin is far from its centroid. Centre the outline and the feeds"
        elif not self.holds_probes(probes).all():
            cause = "the probe is off the patch. Move the feed inward, or make the probe thinner"
        elif (pdist(probes) <= self.pin_diameter).any():
            cause = "two probes touch. Move them apart"
        else:
            return
        raise InputError(f"The patch cannot be built: {cause}.")

    @property
    def feeds(self) -> Floats:
        """The probe of each port, in metres, shape (ports, 2)."""
        return np.array([self.feed, *self.further_feeds], float)

    @property
    def size(self) -> Floats:
        """The extent along x and y, in metres."""
        return np.ptp(self.outline, axis=0)

    def outline_at(self, centre: Floats, rotation: float) -> Floats:
        """The corners (K, 2) of a copy at `centre`, in metres, rotated by `rotation` radians."""
        return centre + rotate(self.outline, rotation)

    def footprint(self, centre: Floats, rotation: float) -> shapely.Polygon:
        """The area that no other element may touch, for the copy of `outline_at`."""
        if self.cavity_radius is None:
            return shapely.Polygon(self.outline_at(centre, rotation))
        return shapely.Point(centre).buffer(self.cavity_radius)

    def holds_probes(self, points: Floats) -> Bools:
        """Whether a probe at each of `points`, (K, 2) in metres, lies wholly on the metal."""
        probes = shapely.buffer(shapely.points(points), self.pin_diameter / 2)
        return shapely.contains(shapely.Polygon(self.outline), probes)

    def mode_voltage(self, point: Floats) -> float:
        """The dominant mode's voltage at a point in metres, relative to that at the edge."""
        # By the cavity model. Fringing fields extend about half the thickness beyond each edge.
        extent = self.size + self.substrate.thickness
        if self.shape == "rectangle":
            return float(np.linalg.norm(np.sin(np.pi * point / extent)))
        root = FIRST_ROOT_OF_J1_SLOPE
        return float(j1(2 * root * np.linalg.norm(point / extent)) / j1(root))

    def quality_factor(self, frequency: float) -> float:
        """An estimate of the unloaded Q at a frequency in hertz, good to about a third."""
        return quality_factor(self.substrate, frequency, self.size.max() / self.size.min())


def check_length(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < np.inf):
        raise InputError(f"{name} is {value!r}. Give a length above 0, in metres.")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"There is no {name} {value!r}. Choose from {', '.join(choices)}.")


def check_scale(size: float, substrate: Substrate, frequency: float) -> None:
    """Refuse a patch that is several times too large or too small to resonate at `frequency`."""
    guided = size * np.sqrt(substrate.permittivity) * frequency / SPEED_OF_LIGHT
    if not 0.1 < guided < 3:
        raise InputError(
            f"A patch of {1e3 * size:g} mm is {guided:.3g} wavelengths of its substrate across at "
            f"{frequency / 1e9:g} GHz, and would resonate at about half of one: check the units."
        )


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
    return unit_vectors(angles) * (width / 2, length / 2)


def unit_vectors(angles: Floats | float) -> Floats:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def distance_to_edge(outline: Floats, direction: Floats) -> float:
    """From the origin to the farthest metal along a unit vector."""
    ray = shapely.LineString([(0, 0), direction * np.ptp(outline, axis=0).sum()])
    crossings = shapely.get_coordinates(ray.intersection(shapely.Polygon(outline)))
    return float(np.linalg.norm(crossings, axis=1).max())


def rotate(points: Floats, angle: float) -> Floats:
    cosine, sine = np.cos(angle), np.sin(angle)
    return points @ np.array([[cosine, sine], [-sine, cosine]])


def _points(values: Floats) -> Floats:
    return np.asarray_chkfinite(values, float).reshape(len(values), 2)
