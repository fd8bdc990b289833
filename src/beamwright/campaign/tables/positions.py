"""The positions file of [array]."""

from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr, field_validator, model_validator

from beamwright.arrays.layout import Layout
from beamwright.campaign.quantities import InputPath
from beamwright.campaign.tables.table import Table, suggest
from beamwright.errors import InputError
from beamwright.files.formats import identify
from beamwright.files.patterns.hdf5 import read_layout_h5
from beamwright.files.patterns.hfss import read_element_map
from beamwright.files.positions import read_positions
from beamwright.files.positions_columns import Role
from beamwright.files.units import METRES, WAVELENGTH, length_unit


class PositionsFileTable(Table):
    """A file of positions. A bare path stands for `{ file = path }`."""

    file: InputPath
    """CSV, a white-space table, xlsx, a KiCad position file, an HFSS map or a result folder."""
    unit: str | None = None
    """Of the coordinates, where the file does not say: m, cm, mm, um, in, mil, ft or lambda."""
    columns: tuple[Role, ...] | None = None
    """What each column holds, where the header does not say."""
    sheet: str | None = None
    """The sheet of a workbook that has several."""
    select: str | None = None
    """Keep only the rows whose name or reference matches, as in "AE*"."""
    centre: bool = False
    """Move the middle of the array to the origin, as positions from a board layout need."""

    _wavelength: float | None = PrivateAttr(None)

    def model_post_init(self, context: Any) -> None:
        self._wavelength = (context or {}).get("wavelength")

    @model_validator(mode="wrap")
    @classmethod
    def _from_bare_path(cls, content: Any, validate: Any) -> Any:
        return validate({"file": content} if isinstance(content, str) else content)

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, name: str | None) -> str | None:
        if name is not None and length_unit(name) is None:
            raise ValueError(f"unknown unit {name!r}. {suggest(name, [*METRES, WAVELENGTH])}")
        return name and length_unit(name)

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.columns is not None and not {"x", "y"} <= set(self.columns):
            raise ValueError('`columns` lacks x or y. Write it like ["name", "x", "y"].')
        return self

    def read(self) -> Layout:
        layout = self._read_any()
        if not self.centre:
            return layout
        middle = np.append(layout.xy.min(axis=0) + layout.xy.max(axis=0), 0) / 2
        return Layout.at(layout.positions - middle, layout.rotations, clusters=layout.clusters)

    def _read_any(self) -> Layout:
        match identify(self.file):
            case "positions":
                return self._read_table()
            case "map":
                return read_element_map(self.file).layout
            case "h5":
                return read_layout_h5(self.file)
        raise InputError(
            f"{self.file}: this pattern or Touchstone file does not say where the elements are. "
            "Give [array] a lattice, rings or a file of positions."
        )

    def _read_table(self) -> Layout:
        table = read_positions(self.file, self.unit, self.columns, self.sheet, self.select)
        if lines := table.coincident_lines():
            raise InputError(
                f"{table.path}: lines {lines[0]} and {lines[1]} put two elements in one place. "
                "Remove one of them."
            )
        return Layout.at(table.metres(self._wavelength), table.rotations, clusters=table.clusters)
