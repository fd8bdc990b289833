"""The substrate of a printed element."""

from pydantic import Field

from beamwright.campaign.quantities import Size
from beamwright.campaign.tables.table import Table


class DielectricTable(Table):
    """A laminate."""

    permittivity: float = Field(ge=1, le=100)
    """Relative permittivity."""
    loss_tangent: float = Field(0.0, ge=0, lt=1)
    """At the design frequency."""


class SubstrateTable(DielectricTable):
    """A laminate between the patches and their ground plane."""

    thickness: Size
    """From ground to patch."""
