"""The taper of [array]."""

from beamwright.files.campaign.table import Table


class TaperTable(Table):
    """Fixed amplitudes."""
