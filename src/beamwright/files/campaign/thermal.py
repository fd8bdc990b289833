"""The [thermal] table."""

from beamwright.files.campaign.table import Table


class ThermalTable(Table):
    """Thermal sign-off."""
