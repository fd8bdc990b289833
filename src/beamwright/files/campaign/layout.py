"""The [layout] table."""

from beamwright.files.campaign.table import Table


class LayoutTable(Table):
    """Position synthesis."""
