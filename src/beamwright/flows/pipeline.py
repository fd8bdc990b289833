"""The order of the stages, and a run of them from campaign to result folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Literal, Protocol, cast

from threadpoolctl import threadpool_limits

from beamwright.errors import InputError
from beamwright.files import results
from beamwright.files.campaign import Campaign
from beamwright.flows.context import Context
from beamwright.flows.design import Design
from beamwright.flows.outcome import Outcome, deliver
from beamwright.flows.sources import start_design

Command = Literal["run", "layout", "phases", "tile", "shape", "simulate", "thermal"]


class Stage(Protocol):
    """A module of `flows.stages`."""

    def check(self, campaign: Campaign) -> list[str]:
        """Raise InputError within seconds if the stage cannot run; else say what it will cost."""

    def run(self, design: Design, context: Context) -> Design: ...


def plan(campaign: Campaign, command: Command) -> list[str]:
    """The stages of a command, after those whose results it needs."""
    needs_layout = ["layout"] if campaign.layout else []
    match command:
        case "layout":
            return ["layout"]
        case "tile":
            return ["tiling"]
        case "shape":
            return ["shaping"]
        case "phases" | "thermal":
            return [*needs_layout, command]
    return campaign.given("layout", "shaping", "tiling", "phases", "thermal")


def stage(name: str) -> Stage:
    # Imported late, so that a command loads only the solvers that it uses.
    return cast(Stage, import_module(f"beamwright.flows.stages.{name}"))


def check(campaign: Campaign, command: Command = "run") -> list[str]:
    """Refuse what cannot run before any work is done; return what the work will cost."""
    with naming_the_file(campaign):
        return [line for name in plan(campaign, command) for line in stage(name).check(campaign)]


def execute(campaign: Campaign, command: Command, out: Path, context: Context) -> Outcome:
    check(campaign, command)
    # Cores go to whole runs and searches; threaded BLAS would make results depend on their number.
    with results.claim(out) as folder, threadpool_limits(limits=1):
        with naming_the_file(campaign):
            design = start_design(campaign)
            for name in plan(campaign, command):
                design = stage(name).run(design, context)
        return deliver(design, folder, context.tally.summary())


@contextmanager
def naming_the_file(campaign: Campaign) -> Iterator[None]:
    """Stages name the key; this puts the campaign file in front of it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{campaign.path}: {error}") from None
