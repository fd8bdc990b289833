"""The [tiling] table."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PositiveInt, model_validator

from beamwright.campaign.quantities import Decibels
from beamwright.campaign.tables.table import Table

Side = Annotated[int, Field(ge=1, le=16)]


def _check_drawing(rows: tuple[str, ...]) -> tuple[str, ...]:
    marks = set("".join(rows))
    if "#" not in marks or marks - {"#", "."}:
        raise ValueError('draw a tile with "#" for an element and "." for a gap: ["#.", "##"].')
    return rows


class TilesTable(Table):
    """The alphabet of subarray shapes: all that the keys below give, together."""

    rectangles_up_to: tuple[Side, Side] | None = None
    """Every rectangle from one element up to this many along x and along y."""
    rectangles: tuple[tuple[Side, Side], ...] | None = Field(None, min_length=1)
    """These rectangles, as elements along x and along y; they are not rotated."""
    polyominoes: tuple[Annotated[int, Field(ge=1, le=5)], ...] | None = Field(None, min_length=1)
    """Every connected shape with one of these numbers of elements, in every orientation."""
    shapes: tuple[Annotated[tuple[str, ...], AfterValidator(_check_drawing)], ...] | None = Field(
        None, min_length=1
    )
    """Shapes drawn row by row from the top, like `["#.", "##"]`; they may rotate and flip."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.given(*type(self).model_fields):
            raise ValueError("the alphabet is empty. Give one, like rectangles_up_to = [4, 4].")
        return self


class TilingTable(Table):
    """Subarray tiling: the elements of a lattice grouped behind fewer controls."""

    tiles: TilesTable
    max_clusters: PositiveInt | None = None
    """The budget of controls; by default, the fewest found that meet the mask and `max_loss`."""
    max_loss: Annotated[Decibels, Field(gt=0)] | None = None
    """The most taper efficiency that any beam may lose, like "3 dB"."""
    symmetry: Literal["quadrant", "none"] = "none"
    """With `quadrant`, the tiling is its own mirror image in both axes."""
    fixed_amplitudes: bool = False
    """One set of amplitudes serves every beam and frequency, for phase shifters alone."""
    maximize: Literal["gain", "directivity"] = "gain"
    """What the weights make greatest under the mask: realized gain, or directivity."""
    front_points: Annotated[int, Field(ge=0, le=32)] = 4
    """How many other numbers of controls are searched, more briefly, to draw the front."""
    effort: Annotated[float, Field(gt=0, le=1000)] = 1.0
    """Scales the number of tilings that the search tries."""
