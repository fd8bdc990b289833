"""One campaign as a flow run."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from prefect.client.schemas.objects import State
from prefect.states import Completed

from beamwright.files.campaign import Campaign
from beamwright.flows import pipeline
from beamwright.flows.context import Context
from beamwright.flows.orchestration.runs import as_flow, as_task
from beamwright.flows.outcome import Outcome


def run_campaign(campaign: Campaign, out: Path, context: Context) -> Outcome:
    execute = partial(pipeline.execute, campaign, "run", out, replace(context, tracker=as_task))
    return as_flow("campaign", campaign.name, execute, verdict)


def verdict(outcome: Outcome) -> State:
    return Completed(name="Passed" if outcome.passed else "NotMet")
