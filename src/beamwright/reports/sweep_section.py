"""The comparison page of a sweep."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from textwrap import fill
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beamwright.arrays.quantities import Floats
from beamwright.reports.blocks import Block, KeyFigure, Plot, Section, Table

_MOST_PANELS = 6
_MOST_LABELS = 30
_MARKERS: dict[str, dict] = {
    "non-dominated": {"marker": "o", "color": "tab:blue", "s": 45},
    "dominated": {"marker": "o", "facecolors": "none", "edgecolors": "tab:gray"},
    "misses a requirement": {"marker": "x", "color": "tab:red"},
}


@dataclass(frozen=True, eq=False)
class Column:
    """One quantity at every point; NaN where a point does not have it."""

    name: str  # as summary.json and sweep.csv hold it
    label: str
    unit: str
    source: str
    values: Floats
    sense: int = 0  # of an objective: 1 to minimize, −1 to maximize

    def with_unit(self, text: str = "") -> str:
        """The label, or `text`, and then the unit."""
        return (text or self.label) + (f" ({self.unit})" if self.unit else "")

    @property
    def costs(self) -> Floats:
        return np.where(np.isnan(self.values), np.inf, self.sense * self.values)


@dataclass(frozen=True)
class Point:
    """One run of a sweep, under the keys that summary.json gives it."""

    name: str
    values: Mapping[str, Any]  # of the swept keys
    verdict: str = "error"
    figures: Sequence[KeyFigure] = ()
    error: str | None = None
    non_dominated: bool = False

    @property
    def folder(self) -> str | None:
        return None if self.error else f"points/{self.name}"

    @property
    def standing(self) -> str:
        if self.non_dominated:
            return "non-dominated"
        return "dominated" if self.verdict in ("pass", "not checked") else "misses a requirement"


def as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def sweep_section(
    points: Sequence[Point], figures: Sequence[Column], objectives: Sequence[Column]
) -> Section:
    shown = [column for column in objectives if column.name not in points[0].values]
    rows = []
    for n, point in enumerate(points):
        start = point.name, "★" * point.non_dominated, *map(as_text, point.values.values())
        rows.append([*start, point.verdict, *(float(column.values[n]) for column in shown)])
    header = ["Point", "", *points[0].values, "Verdict", *(column.with_unit() for column in shown)]
    link = Markup('<a href="{0.folder}/report.html">{0.name}</a>')
    links = Markup(" · ").join(link.format(point) for point in points if point.folder)
    blocks: list[Block] = [
        _explanation(objectives),
        Table("Points; ★ marks the non-dominated", header, rows),
        Markup("The report of each point: {}").format(links),
    ]
    if pairs := _pairs(objectives, len(points)):
        size = (8.0, 3.8 * ((len(pairs) + 1) // 2))
        blocks.append(Plot("The objectives", partial(_draw, points=points, pairs=pairs), size))
    every = [[column.with_unit(), *column.values.tolist(), column.source] for column in figures]
    blocks.append(Table("Every figure, by point", ["", *(p.name for p in points), "Source"], every))
    return Section("Comparison", blocks)


def _explanation(objectives: Sequence[Column]) -> str:
    if not objectives:
        return "Nothing ranks these points. Name key figures in sweep.minimize or sweep.maximize."
    aims = "; ".join(f"{'low' if c.sense > 0 else 'high'} “{c.label}”" for c in objectives)
    return (
        f"The objectives: {aims}. A point is non-dominated if no other is as good in each and "
        "better in one. Points that miss a requirement compete only if every point does."
    )


def _pairs(objectives: Sequence[Column], count: int) -> list[tuple[Column, Column]]:
    if len(objectives) == 1:
        return [(Column("", "Point", "", "", np.arange(count, dtype=float)), objectives[0])]
    return [(x, y) for y, x in combinations(objectives, 2)][:_MOST_PANELS]


def _draw(figure: Figure, points: Sequence[Point], pairs: Sequence[tuple[Column, Column]]) -> None:
    for number, (x, y) in enumerate(pairs, start=1):
        axes = figure.add_subplot((len(pairs) + 1) // 2, min(len(pairs), 2), number)
        _scatter(axes, points, x, y)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _scatter(axes: Axes, points: Sequence[Point], x: Column, y: Column) -> None:
    for standing, style in _MARKERS.items():
        chosen = [n for n, p in enumerate(points) if p.folder and p.standing == standing]
        if chosen:
            axes.scatter(x.values[chosen], y.values[chosen], label=standing, **style)
    for point, *place in zip(points, x.values, y.values, strict=True):
        if point.folder and (point.non_dominated or len(points) <= _MOST_LABELS):
            # To either side, for a dominated point often lies close to the one that beats it.
            offset, align = ((-6, 0), "right") if point.non_dominated else ((6, 0), "left")
            text: dict[str, Any] = {"textcoords": "offset points", "ha": align, "va": "center"}
            axes.annotate(point.name, tuple(place), offset, **text)
    if np.all(x.values == np.round(x.values)):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(0.08)
    axes.set(xlabel=fill(x.with_unit(), 50), ylabel=fill(y.with_unit(), 45))
