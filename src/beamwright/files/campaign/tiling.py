"""The [tiling] table."""

from beamwright.files.campaign.table import Table


class TilingTable(Table):
    """Subarray tiling."""
