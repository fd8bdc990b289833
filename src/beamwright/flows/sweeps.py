"""A campaign at every point of its sweep, and the points that no other point beats."""

import csv
import math
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.api.outcome import Outcome, load_result
from beamwright.arrays.quantities import Ints
from beamwright.campaign import Campaign, parse_campaign
from beamwright.campaign.tables.sweep import SweepTable, with_settings
from beamwright.campaign.tables.table import suggest
from beamwright.codesign.evaluation import Evaluation
from beamwright.codesign.positions import GEOMETRY
from beamwright.codesign.verdict import Requirement
from beamwright.em.openems.process import MachineError
from beamwright.errors import BeamwrightError, InputError, naming, required
from beamwright.execution.context import Context
from beamwright.execution.simulations import Tally
from beamwright.files import results
from beamwright.flows import pipeline
from beamwright.optimizers.pareto import non_dominated
from beamwright.reports.blocks import Chapter, KeyFigure
from beamwright.reports.delivery import deliver, released_name
from beamwright.reports.sweep_section import Column, Point, as_text, sweep_section

Execute = Callable[[Campaign, Path, Context], Outcome]
"""Runs one point into its folder, directly or as a Prefect flow."""

_SOURCE = "sweep"


def check(campaign: Campaign, command: pipeline.Command) -> list[str]:
    """Say which points cannot run, and what the first that can will cost; raise if none can."""
    variants = _variants(campaign)
    estimates, problems = [], {}
    for name, settings in variants.items():
        try:
            estimates.append(pipeline.check(_at_point(campaign, name, settings), command))
        except InputError as error:
            problems[name] = error
    if not estimates:
        raise InputError(f"{next(iter(problems.values()))}\nNo point of the sweep can run.")
    return [
        f"sweep: {len(estimates)} of {len(variants)} points can run. The first of them:",
        *estimates[0],
        *(f"warning: point {name} cannot run: {error}" for name, error in problems.items()),
    ]


def sweep(campaign: Campaign, out: Path, context: Context, execute: Execute) -> Outcome:
    """Run the points in turn, each on all the machines, and deliver them with their comparison."""
    variants, points, errors = _variants(campaign), [], []
    with results.claim(out) as folder:
        staged = results.staging(folder)
        with context.progress.task("Sweep", len(variants)) as advance:
            for name, settings in variants.items():
                context.progress.note(f"Point {name}: {describe(settings)}")
                own = replace(context, tally=Tally())
                try:
                    varied = _at_point(campaign, name, settings)
                    outcome = execute(varied, staged / name, own)
                # These would fail every later point too.
                except (MachineError, OSError):
                    raise
                except Exception as error:
                    context.progress.note(f"Point {name} failed: {error}")
                    errors.append(error)
                    points.append(Point(name, settings, error=str(error) or type(error).__name__))
                else:
                    points.append(Point(name, settings, outcome.verdict, _figures(outcome)))
                context.tally.add(own.tally)
                advance()
        if len(errors) == len(points):
            if isinstance(first := errors[0], BeamwrightError):
                raise type(first)(f"{first}\nEvery point of the sweep failed.")
            raise first
        chapter, evaluation = _compare(points, required(campaign.sweep, "sweep"), staged)
        deliver(folder, campaign.content, [chapter], evaluation, context.tally.summary())
        return load_result(folder)


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {as_text(value)}" for key, value in settings.items())


def _variants(campaign: Campaign) -> dict[str, dict[str, Any]]:
    """The swept values of each point, under its name."""
    settings = required(campaign.sweep, "sweep").settings()
    digits = len(str(len(settings) - 1))
    return {f"{number:0{digits}}": values for number, values in enumerate(settings)}


def _at_point(base: Campaign, name: str, settings: Mapping[str, Any]) -> Campaign:
    with naming(f"{base.path}: sweep.values"):
        content = with_settings(base.content, settings)
    title = f"{base.name}, point {name}: {describe(settings)}"
    return parse_campaign(content | {"name": title}, base.path)


def _figures(outcome: Outcome) -> list[KeyFigure]:
    """The key figures, and the margin of each requirement."""
    margins = (
        KeyFigure(f"Margin: {r.name}", r.margin, r.unit, r.source, f"Margin: {r.label or r.name}")
        for r in outcome.requirements
    )
    return [*outcome.figures, *margins]


def _compare(
    points: Sequence[Point], table: SweepTable, staged: Path
) -> tuple[Chapter, Evaluation]:
    """The chapter also moves each point's folder from `staged` into the result."""
    figures = _figure_columns(points)
    objectives, warnings = _objectives(table, figures, _numeric_settings(points, table))
    front = _front(points, objectives)
    points = [replace(point, non_dominated=n in front) for n, point in enumerate(points)]
    folders = {p.folder: partial(shutil.move, staged / p.name) for p in points if p.folder}
    verdicts = [point.verdict for point in points]
    passed = verdicts.count("pass") or (math.nan if "not checked" in verdicts else 0)
    requirements = (
        Requirement("Points that ran", len(folders), "at least", len(points), "", _SOURCE),
        Requirement("Points that meet their requirements", passed, "at least", 1, "", _SOURCE),
    )
    warnings += [f"Point {point.name} failed: {point.error}" for point in points if point.error]
    if short := ", ".join(p.name for p in points if p.folder and p.verdict != "pass"):
        warnings.append(f"A sweep passes if one point does. These points do not pass: {short}.")
    headlines = [KeyFigure("Non-dominated points", len(front), f"of {len(points)}", _SOURCE)]
    for column in (column for column in objectives if column.name not in table.values):
        best = front[np.argmin(column.costs[front])]
        where = f", at its best (point {points[best].name})"
        name, label = column.name + where, column.label + where
        headlines.append(KeyFigure(name, column.values[best], column.unit, column.source, label))
    summary = {
        "minimize": [column.name for column in objectives if column.sense > 0],
        "maximize": [column.name for column in objectives if column.sense < 0],
        "points": [asdict(point) | {"folder": point.folder} for point in points],
    }
    table_file = {"sweep.csv": partial(_write_table, points=points, figures=figures)}
    sections = [sweep_section(points, figures, objectives)]
    chapter = Chapter("sweep", summary, sections, headlines, {**table_file, **folders})
    return chapter, Evaluation(requirements, tuple(warnings))


def _figure_columns(points: Sequence[Point]) -> list[Column]:
    found = [{figure.name: figure for figure in point.figures} for point in points]
    columns = []
    for name, sample in {name: f for figures in found for name, f in figures.items()}.items():
        values = [float(figures[name].value) if name in figures else math.nan for figures in found]
        source = "; ".join(dict.fromkeys(f[name].source for f in found if name in f))
        columns.append(Column(name, sample.label or name, sample.unit, source, np.array(values)))
    return columns


def _numeric_settings(points: Sequence[Point], table: SweepTable) -> list[Column]:
    """The swept keys whose values are numbers, all with the same unit or with none."""
    columns = []
    for key in table.values:
        texts = (as_text(point.values[key]).partition(" ") for point in points)
        numbers, _, units = zip(*texts, strict=True)
        try:
            values = np.array(numbers, dtype=float)
        except ValueError:
            continue
        if len(set(units)) == 1:
            columns.append(Column(key, key, units[0], "swept", values))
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
                objectives.append(replace(known[name.lower()], sense=sense))
            else:
                warnings.append(
                    f"sweep.{key}: {name!r} is neither a key figure nor a swept number in one "
                    f"unit, and was left out. {suggest(name, known)}"
                )
    if not objectives:
        margins = [column for column in figures if column.name.startswith("Margin: ")]
        levels = [c for c in figures if "sidelobe" in c.name.lower() and c not in margins]
        margins = [column for column in margins if column.source not in (GEOMETRY, "none")]
        objectives = [replace(c, sense=1 if c in levels else -1) for c in (*levels, *margins)]
    return objectives, warnings


def _front(points: Sequence[Point], objectives: Sequence[Column]) -> Ints:
    """The non-dominated points. Those that miss a requirement compete only if every point does."""
    verdicts = np.array([point.verdict for point in points])
    best = next(verdict for verdict in ("pass", "not checked", "fail") if verdict in verdicts)
    rivals = np.flatnonzero(verdicts == best)
    costs = np.reshape([column.costs for column in objectives], (len(objectives), len(points))).T
    return rivals[non_dominated(costs[rivals])]


def _write_table(path: Path, points: Sequence[Point], figures: Sequence[Column]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        names = [column.with_unit(column.name) for column in figures]
        table.writerow(["point", *points[0].values, "verdict", "non_dominated", *names, "error"])
        for index, point in enumerate(points):
            values = ["" if np.isnan(c.values[index]) else c.values[index] for c in figures]
            start = [point.name, *map(as_text, point.values.values()), point.verdict]
            error = " ".join((point.error or "").split())
            table.writerow([*start, int(point.non_dominated), *values, error])
