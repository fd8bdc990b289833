"""What comes before a campaign's work: its checks, its result folder and its machines."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from beamwright.campaign import Campaign
from beamwright.errors import naming
from beamwright.execution.context import Context
from beamwright.execution.machines import Machines, ThisMachine
from beamwright.files import results
from beamwright.flows import pipeline, sweeps


def check(campaign: Campaign, command: pipeline.Command = "run") -> list[str]:
    """Raise InputError if the campaign or its sweep cannot run; else say what it will cost."""
    return (sweeps.check if campaign.sweep else pipeline.check)(campaign, command)


@contextmanager
def prepared(
    campaign: Campaign, command: pipeline.Command, out: Path, context: Context
) -> Iterator[Context]:
    """Check the campaign, hold its result folder, and reach the machines that it names."""
    estimates = check(campaign, command)
    with results.claim(out), ExitStack() as stack:
        for estimate in estimates:
            context.progress.note(estimate)
        table = campaign.execution
        machines: Machines | None = None
        if table and (table.scheduler or table.slurm):
            from beamwright.flows.cluster.machines import dask_machines

            with naming(campaign.path):
                machines = stack.enter_context(dask_machines(table, context.progress))
        elif table:
            machines = ThisMachine(context.workers, table.memory)
        yield replace(context, machines=machines)
