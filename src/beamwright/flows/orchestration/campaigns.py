"""A campaign as a Prefect flow; a sweep as one whose points are subflows."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.states import Completed

from beamwright.api.outcome import Outcome
from beamwright.campaign import Campaign
from beamwright.execution.context import Context
from beamwright.flows import pipeline, sweeps, tasks
from beamwright.flows.orchestration.artifacts import publish_outcome
from beamwright.flows.runs import FLOW_OPTIONS, Result
from beamwright.reports.page import shortfall


class Run(Result[Outcome]):
    """The arguments of a flow, in a form that Prefect neither searches nor sends to its server."""

    def __init__(self, campaign: Campaign, out: Path, context: Context) -> None:
        super().__init__()
        self.campaign, self.out, self.context = campaign, out, context

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """What Prefect's UI shows as the parameters."""
        yield from {"campaign": str(self.campaign.path), "out": str(self.out)}.items()


@flow(flow_run_name="{run.campaign.name}", validate_parameters=False, **FLOW_OPTIONS)
def campaign_flow(run: Run) -> State:
    """Take a campaign through its stages, each a task, and write its result folder."""
    return run.take(partial(run_in_this_flow, run.campaign, run.out, run.context), final_state)


def run_as_flow(campaign: Campaign, out: Path, context: Context) -> Outcome:
    """Inside another flow this is a subflow."""
    run, name = Run(campaign, out, context), "sweep" if campaign.sweep else "campaign"
    return run.of(campaign_flow.with_options(name=name), run)


def run_in_this_flow(campaign: Campaign, out: Path, context: Context) -> Outcome:
    with context.progress.copied_to(get_run_logger().info):
        if campaign.sweep:
            outcome = sweeps.sweep(campaign, out, context, run_as_flow)
        else:
            outcome = pipeline.execute(campaign, "run", out, context, steps=tasks)
    publish_outcome(outcome)
    get_run_logger().info("Report: %s", outcome.folder / "report.html")
    return outcome


def final_state(outcome: Outcome) -> State:
    """A limit that is missed or was not checked is a result, not a failure of the run."""
    name = {"pass": "Completed", "fail": "NotMet", "not checked": "NotChecked"}[outcome.verdict]
    lines = [shortfall(item) for item in outcome.requirements if not item.met]
    return Completed(name=name, message="\n".join(lines) or None)
