"""The [layout] table."""

from typing import Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from beamwright.campaign.quantities import Size
from beamwright.campaign.tables.table import Table


class LayoutTable(Table):
    """Position synthesis. Where [array] gives positions, they are the layout to improve."""

    method: Literal["search", "iterate"] = "search"
    """A global search, or the papers' SOCP iteration from a regular grid or the given layout."""
    effort: float = Field(1.0, gt=0, le=1000)
    """Scales the length of the search."""
    max_move: Size | None = None
    """How far an element may move from where [array] puts it."""
    channels: PositiveInt | None = None
    """Elements on each beamformer chip, 4 by default. With [thermal], `chips.channels` rules."""
    cluster_option: NonNegativeInt = 0
    """Which of the groupings in the report to build; 0 is the most compact."""
    solver: str = "CLARABEL"
    """The CVXPY solver of the second-order cone programs (SOCP)."""
