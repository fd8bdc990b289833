"""The points of a sweep side by side, and those that no other point beats."""

import csv
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.api.outcome import Outcome
from beamwright.campaign.tables.sweep import SweepTable
from beamwright.campaign.tables.table import suggest
from beamwright.codesign.evaluation import Evaluation
from beamwright.codesign.positions import GEOMETRY
from beamwright.codesign.verdict import Requirement
from beamwright.optimizers.pareto import non_dominated
from beamwright.reports.blocks import Chapter, KeyFigure
from beamwright.reports.delivery import released_name
from beamwright.reports.sweep_section import Column, Row, sweep_section

_SOURCE = "sweep"


@dataclass(frozen=True)
class Point:
    name: str
    settings: Mapping[str, Any]
    result: Outcome | Exception

    @property
    def outcome(self) -> Outcome | None:
        return self.result if isinstance(self.result, Outcome) else None

    @property
    def folder(self) -> str:
        return f"points/{self.name}"

    @property
    def verdict(self) -> str:
        return "error" if self.outcome is None else self.outcome.verdict

    @property
    def error(self) -> str | None:
        return None if self.outcome else str(self.result) or type(self.result).__name__

    def figures(self) -> list[KeyFigure]:
        """The key figures, and the margin of each requirement."""
        if self.outcome is None:
            return []
        margins = [
            KeyFigure(f"Margin: {item.name}", item.margin, item.unit, item.source)
            for item in self.outcome.requirements
        ]
        return [*self.outcome.figures, *margins]


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {as_text(value)}" for key, value in settings.items())


def as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def compare(points: Sequence[Point], table: SweepTable) -> tuple[Chapter, Evaluation]:
    figures = _figure_columns(points)
    objectives, warnings = _objectives(table, figures, _numeric_settings(points, table))
    best = _front(points, objectives)
    rows = [
        Row(
            point.name,
            {key: as_text(value) for key, value in point.settings.items()},
            point.verdict,
            point.name in best,
            f"{point.folder}/report.html" if point.outcome else None,
        )
        for point in points
    ]
    finished = sum(point.outcome is not None for point in points)
    verdicts = [point.verdict for point in points]
    passed = verdicts.count("pass") or (math.nan if "not checked" in verdicts else 0)
    requirements = (
        Requirement("Points that ran", finished, "at least", len(points), "", _SOURCE),
        Requirement("Points that meet their requirements", passed, "at least", 1, "", _SOURCE),
    )
    warnings += [f"Point {point.name} failed: {point.error}" for point in points if point.error]
    chapter = Chapter(
        "sweep",
        {
            "minimize": [column.name for column in objectives if column.sense > 0],
            "maximize": [column.name for column in objectives if column.sense < 0],
            "points": [_record(point, point.name in best) for point in points],
        },
        [sweep_section(rows, figures, objectives)],
        _best_figures(points, [c for c in objectives if c.name not in table.values], best),
        {"sweep.csv": partial(_write_table, points=points, rows=rows, figures=figures)},
    )
    return chapter, Evaluation(requirements, tuple(warnings))


def _figure_columns(points: Sequence[Point]) -> list[Column]:
    found = [{figure.name: figure for figure in point.figures()} for point in points]
    columns = []
    for name, sample in {name: f for figures in found for name, f in figures.items()}.items():
        values = [float(figures[name].value) if name in figures else math.nan for figures in found]
        sources = dict.fromkeys(figures[name].source for figures in found if name in figures)
        columns.append(Column(name, sample.unit, "; ".join(sources), np.array(values)))
    return columns


def _numeric_settings(points: Sequence[Point], table: SweepTable) -> list[Column]:
    """The swept keys whose values are numbers, all with the same unit or with none."""
    columns = []
    for key in table.values:
        texts = (as_text(point.settings[key]).partition(" ") for point in points)
        numbers, _, units = zip(*texts, strict=True)
        try:
            values = np.array(numbers, dtype=float)
        except ValueError:
            continue
        if len(set(units)) == 1:
            columns.append(Column(key, units[0], "swept", values))
    return columns


def _objectives(
    table: SweepTable, figures: list[Column], settings: list[Column]
) -> tuple[list[Column], list[str]]:
    """A figure's name is known only after a run, so a wrong one costs a warning, not the run."""
    known = {column.name.lower(): column for column in (*figures, *settings)}
    objectives, warnings = [], []
    for key, sense in (("minimize", 1), ("maximize", -1)):
        for name in map(released_name, getattr(table, key)):
            if name.lower() in known:
                objectives.append(known[name.lower()].aimed(sense))
            else:
                warnings.append(
                    f"sweep.{key}: {name!r} is neither a key figure nor a swept number in one "
                    f"unit, and was left out. {suggest(name, known)}"
                )
    if not objectives:
        margins = [column for column in figures if column.name.startswith("Margin: ")]
        levels = [c for c in figures if "sidelobe" in c.name.lower() and c not in margins]
        margins = [column for column in margins if column.source not in (GEOMETRY, "none")]
        objectives = [*(c.aimed(1) for c in levels), *(c.aimed(-1) for c in margins)]
    return objectives, warnings


def _front(points: Sequence[Point], objectives: Sequence[Column]) -> set[str]:
    """Points that miss a requirement compete only if every point does."""
    verdicts = np.array([point.verdict for point in points])
    rivals = np.flatnonzero(
        verdicts == next(v for v in ("pass", "not checked", "fail") if v in verdicts)
    )
    costs = np.reshape([column.costs for column in objectives], (len(objectives), len(points))).T
    return {points[index].name for index in rivals[non_dominated(costs[rivals])]}


def _best_figures(
    points: Sequence[Point], objectives: Sequence[Column], front: set[str]
) -> list[KeyFigure]:
    members = [index for index, point in enumerate(points) if point.name in front]
    figures = [KeyFigure("Non-dominated points", len(front), f"of {len(points)}", _SOURCE)]
    for column in objectives:
        best = members[np.argmin(column.costs[members])]
        name = f"{column.name}, at its best (point {points[best].name})"
        figures.append(KeyFigure(name, column.values[best], column.unit, column.source))
    return figures


def _record(point: Point, best: bool) -> dict[str, Any]:
    return {
        "name": point.name,
        "values": point.settings,
        "verdict": point.verdict,
        "non_dominated": best,
        "folder": point.folder if point.outcome else None,
        "error": point.error,
        "figures": [vars(figure) for figure in point.figures()],
    }


def _write_table(
    path: Path, points: Sequence[Point], rows: Sequence[Row], figures: Sequence[Column]
) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        labels = [column.label for column in figures]
        table.writerow(["point", *rows[0].settings, "verdict", "non_dominated", *labels, "error"])
        for index, (point, row) in enumerate(zip(points, rows, strict=True)):
            values = ["" if np.isnan(c.values[index]) else c.values[index] for c in figures]
            start = [row.name, *row.settings.values(), row.verdict, int(row.non_dominated)]
            table.writerow([*start, *values, " ".join((point.error or "").split())])
