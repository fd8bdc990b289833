"""The [fullwave] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from beamwright.campaign.quantities import Pair, Size
from beamwright.campaign.tables.table import Table
from beamwright.em.openems.mesh import QUALITIES, Quality


class FullwaveTable(Table):
    """Simulation in openEMS and, with [layout], the rounds that feed it back."""

    board: Pair[Size] | None = None
    """Width and height, centred on the origin; by default half a wavelength beyond the centres."""
    quality: Quality = "standard"
    """The design mesh: at least 18, 25, 32, 40 or 52 cells in a wavelength."""
    verification: Quality | Literal["none"] | None = None
    """The mesh that checks the result and has no part in it; by default two qualities finer."""
    rings: Annotated[int, Field(ge=0, le=8)] | Literal["auto"] | None = None
    """Simulate each element among this many rings of neighbours, not the whole array."""
    rounds: int = Field(5, ge=0, le=100)
    """How often positions are optimized on the coupling model and simulated again."""
    effort: float = Field(1.0, gt=0, le=100)
    """Scales the search in each round."""
    max_cells: PositiveInt = 20_000_000
    """A model with more cells is refused. A million take 0.2 GB on each core."""

    @model_validator(mode="after")
    def _check_verification(self) -> Self:
        order: list[str] = list(QUALITIES)
        finer = [*order[order.index(self.quality) + 1 :], "none"]
        if (self.verification or finer[0]) not in finer or (len(finer), self.verification) == (
            1,
            None,
        ):
            raise ValueError(
                f"`verification` must be finer than the {self.quality} design mesh. "
                f"Set it to one of: {', '.join(finer)}."
            )
        return self
