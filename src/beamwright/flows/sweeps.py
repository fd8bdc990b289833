"""A campaign at every point of its sweep."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from beamwright.api.outcome import Outcome, load_result
from beamwright.campaign import Campaign, parse_campaign
from beamwright.campaign.tables.sweep import with_settings
from beamwright.em.openems.process import MachineError
from beamwright.errors import BeamwrightError, InputError, required
from beamwright.execution.context import Context
from beamwright.execution.simulations import Tally
from beamwright.files import results
from beamwright.flows import pipeline
from beamwright.flows.comparison import Point, compare, describe
from beamwright.reports.delivery import deliver

Execute = Callable[[Campaign, pipeline.Command, Path, Context], Outcome]
"""`pipeline.execute`, or the same as a Prefect flow."""


@dataclass(frozen=True)
class _Variant:
    name: str
    settings: dict[str, Any]

    def of(self, base: Campaign) -> Campaign:
        try:
            content = with_settings(base.content, self.settings)
        except ValueError as error:
            raise InputError(f"{base.path}: sweep.values: {error}") from None
        title = f"{base.name}, point {self.name}: {describe(self.settings)}"
        return parse_campaign(content | {"name": title}, base.path)


def check(campaign: Campaign, command: pipeline.Command) -> list[str]:
    """Say which points cannot run, and what the first that can will cost; raise if none can."""
    variants = _variants(campaign)
    estimates, problems = [], {}
    for variant in variants:
        try:
            estimates.append(pipeline.check(variant.of(campaign), command))
        except InputError as error:
            problems[variant.name] = error
    if not estimates:
        raise InputError(f"{problems[variants[0].name]}\nNo point of the sweep can run.")
    return [
        f"sweep: {len(estimates)} of {len(variants)} points can run. The first of them:",
        *estimates[0],
        *(f"warning: point {name} cannot run: {error}" for name, error in problems.items()),
    ]


def sweep(
    campaign: Campaign, command: pipeline.Command, out: Path, context: Context, execute: Execute
) -> Outcome:
    """Run the points in turn, each on all the machines, and deliver them with their comparison."""
    variants = _variants(campaign)
    with results.claim(out) as folder, results.staging(folder) as staged:
        points = []
        with context.progress.task("Sweep", len(variants)) as advance:
            for variant in variants:
                context.progress.note(f"Point {variant.name}: {describe(variant.settings)}")
                own = replace(context, tally=Tally())
                try:
                    result: Outcome | Exception = execute(
                        variant.of(campaign), command, staged / variant.name, own
                    )
                # These would fail every later point too.
                except (MachineError, OSError):
                    raise
                except Exception as error:
                    context.progress.note(f"Point {variant.name} failed: {error}")
                    result = error
                context.tally.add(own.tally)
                points.append(Point(variant.name, variant.settings, result))
                advance()
        return _deliver(campaign, points, folder, context.tally)


def _deliver(campaign: Campaign, points: list[Point], folder: Path, tally: Tally) -> Outcome:
    if not any(point.outcome for point in points):
        first = points[0].result
        assert isinstance(first, Exception)
        if isinstance(first, BeamwrightError):
            raise type(first)(f"{first}\nEvery point of the sweep failed.")
        raise first
    chapter, evaluation = compare(points, required(campaign.sweep, "sweep"))
    folders = {point.folder: _mover(point.outcome.folder) for point in points if point.outcome}
    chapter = replace(chapter, files={**chapter.files, **folders})
    deliver(folder, campaign.content, [chapter], evaluation, tally.summary())
    return load_result(folder)


def _mover(source: Path) -> results.Writer:
    return lambda target: shutil.move(source, target)


def _variants(campaign: Campaign) -> list[_Variant]:
    settings = required(campaign.sweep, "sweep").settings()
    digits = len(str(len(settings) - 1))
    return [_Variant(f"{number:0{digits}}", values) for number, values in enumerate(settings)]
