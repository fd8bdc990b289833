"""What a report is made of. All text is plain: the page escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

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
