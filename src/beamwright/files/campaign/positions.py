"""The positions file of [array]."""

from beamwright.files.campaign.table import Table


class PositionsFileTable(Table):
    """A file of positions."""
