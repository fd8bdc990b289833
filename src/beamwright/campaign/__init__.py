"""The campaign file: one module for each of its tables. Values are SI once they are read."""

from beamwright.campaign.reader import parse_campaign, read_campaign
from beamwright.campaign.tables.root import Campaign

__all__ = ["Campaign", "parse_campaign", "read_campaign"]
