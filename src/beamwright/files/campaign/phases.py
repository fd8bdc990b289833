"""The [phases] table."""

from beamwright.files.campaign.table import Table


class PhasesTable(Table):
    """Phase-only synthesis."""
