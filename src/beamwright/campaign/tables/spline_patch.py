"""[element] with kind = "spline-patch"."""

from typing import Literal

from pydantic import Field

from beamwright.campaign.quantities import Angle, Size
from beamwright.campaign.tables.substrate import DielectricTable
from beamwright.campaign.tables.table import Table


class SplinePatchTable(Table):
    """A cavity-backed, probe-fed patch whose outline the shaping stage designs."""

    kind: Literal["spline-patch"]
    substrate: DielectricTable
    control_points: int = Field(8, ge=6, le=16, multiple_of=2)
    """How many points the outline passes through; an even number."""
    cavity_height: Size | None = None
    """Fixes the height, as for a laminate in stock; by default it is searched."""
    feed_angle: Angle | None = None
    """Fixes the feed's direction from the centre, "90 deg" for y; by default it is searched."""
    pin_diameter: Size | None = None
    """Fixes the probe; by default it is within 0.05 to 0.11 wavelengths in the substrate."""
    min_gap: Size | None = None
    """Between the patch and its cavity; by default 0.045 λ, about the least that a mesh holds."""
    min_wall: Size | None = None
    """The metal between two cavities; by default 0.025 λ."""
