"""A campaign as a flow run; a sweep as one whose points are subflows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from prefect import get_run_logger
from prefect.client.schemas.objects import State
from prefect.states import Completed

from beamwright.campaign import Campaign
from beamwright.execution.context import Context
from beamwright.flows import pipeline, sweeps
from beamwright.flows.orchestration.artifacts import publish_outcome
from beamwright.flows.orchestration.runs import as_flow, as_task
from beamwright.flows.outcome import Outcome


def run_as_flow(campaign: Campaign, out: Path, context: Context) -> Outcome:
    work = partial(run_in_this_flow, campaign, out, context)
    return as_flow("sweep" if campaign.sweep else "campaign", campaign.name, work, verdict)


def run_in_this_flow(campaign: Campaign, out: Path, context: Context) -> Outcome:
    context = replace(context, tracker=as_task)
    execute = partial(sweeps.sweep, execute=_run_point) if campaign.sweep else pipeline.execute
    outcome = _logged(partial(execute, campaign, "run", out, context), context)
    get_run_logger().info("Report: %s", outcome.folder / "report.html")
    return outcome


def verdict(outcome: Outcome) -> State:
    """A missed requirement is a result, not a failure of the run."""
    missed = ", ".join(item.name for item in outcome.requirements if not item.met)
    return Completed(name="NotMet", message=f"Missed: {missed}") if missed else Completed()


def _run_point(
    campaign: Campaign, command: pipeline.Command, out: Path, context: Context
) -> Outcome:
    work = partial(_logged, partial(pipeline.execute, campaign, command, out, context), context)
    return as_flow("campaign", campaign.name, work, verdict)


def _logged(work: Callable[[], Outcome], context: Context) -> Outcome:
    with context.progress.copied_to(get_run_logger().info):
        outcome = work()
    publish_outcome(outcome)
    return outcome
