"""The keys of [array] that bound a layout."""

from typing import Annotated, Literal, Self

import shapely
from pydantic import Field, PositiveInt, model_validator

from beamwright.arrays.apertures import Circle, Polygon, Rectangle, Shape
from beamwright.campaign.quantities import Decibels, Length, Size, default
from beamwright.campaign.tables.table import Table


class OutlineTable(Table):
    """One plane shape."""

    square: Size | None = None
    """The side of a square."""
    rectangle: tuple[Size, Size] | None = None
    """The sides of a rectangle, along x and y."""
    circle: Size | None = None
    """The diameter of a circle."""
    polygon: tuple[tuple[Length, Length], ...] | None = Field(None, min_length=3)
    """The corners `[x, y]` of a polygon, in order; it need not be convex."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        self.require_one_of(*(key for key in type(self).model_fields if key != "at"))
        if self.polygon and not shapely.Polygon(self.polygon).is_valid:
            raise ValueError(
                "the polygon crosses itself or has no area. List its corners in order."
            )
        return self

    def _shape_at(self, x: float, y: float) -> Shape:
        if self.polygon:
            corners = dict.fromkeys(self.polygon)  # a closed outline repeats its first corner
            return Polygon(tuple((x + dx, y + dy) for dx, dy in corners))
        if self.circle:
            return Circle(self.circle, (x, y))
        width, height = self.rectangle or (self.square or 0.0,) * 2
        return Rectangle(width, height, (x, y))


class ApertureTable(OutlineTable):
    """The shape, centred on the origin, that holds the elements' centres."""

    line: Size | None = None
    """The length of a line along x."""

    def shape(self) -> Shape:
        return Rectangle(self.line, 0.0) if self.line else self._shape_at(0.0, 0.0)


class KeepOutTable(OutlineTable):
    """A zone that the elements' centres stay out of, such as a screw hole with its clearance."""

    at: tuple[Length, Length] = default(("0 mm", "0 mm"))
    """The zone's centre, or the origin of its polygon."""

    def shape(self) -> Shape:
        return self._shape_at(*self.at)


class SequentialRotationTable(Table):
    """Each slice's elements are rotated with it, and phased to make circular polarization."""

    hand: Literal["right", "left"] = "right"
    """The sense of the polarization."""
    element_axial_ratio: Annotated[Decibels, Field(ge=0)] = default("0 dB")
    """Of an analytic element on its own; 40 dB or more is all but linear."""


class PlacementTable(Table):
    """Where elements may go."""

    min_spacing: Size | None = None
    """The least distance between centres; half a wavelength if no spacing is given."""
    spacing_ellipse: tuple[Size, Size] | None = None
    """In place of `min_spacing`, for subarrays: the least distance along x and along y."""
    aperture: ApertureTable | None = None
    keep_out: tuple[KeepOutTable, ...] = ()
    """Zones that hold no element."""
    fixed: tuple[tuple[Length, Length], ...] = ()
    """Positions `[x, y]` of elements that do not move; `elements` includes them."""
    rotational_symmetry: PositiveInt = 1
    """The number of identical slices about the origin."""
    mirror_symmetry: Literal["x", "y", "both"] | None = None
    """The axis that the layout is reflected in."""
    sequential_rotation: SequentialRotationTable | None = None

    @model_validator(mode="after")
    def _check_placement(self) -> Self:
        if self.min_spacing and self.spacing_ellipse:
            raise ValueError("min_spacing and spacing_ellipse say the same thing. Keep one.")
        if self.sequential_rotation and self.rotational_symmetry == 1:
            raise ValueError("sequential_rotation needs slices. Set rotational_symmetry = 4, say.")
        return self
