"""The top level of a campaign file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import NonNegativeInt, PrivateAttr

from beamwright.arrays.quantities import Floats
from beamwright.campaign.quantities import Frequency
from beamwright.campaign.tables import stages
from beamwright.campaign.tables.array import ArrayTable
from beamwright.campaign.tables.beams import BeamsTable
from beamwright.campaign.tables.element import ElementTable, IsotropicTable
from beamwright.campaign.tables.execution import ExecutionTable
from beamwright.campaign.tables.sweep import SweepTable
from beamwright.campaign.tables.table import Table
from beamwright.campaign.tables.thermal import ThermalTable
from beamwright.errors import required


class Campaign(Table):
    """One design job. A stage runs when its table is in the file."""

    format_version: Literal[1] = 1
    """The version of the campaign format."""
    name: str
    """The title of the report. By default it is the name of the file."""
    frequency: Frequency | None = None
    """The design frequency. It also sets the wavelength that `lambda` stands for."""
    band: tuple[Frequency, Frequency] | None = None
    """The lowest and the highest frequency of operation."""
    seed: NonNegativeInt = 0
    """The seed of every random search. The same seed gives the same design."""
    array: ArrayTable | None = None
    element: ElementTable = IsotropicTable(kind="isotropic")
    """The radiating element. Its `kind` says which keys it takes; by default it is isotropic."""
    beams: BeamsTable | None = None
    layout: stages.LayoutTable | None = None
    fullwave: stages.FullwaveTable | None = None
    phases: stages.PhasesTable | None = None
    shaping: stages.ShapingTable | None = None
    tiling: stages.TilingTable | None = None
    thermal: ThermalTable | None = None
    sweep: SweepTable | None = None
    execution: ExecutionTable | None = None

    _path: Path = PrivateAttr(Path("campaign.toml"))
    _content: Mapping[str, Any] = PrivateAttr(default_factory=dict)

    def _check(self) -> None:
        if self.frequency is None and (self.array or self.beams or self.band):
            raise ValueError('frequency: this is required. Add it, like frequency = "28 GHz".')
        if self.band and self.frequency and not self.band[0] <= self.frequency <= self.band[1]:
            raise ValueError("band: it must hold `frequency`. Give the lower edge first.")

    def read_from(self, path: Path, content: Mapping[str, Any]) -> Self:
        self._path, self._content = path, content
        return self

    @property
    def path(self) -> Path:
        return self._path

    @property
    def content(self) -> Mapping[str, Any]:
        """The keys and values as the user wrote them."""
        return self._content

    @property
    def centre_frequency(self) -> float:
        return required(self.frequency, "frequency")

    @property
    def frequencies(self) -> Floats:
        """The design frequency and the band's edges, rising."""
        return np.unique([self.centre_frequency, *(self.band or ())])
