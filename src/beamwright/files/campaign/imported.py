"""[element] with kind = "imported"."""

from typing import Literal

from beamwright.files.campaign.table import Table


class ImportedTable(Table):
    """Patterns from another solver or from measurement."""

    kind: Literal["imported"]
