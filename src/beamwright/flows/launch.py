"""The way into a whole campaign, for the command line and for Python."""

from pathlib import Path

from rich.console import Console

from beamwright.files import results
from beamwright.files.campaign import Campaign, read_campaign
from beamwright.flows import pipeline
from beamwright.flows.context import Context
from beamwright.flows.outcome import Outcome
from beamwright.flows.progress import Progress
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
    context = Context(workers or default_workers(), progress)
    for estimate in pipeline.check(campaign):
        progress.note(estimate)
    with results.claim(Path(out)) as folder:
        pass
    # Prefect takes seconds to load, which input that is refused should not wait for.
    from beamwright.flows.orchestration.campaigns import run_campaign
    from beamwright.flows.orchestration.server import any_server

    with any_server():
        return run_campaign(campaign, folder, context)
