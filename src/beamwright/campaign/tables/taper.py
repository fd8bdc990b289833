"""The taper of [array]."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats
from beamwright.campaign.quantities import Decibels, InputPath, Pair
from beamwright.campaign.tables.table import Table
from beamwright.errors import InputError, naming
from beamwright.files.positions_columns import element_order
from beamwright.files.text import read_text

_NBAR, _INDICES = 4, ("element", "index", "port")
_KEYS = {
    "uniform": ((), ()),
    "chebyshev": (("sidelobes",), ("subarrays",)),
    "taylor": (("sidelobes",), ("nbar", "subarrays")),
    "file": (("file",), ()),
}


class TaperTable(Table):
    """A fixed amplitude taper. The phases are optimized for these amplitudes."""

    kind: Literal["uniform", "chebyshev", "taylor", "file"]
    """The kind of taper. On a lattice it is the product of tapers along x and y; on other layouts
    `taylor` is the circular Taylor taper.
    """
    sidelobes: Annotated[Decibels, Field(le=-13.26, ge=-120)] | None = None
    """The sidelobe level that a `chebyshev` or `taylor` taper is designed for."""
    nbar: Annotated[int, Field(ge=2, le=50)] | None = None
    """The parameter n̄ of a `taylor` taper, which has n̄ − 1 nearly equal sidelobes. By default it
    is 4.
    """
    subarrays: Pair[PositiveInt] | None = None
    """The number of equal subarrays along x and y of a lattice. The elements of each share one
    amplitude.
    """
    file: InputPath | None = None
    """For the kind `file`, a text file with one field amplitude for each element, one to a line or
    in a column named `amplitude`.
    """

    def _check(self) -> None:
        needed, optional = _KEYS[self.kind]
        for key in ("sidelobes", "nbar", "subarrays", "file"):
            if key in needed and not self.given(key):
                raise ValueError(f"a {self.kind} taper needs `{key}`. Add it.")
            if key not in needed + optional and self.given(key):
                raise ValueError(f"a {self.kind} taper has no use for `{key}`. Remove it.")

    def amplitudes(self, layout: Layout) -> Floats:
        """The largest is 1."""
        with naming("array.taper"):
            if self.file is not None:
                values = _read_amplitudes(self.file, len(layout))
            elif self.sidelobes is not None:
                values = self._designed(layout, self.sidelobes)
            else:
                values = np.ones(len(layout))
        return values / values.max()

    def _designed(self, layout: Layout, sidelobes_db: float) -> Floats:
        # SciPy's signal package is slow to import, and every command reads this table.
        from beamwright.arrays import tapers

        nbar = self.nbar or _NBAR
        if (indices := tapers.lattice_indices(layout)) is not None:
            line = partial(tapers.taylor, nbar=nbar) if self.kind == "taylor" else tapers.chebyshev
            values = tapers.lattice_taper(lambda n: line(n, sidelobes_db), indices, self.subarrays)
        elif self.kind == "taylor" and not self.subarrays and layout.line_axis is None:
            radii = np.linalg.norm(layout.xy - layout.xy.mean(axis=0), axis=1)
            edge = radii.max() + layout.min_spacing / 2
            values = tapers.circular_taylor(radii / edge, sidelobes_db, nbar)
        else:
            raise InputError(
                "this taper needs a full rectangular lattice. For another layout use "
                'kind = "file", or on a round aperture kind = "taylor" without subarrays.'
            )
        if values.min() < 0:
            raise InputError("this taper has negative amplitudes. Lower `sidelobes` or `nbar`.")
        return values


def _read_amplitudes(path: Path, count: int) -> Floats:
    lines = (line.partition("#")[0].strip() for line in read_text(path).splitlines())
    rows = [(number, line) for number, line in enumerate(lines, start=1) if line]
    first = rows[0][1] if rows else ""
    # A comma is a decimal mark only where semicolons or tabs part the columns.
    separator = r"[;\t]" if re.search(r"[;\t]", first) else r"\s*,\s*|\s+"
    header = [cell.strip('" ').lower() for cell in re.split(separator, first)]
    named = "amplitude" in header
    values, labels = [], []
    for number, line in rows[named:]:
        cells = [cell.strip('" ') for cell in re.split(separator, line)]
        try:
            (cell,) = [cells[header.index("amplitude")]] if named else cells
            value = float(cell.replace(",", "."))
        except (ValueError, IndexError):
            value = np.nan
        if not 0 <= value < np.inf:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} holds no amplitude. Give one number of 0 or "
                "more on each line, like 0.5 and not in dB, or a column named `amplitude`."
            )
        values.append(value)
        labels.append(next((c for n, c in zip(header, cells, strict=False) if n in _INDICES), ""))
    if len(values) != count:
        raise InputError(f"{path}: it has {len(values)} amplitudes. Give {count}, one an element.")
    if not any(values):
        raise InputError(f"{path}: every amplitude is 0. Drive at least one element.")
    return np.array(values)[element_order(path, labels)]
