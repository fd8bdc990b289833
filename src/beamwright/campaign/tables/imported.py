"""[element] with kind = "imported"."""

from typing import Annotated, Literal

from pydantic import Field

from beamwright.campaign.quantities import InputPath, Power
from beamwright.campaign.tables.positions import PositionsFileTable
from beamwright.campaign.tables.table import Table


class ImportedTable(Table):
    """Patterns from another solver or from measurement."""

    kind: Literal["imported"]
    patterns: InputPath
    """One file, an HFSS element map, or a glob whose files are the ports in natural order."""
    touchstone: InputPath | None = None
    """The S-parameters of the same ports."""
    phase_origin: Literal["element", "array"] | None = None
    """Whether each pattern is referred to its own element or to one point; by default by format."""
    incident_power: Annotated[Power, Field(gt=0)] | None = None
    """That drove a port, for files in volts: by default 1 W in HFSS and 0.5 W in CST."""
    positions: PositionsFileTable | None = None
    """Where the ports were, if neither the pattern files nor [array] say."""
