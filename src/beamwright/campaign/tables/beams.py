"""The [beams] table."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, PositiveFloat, Tag

from beamwright.arrays.beams import Beams
from beamwright.arrays.directions import distinct
from beamwright.arrays.quantities import Floats
from beamwright.arrays.regions import Chart, Cone, MainLobe, UvEllipse, Window
from beamwright.arrays.sector import sample_sector
from beamwright.campaign.quantities import Angle, Decibels, Pair
from beamwright.campaign.tables.table import Table

_CHARTS: dict[Chart, tuple[str, str]] = {
    "uv": ("u", "v"),
    "theta-phi": ("theta", "phi"),
    "azimuth-elevation": ("azimuth", "elevation"),
}
_LIMITS = {"u": 1.0, "v": 1.0, "theta": np.pi, "azimuth": np.pi, "elevation": np.pi / 2}


class WindowTable(Table):
    """A direction in one pair of coordinates, or a range of directions if a value is `[low, high]`.

    A coordinate that is left out is 0.
    """

    u: Pair[float] | None = None
    """The direction cosine u = sin θ cos φ."""
    v: Pair[float] | None = None
    """The direction cosine v = sin θ sin φ."""
    theta: Pair[Angle] | None = None
    """The angle θ from the +z axis, which is broadside."""
    phi: Pair[Angle] | None = None
    """The angle φ around the z axis, from +x toward +y."""
    azimuth: Pair[Angle] | None = None
    """The azimuth angle, from +z toward +x."""
    elevation: Pair[Angle] | None = None
    """The elevation angle, from the xz plane toward +y."""

    def _check(self) -> None:
        if sum(bool(self.given(*keys)) for keys in _CHARTS.values()) != 1:
            raise ValueError("give one pair: u and v, theta and phi, or azimuth and elevation.")
        for key in self.given(*type(self).model_fields):
            low, high = getattr(self, key)
            if low > high:
                raise ValueError(f"the range of {key} falls. Give the lower end first.")
            if key not in ("u", "v") and max(-low, high) > _LIMITS.get(key, 2 * np.pi) + 1e-9:
                limit = np.degrees(_LIMITS.get(key, 2 * np.pi))
                raise ValueError(f"{key} is out of range. Keep it within ±{limit:g} deg.")
        if self.theta and self.theta[0] < 0 and self.theta[0] != self.theta[1]:
            raise ValueError("a range of theta starts below 0. Split it in two, 180 deg apart.")
        window = self.window()
        nearest = np.clip(0, *window.bounds)
        if window.chart == "uv" and np.hypot(*nearest) > 1 + 1e-6:
            square = f"u² + v² = {nearest @ nearest:.4g}"
            raise ValueError(f"{square} is outside the visible disc. Keep it at most 1.")

    def window(self) -> Window:
        chart, keys = next(item for item in _CHARTS.items() if self.given(*item[1]))
        first, second = (getattr(self, key) or (0.0, 0.0) for key in keys)
        if chart == "theta-phi" and first[0] < 0:
            first, second = (-first[0], -first[0]), (second[0] + np.pi, second[1] + np.pi)
        return Window(chart, first, second)


class DirectionTable(WindowTable):
    """One direction, in one pair of coordinates. A coordinate that is left out is 0."""

    def _check(self) -> None:
        super()._check()
        if np.ptp(self.window().bounds, axis=0).any():
            raise ValueError("a beam has one direction. For a range, use `sector`.")

    def direction(self) -> Floats:
        window = self.window()
        direction = window.directions(window.bounds[0])
        return direction / np.linalg.norm(direction)


class EllipseTable(Table):
    """An elliptical main-lobe region in the uv plane."""

    u: PositiveFloat
    """The semi-axis of the ellipse along u."""
    v: PositiveFloat
    """The semi-axis of the ellipse along v."""


def _radius_form(value: Any) -> str:
    if isinstance(value, dict | EllipseTable):
        return "ellipse"
    return "cone" if isinstance(value, str) else "disc"


class ConeRadius(float):
    """Tells an angle from a radius in uv, once both are numbers."""


class BeamsTable(Table):
    """The beams that the array must form, and the limits on their sidelobes and nulls."""

    directions: tuple[DirectionTable, ...] | None = Field(None, min_length=1)
    """The direction of each beam."""
    sector: WindowTable | None = None
    """A scan range, in place of `directions`. Beams are designed at its middle, its corners and the
    middles of its edges.
    """
    main_lobe_radius: Annotated[
        Annotated[PositiveFloat, Tag("disc")]
        | Annotated[Angle, Field(gt=0), AfterValidator(ConeRadius), Tag("cone")]
        | Annotated[EllipseTable, Tag("ellipse")],
        Discriminator(_radius_form),
    ]
    """The extent of the main lobe, outside which sidelobes count: a radius in uv, an ellipse `{ u,
    v }`, or the half angle of a cone.
    """
    sidelobe_region: WindowTable | None = None
    """The range of directions in which sidelobes count. By default they count everywhere."""
    reference: Literal["own", "broadside"] = "own"
    """Whether sidelobe levels are relative to each beam's own gain or to that of the broadside
    beam.
    """
    simultaneous: bool = False
    """Forms all the beams at once with one set of weights, rather than one at a time."""
    nulls: tuple[WindowTable, ...] = ()
    """The directions, or ranges of directions, in which the pattern must stay below `null_depth`.
    """
    null_depth: Annotated[Decibels, Field(lt=0)] | None = None
    """The highest level allowed in a null."""
    max_sidelobe: Annotated[Decibels, Field(lt=0)] | None = None
    """The highest sidelobe level allowed."""

    def _check(self) -> None:
        self.require_one_of("directions", "sector")
        if self.nulls and self.null_depth is None:
            raise ValueError('nulls need a depth. Add one, like null_depth = "-50 dB".')
        if self.sector and self.simultaneous:
            raise ValueError("simultaneous beams are listed one by one. Use `directions`.")
        if self.sector and not self.sector.window().contains(self.beams().directions).all():
            raise ValueError("a corner of `sector` is outside the visible disc. Narrow it.")

    def beams(self) -> Beams:
        sector = self.sector.window() if self.sector else None
        directions = np.array([beam.direction() for beam in self.directions or ()])
        if sector:  # its middle, then its corners and the middles of its edges
            directions = distinct(sample_sector(sector, (3, 3))[[1, 0, 2]][:, [1, 0, 2]])
        return Beams(
            directions=directions,
            main_lobe=self._main_lobe(),
            window=self.sidelobe_region.window() if self.sidelobe_region else None,
            reference=self.reference,
            simultaneous=self.simultaneous,
            nulls=tuple(null.window() for null in self.nulls),
            sector=sector,
        )

    def _main_lobe(self) -> MainLobe:
        radius = self.main_lobe_radius
        if isinstance(radius, EllipseTable):
            return UvEllipse(radius.u, radius.v)
        return Cone(float(radius)) if isinstance(radius, ConeRadius) else UvEllipse(radius, radius)
