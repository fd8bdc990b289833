"""[element] with kind = "spline-patch"."""

from typing import Literal

from beamwright.files.campaign.substrate import DielectricTable
from beamwright.files.campaign.table import Table


class SplinePatchTable(Table):
    """A cavity-backed, probe-fed patch whose outline the shaping stage designs."""

    kind: Literal["spline-patch"]
    substrate: DielectricTable
