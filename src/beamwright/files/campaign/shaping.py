"""The [shaping] table."""

from beamwright.files.campaign.table import Table


class ShapingTable(Table):
    """Element shaping."""
