"""A campaign's stages run in this process, without a result folder."""

from dataclasses import replace

from beamwright.campaign.job import Job, requirements_of
from beamwright.codesign.evaluation import evaluate
from beamwright.execution.context import Context
from beamwright.flows.pipeline import flowchart
from beamwright.reports.delivery import chapters_of


def designed(campaign, command="run", **changes):
    """The design after the command's stages, which start from one with these `changes`."""
    job = Job.of(campaign, command)
    return flowchart(replace(job, design=replace(job.design, **changes)), Context(workers=1))


def judged(campaign, design):
    return evaluate(design, requirements_of(campaign))


def summary_of(campaign, design, key):
    """What summary.json would hold under `key`."""
    requirements = requirements_of(campaign)
    chapters = chapters_of(design, requirements, evaluate(design, requirements))
    return next(chapter.summary for chapter in chapters if chapter.key == key)
