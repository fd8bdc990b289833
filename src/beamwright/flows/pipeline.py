"""The order of the stages, and a run of them from campaign to result folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Literal, Protocol, cast

from threadpoolctl import threadpool_limits

from beamwright.campaign import Campaign
from beamwright.campaign.tables.imported import ImportedTable
from beamwright.em.openems.installation import find_openems
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.files import results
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
    layout = campaign.given("layout")
    simulated = campaign.fullwave is not None and campaign.shaping is None
    ports, verification = (["fullwave.ports"], ["fullwave.verification"]) if simulated else ([], [])
    match command:
        case "layout":
            return ["layout"]
        case "tile":
            return ["tiling"]
        case "shape":
            return ["shaping"]
        case "simulate":
            return [*layout, "fullwave.ports"]
        case "phases":
            return [*layout, *ports, "phases", *verification]
        case "thermal":
            return [*layout, "thermal"]
    knows_coupling = simulated or isinstance(campaign.element, ImportedTable)
    feedback = ["fullwave.feedback"] if layout and knows_coupling else []
    lattice = campaign.given("shaping", "tiling")
    return [
        *layout,
        *feedback,
        *(["codesign"] if len(lattice) == 2 else lattice),
        *ports,
        *campaign.given("phases"),
        *verification,
        *campaign.given("thermal"),
    ]


def stage(name: str) -> Stage:
    # Imported late, so that a command loads only the solvers that it uses.
    return cast(Stage, import_module(f"beamwright.flows.stages.{name}"))


def check(campaign: Campaign, command: Command = "run") -> list[str]:
    """Refuse what cannot run before any work is done; return what the work will cost."""
    with naming_the_file(campaign):
        if not (names := plan(campaign, command)):
            raise InputError(
                "there is nothing to run. Add the table of a stage: [layout], [fullwave], "
                "[phases], [tiling], [shaping] or [thermal]."
            )
        start_design(campaign)
        return [line for name in names for line in stage(name).check(campaign)]


def execute(campaign: Campaign, command: Command, out: Path, context: Context) -> Outcome:
    check(campaign, command)
    names = plan(campaign, command)
    if {"fullwave.ports", "shaping", "codesign"}.intersection(names):
        find_openems()
    # Cores go to whole runs and searches; threaded BLAS would make results depend on their number.
    with results.claim(out) as folder, threadpool_limits(limits=1):
        with naming_the_file(campaign):
            design = start_design(campaign)
            for name in names:
                design = context.step(name, partial(stage(name).run, design, context))
        return deliver(design, folder, context.tally.summary())


@contextmanager
def naming_the_file(campaign: Campaign) -> Iterator[None]:
    """Stages name the key; this puts the campaign file in front of it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{campaign.path}: {error}") from None
