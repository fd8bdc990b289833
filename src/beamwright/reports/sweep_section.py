"""The comparison page of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from textwrap import fill
from typing import Self

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beamwright.arrays.quantities import Floats
from beamwright.reports.blocks import Block, Plot, Section, Table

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

    name: str
    unit: str
    source: str
    values: Floats
    sense: int = 0  # of an objective: 1 to minimize, −1 to maximize

    def aimed(self, sense: int) -> Self:
        return replace(self, sense=sense)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def costs(self) -> Floats:
        return np.where(np.isnan(self.values), np.inf, self.sense * self.values)


@dataclass(frozen=True)
class Row:
    name: str
    settings: Mapping[str, str]
    verdict: str
    non_dominated: bool
    report: str | None

    @property
    def standing(self) -> str:
        if self.non_dominated:
            return "non-dominated"
        return "dominated" if self.verdict in ("pass", "not checked") else "misses a requirement"


def sweep_section(
    rows: Sequence[Row], figures: Sequence[Column], objectives: Sequence[Column]
) -> Section:
    shown = [column for column in objectives if column.name not in rows[0].settings]
    points = [
        [row.name, "★" * row.non_dominated, *row.settings.values(), row.verdict, *values]
        for row, values in zip(rows, _by_point(shown, len(rows)), strict=True)
    ]
    header = ["Point", "", *rows[0].settings, "Verdict", *(column.label for column in shown)]
    link = Markup('<a href="{0.report}">{0.name}</a>')
    links = Markup(" · ").join(link.format(row) for row in rows if row.report)
    blocks: list[Block] = [
        _explanation(objectives),
        Table("Points; ★ marks the non-dominated", header, points),
        Markup("The report of each point: {}").format(links),
    ]
    if pairs := _pairs(objectives, len(rows)):
        size = (8.0, 3.8 * ((len(pairs) + 1) // 2))
        blocks.append(Plot("The objectives", partial(_draw, rows=rows, pairs=pairs), size))
    every = [[column.label, *column.values.tolist(), column.source] for column in figures]
    blocks.append(Table("Every figure, by point", ["", *(r.name for r in rows), "Source"], every))
    return Section("Comparison", blocks)


def _by_point(columns: Sequence[Column], count: int) -> list[list[float]]:
    return [[float(column.values[index]) for column in columns] for index in range(count)]


def _explanation(objectives: Sequence[Column]) -> str:
    if not objectives:
        return "Nothing ranks these points. Name key figures in sweep.minimize or sweep.maximize."
    aims = "; ".join(f"{'low' if c.sense > 0 else 'high'} “{c.name}”" for c in objectives)
    return (
        f"The objectives: {aims}. A point is non-dominated if no other is as good in each and "
        "better in one. Points that miss a requirement compete only if every point does."
    )


def _pairs(objectives: Sequence[Column], count: int) -> list[tuple[Column, Column]]:
    if len(objectives) == 1:
        return [(Column("Point", "", "", np.arange(count, dtype=float)), objectives[0])]
    return [(x, y) for y, x in combinations(objectives, 2)][:_MOST_PANELS]


def _draw(figure: Figure, rows: Sequence[Row], pairs: Sequence[tuple[Column, Column]]) -> None:
    for number, (x, y) in enumerate(pairs, start=1):
        axes = figure.add_subplot((len(pairs) + 1) // 2, min(len(pairs), 2), number)
        _scatter(axes, rows, x, y)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _scatter(axes: Axes, rows: Sequence[Row], x: Column, y: Column) -> None:
    for standing, style in _MARKERS.items():
        chosen = [n for n, row in enumerate(rows) if row.report and row.standing == standing]
        if chosen:
            axes.scatter(x.values[chosen], y.values[chosen], label=standing, **style)
    for row, *place in zip(rows, x.values, y.values, strict=True):
        if row.report and (row.non_dominated or len(rows) <= _MOST_LABELS):
            # To either side, for a dominated point often lies close to the one that beats it.
            offset, align = ((-6, 0), "right") if row.non_dominated else ((6, 0), "left")
            axes.annotate(
                row.name, tuple(place), offset, textcoords="offset points", ha=align, va="center"
            )
    if np.all(x.values == np.round(x.values)):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(0.08)
    axes.set(xlabel=fill(x.label, 50), ylabel=fill(y.label, 45))
