"""The [array] table: elements that are placed already, or the rules for placing them."""

from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import Field, PositiveInt, PrivateAttr, field_validator, model_validator

from beamwright.arrays.apertures import Circle, Polygon, Rectangle, Shape
from beamwright.arrays.layout import Layout, lattice, rings
from beamwright.campaign.quantities import Decibels, InputPath, Length, Pair, Size, default
from beamwright.campaign.tables.table import Table, suggest
from beamwright.campaign.tables.taper import TaperTable
from beamwright.errors import InputError
from beamwright.files.formats import identify
from beamwright.files.limits import MAX_ELEMENTS
from beamwright.files.patterns.hdf5 import read_layout_h5
from beamwright.files.patterns.hfss import read_element_map
from beamwright.files.positions import read_positions
from beamwright.files.positions_columns import Role
from beamwright.files.units import METRES, WAVELENGTH, length_unit


class PositionsFileTable(Table):
    """A file of positions. A bare path stands for `{ file = path }`."""

    file: InputPath
    """A CSV or white-space table, an xlsx workbook, a KiCad position file, an HFSS element map,
    patterns.h5 or a result folder.
    """
    unit: str | None = None
    """The unit of the coordinates, if the file does not state it: m, cm, mm, um, in, mil, ft or
    lambda.
    """
    columns: tuple[Role, ...] | None = None
    """What each column holds, if the file has no header that says so."""
    sheet: str | None = None
    """The name of the sheet to read, in a workbook that has several."""
    select: str | None = None
    """Keeps only the rows whose name or reference matches this pattern, such as "AE*"."""
    centre: bool = False
    """Moves the middle of the array to the origin, which positions from a board layout usually
    need.
    """

    _wavelength: float | None = PrivateAttr(None)

    def model_post_init(self, context: Any) -> None:
        self._wavelength = (context or {}).get("wavelength")

    @model_validator(mode="wrap")
    @classmethod
    def _from_bare_path(cls, content: Any, validate: Any) -> Any:
        return validate({"file": content} if isinstance(content, str) else content)

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, name: str | None) -> str | None:
        if name is not None and length_unit(name) is None:
            raise ValueError(f"unknown unit {name!r}. {suggest(name, [*METRES, WAVELENGTH])}")
        return name and length_unit(name)

    def _check(self) -> None:
        if self.columns is not None and not {"x", "y"} <= set(self.columns):
            raise ValueError('`columns` lacks x or y. Write it like ["name", "x", "y"].')

    def read(self) -> Layout:
        match identify(self.file):
            case "positions":
                layout = self._read_table()
            case "map":
                layout = read_element_map(self.file).layout
            case "h5":
                layout = read_layout_h5(self.file)
            case _:
                raise InputError(
                    f"{self.file}: this pattern or Touchstone file does not say where the elements "
                    "are. Give [array] a lattice, rings or a file of positions."
                )
        if not self.centre:
            return layout
        middle = np.append(layout.xy.min(axis=0) + layout.xy.max(axis=0), 0) / 2
        return Layout.at(layout.positions - middle, layout.rotations, clusters=layout.clusters)

    def _read_table(self) -> Layout:
        table = read_positions(self.file, self.unit, self.columns, self.sheet, self.select)
        if lines := table.coincident_lines():
            raise InputError(
                f"{table.path}: lines {lines[0]} and {lines[1]} put two elements in one place. "
                "Remove one of them."
            )
        return Layout.at(table.metres(self._wavelength), table.rotations, clusters=table.clusters)


class OutlineTable(Table):
    """One plane shape."""

    square: Size | None = None
    """The side length of a square."""
    rectangle: tuple[Size, Size] | None = None
    """The side lengths of a rectangle, along x and along y."""
    circle: Size | None = None
    """The diameter of a circle."""
    polygon: tuple[tuple[Length, Length], ...] | None = Field(None, min_length=3)
    """The corners `[x, y]` of a polygon, in order. It need not be convex."""

    def _check(self) -> None:
        self.require_one_of(*(key for key in type(self).model_fields if key != "at"))
        if self.polygon and not shapely.Polygon(self.polygon).is_valid:
            raise ValueError("the polygon crosses itself or has no area. List its corners in turn.")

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
    """The length of a line along x, for a linear array."""

    def shape(self) -> Shape:
        return Rectangle(self.line, 0.0) if self.line else self._shape_at(0.0, 0.0)


class KeepOutTable(OutlineTable):
    """A zone that the elements' centres stay out of, such as a screw hole with its clearance."""

    at: tuple[Length, Length] = default(("0 mm", "0 mm"))
    """The position `[x, y]` of the zone's centre, or of the origin of its polygon."""

    def shape(self) -> Shape:
        return self._shape_at(*self.at)


class SequentialRotationTable(Table):
    """Each slice's elements are rotated with it, and phased to make circular polarization."""

    hand: Literal["right", "left"] = "right"
    """The sense of the circular polarization that the array radiates."""
    element_axial_ratio: Annotated[Decibels, Field(ge=0)] = default("0 dB")
    """The axial ratio of an isolated isotropic or cosine element. At 40 dB or more it is
    practically linear.
    """


class LatticeTable(Table):
    """A centred rectangular lattice, numbered along x first."""

    size: tuple[PositiveInt, PositiveInt]
    """The number of elements along x and along y."""
    pitch: Pair[Size] | None = None
    """The element spacing along x and y. If it is left out, shaping and tiling take the largest
    that has no grating lobes.
    """


class RingTable(Table):
    """A ring of evenly spaced elements around the z axis. The first lies toward +x."""

    radius: Annotated[Length, Field(ge=0)]
    """The radius of the ring."""
    elements: PositiveInt
    """The number of elements on the ring."""
    z: Length = default("0 mm")
    """The height of the ring above the xy plane."""


class ArrayTable(Table):
    """The positions of the elements, or their number and the rules for placing them."""

    elements: PositiveInt | None = None
    """The number of elements for the layout stage to place."""
    lattice: LatticeTable | None = None
    rings: tuple[RingTable, ...] | None = Field(None, min_length=1)
    """Concentric rings of elements."""
    positions: PositionsFileTable | None = None
    taper: TaperTable | None = None
    outward: bool = False
    """Makes the elements face away from the origin, as on a dome, rather than along +z."""
    min_spacing: Size | None = None
    """The smallest distance allowed between element centres. By default it is half a wavelength."""
    spacing_ellipse: tuple[Size, Size] | None = None
    """The smallest distances allowed along x and along y, for subarrays. It replaces `min_spacing`.
    """
    aperture: ApertureTable | None = None
    keep_out: tuple[KeepOutTable, ...] = ()
    """The zones in which no element's centre may lie."""
    fixed: tuple[tuple[Length, Length], ...] = ()
    """The positions `[x, y]` of elements that may not move. They count toward `elements`."""
    rotational_symmetry: PositiveInt = 1
    """The number of identical slices that make up the layout, around the origin."""
    mirror_symmetry: Literal["x", "y", "both"] | None = None
    """The axis, or both axes, about which the layout is its own mirror image."""
    sequential_rotation: SequentialRotationTable | None = None

    def _check(self) -> None:
        if self.min_spacing and self.spacing_ellipse:
            raise ValueError("min_spacing and spacing_ellipse say the same thing. Keep one.")
        if self.sequential_rotation and self.rotational_symmetry == 1:
            raise ValueError("sequential_rotation needs slices. Set rotational_symmetry = 4, say.")
        # With none of them, imported patterns may bring their own positions.
        if self.given(*(keys := ("elements", "lattice", "rings", "positions"))):
            self.require_one_of(*keys)
        count = self.elements or sum(ring.elements for ring in self.rings or ())
        if self.lattice:
            count = self.lattice.size[0] * self.lattice.size[1]
        if count > MAX_ELEMENTS:
            raise ValueError(f"{count:,} elements are too many. Keep to {MAX_ELEMENTS:,}.")
        if any(ring.radius == 0 and ring.elements > 1 for ring in self.rings or ()):
            raise ValueError("a ring of radius 0 has room for one element. Set elements = 1.")

    def given_layout(self) -> Layout | None:
        """None where the positions are still to be found."""
        if self.lattice and self.lattice.pitch:
            layout = lattice(self.lattice.size, self.lattice.pitch)
        elif self.rings:
            layout = rings(*zip(*((r.radius, r.elements, r.z) for r in self.rings), strict=True))
        elif self.positions:
            layout = self.positions.read()
        else:
            return None
        return layout.facing_outward() if self.outward else layout
