"""The way into a campaign, for the command line and for Python.

Prefect and Dask take seconds to load, so they are imported only once the input has been checked.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console

from beamwright.campaign import Campaign, read_campaign
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.execution.machines import Machines, ThisMachine
from beamwright.execution.progress import Progress
from beamwright.files import results
from beamwright.flows import pipeline, sweeps
from beamwright.flows.outcome import Outcome
from beamwright.parallel import default_workers


def run(
    campaign: Campaign | str | Path,
    out: str | Path,
    workers: int | None = None,
    *,
    quiet: bool = False,
) -> Outcome:
    """Run a campaign, or its file, as a Prefect flow and write the result folder `out`.

    `workers` is the number of cores to use, by default all. Progress goes to standard error
    unless `quiet`. A missed requirement is no error: see `Outcome.passed`.
    """
    if not isinstance(campaign, Campaign):
        campaign = read_campaign(campaign)
    progress = Progress(None if quiet else Console(stderr=True))
    with prepared(campaign, "run", Path(out), workers, progress) as context:
        from beamwright.flows.orchestration.campaigns import run_as_flow
        from beamwright.flows.orchestration.server import any_server

        with any_server():
            return run_as_flow(campaign, Path(out), context)


def run_stage(
    campaign: Campaign, command: pipeline.Command, out: Path, workers: int | None = None
) -> Outcome:
    """One stage, and those that it needs, with no Prefect server."""
    with prepared(campaign, command, out, workers, Progress(Console(stderr=True))) as context:
        if campaign.sweep:
            return sweeps.sweep(campaign, command, out, context, pipeline.execute)
        return pipeline.execute(campaign, command, out, context)


def check(campaign: Campaign, command: pipeline.Command = "run") -> list[str]:
    """Raise InputError if the campaign or its sweep cannot run; else say what it will cost."""
    return (sweeps.check if campaign.sweep else pipeline.check)(campaign, command)


@contextmanager
def prepared(
    campaign: Campaign,
    command: pipeline.Command,
    out: Path,
    workers: int | None,
    progress: Progress,
) -> Iterator[Context]:
    """Check the campaign, hold its result folder, and reach the machines that it names."""
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more, or None for all cores.")
    context = Context(workers or default_workers(), progress)
    estimates = check(campaign, command)
    with results.claim(out), ExitStack() as stack:
        for estimate in estimates:
            progress.note(estimate)
        table = campaign.execution
        machines: Machines | None = None
        if table and (table.scheduler or table.slurm):
            from beamwright.flows.orchestration.cluster import dask_machines

            with pipeline.naming_the_file(campaign):
                machines = stack.enter_context(dask_machines(table, progress))
        elif table:
            machines = ThisMachine(context.workers, table.memory)
        yield replace(context, machines=machines)
