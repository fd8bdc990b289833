"""The campaign file, as tables and as the library's plain objects. Values are SI once read."""

from beamwright.campaign.reader import parse_campaign, read_campaign
from beamwright.campaign.tables.root import Campaign

__all__ = ["Campaign", "parse_campaign", "read_campaign"]
