"""The [element] table; its `kind` says which keys it takes."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, field_validator

from beamwright.campaign.tables.imported import ImportedTable
from beamwright.campaign.tables.patch import PatchTable
from beamwright.campaign.tables.spline_patch import SplinePatchTable
from beamwright.campaign.tables.table import Table
from beamwright.elements.analytic import Cosine, Isotropic


class IsotropicTable(Table):
    """An element that radiates equally in all directions."""

    kind: Literal["isotropic"]

    def pattern(self) -> Isotropic:
        return Isotropic()


class ExponentsTable(Table):
    """The power pattern cosᵃ(az)·cosᵇ(el)."""

    azimuth: NonNegativeFloat
    """a."""
    elevation: NonNegativeFloat
    """b."""


class CosineTable(Table):
    """An element whose power falls as a cosine, and that radiates forward only."""

    kind: Literal["cosine"]
    power_exponent: ExponentsTable = Field(default=1)  # type: ignore[assignment]
    """n of the power pattern cosⁿθ, or a table with one exponent for each plane."""

    @field_validator("power_exponent", mode="before")
    @classmethod
    def _one_for_both(cls, value: Any) -> Any:
        return {"azimuth": value, "elevation": value} if isinstance(value, int | float) else value

    def pattern(self) -> Cosine:
        return Cosine(self.power_exponent.azimuth, self.power_exponent.elevation)


ElementTable = Annotated[
    IsotropicTable | CosineTable | PatchTable | SplinePatchTable | ImportedTable,
    Field(discriminator="kind"),
]
