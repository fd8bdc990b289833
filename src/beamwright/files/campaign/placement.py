"""The keys of [array] that bound a layout."""

from beamwright.files.campaign.table import Table


class PlacementTable(Table):
    """Where elements may go."""
