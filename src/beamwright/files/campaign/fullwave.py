"""The [fullwave] table."""

from beamwright.files.campaign.table import Table


class FullwaveTable(Table):
    """Simulation in openEMS."""
