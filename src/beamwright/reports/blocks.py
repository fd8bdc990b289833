"""What a report is made of. All text is plain: the page escapes it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class KeyFigure:
    """A headline number, shown in the terminal and at the top of the report."""

    name: str
    value: float
    unit: str
    source: str
    label: str = ""  # as reports show it, where a result folder keeps an older `name`


@dataclass(frozen=True)
class Table:
    """Floats are shown with two decimals; format a cell as text for anything else."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, caption: str, columns: Mapping[str, Iterable[object]]) -> "Table":
        """From columns under their headings."""
        return cls(caption, [*columns], [*zip(*columns.values(), strict=True)])

    @classmethod
    def of_records(cls, caption: str, records: Sequence[Mapping], **columns: str) -> "Table":
        """From those of the records' keys that have any value, under the headings given."""
        kept = (key for key in columns if any(record[key] is not None for record in records))
        return cls.of(caption, {columns[key]: [record[key] for record in records] for key in kept})


@dataclass(frozen=True)
class Plot:
    """`draw` fills an empty Matplotlib figure of `size` inches when the page is made."""

    caption: str
    draw: Callable[["Figure"], object]
    size: tuple[float, float] = (8.0, 4.0)


Block = str | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Chapter:
    """All that a stage adds to the result folder. Each figure in `summary` has a "source" by it."""

    key: str  # of `summary` in summary.json
    summary: Mapping[str, Any]
    sections: Sequence[Section] = ()
    figures: Sequence[KeyFigure] = ()
    files: Mapping[str, Callable[[Path], object]] = field(default_factory=dict)


def millimetres(lengths: Any, between: str = " × ") -> str:
    """Lengths in metres, as text in millimetres."""
    return between.join(f"{1e3 * length:.3f}" for length in np.ravel(lengths))


def uv_text(directions: Sequence[Sequence[float]]) -> str:
    rounded = ((round(u, 3) + 0.0, round(v, 3) + 0.0) for u, v, *_ in directions)
    return "; ".join(f"{u:.3f},\N{NO-BREAK SPACE}{v:.3f}" for u, v in rounded).replace("-", "−")
