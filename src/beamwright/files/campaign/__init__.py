"""The campaign file: one module for each of its tables. Values are SI once they are read."""

from beamwright.files.campaign.reader import parse_campaign, read_campaign
from beamwright.files.campaign.root import Campaign

__all__ = ["Campaign", "parse_campaign", "read_campaign"]
