"""[element] with kind = "patch"."""

from typing import Literal

from beamwright.files.campaign.quantities import Pair, Size
from beamwright.files.campaign.substrate import SubstrateTable
from beamwright.files.campaign.table import Table


class PatchTable(Table):
    """A pin-fed microstrip patch."""

    kind: Literal["patch"]
    size: Pair[Size]
    polarization: Literal["x", "y"] = "y"
    feed: Literal["matched"] = "matched"
    substrate: SubstrateTable
