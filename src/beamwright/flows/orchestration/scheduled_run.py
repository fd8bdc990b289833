"""One run of a schedule, in a process of its own."""

import multiprocessing
import os
import threading
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout
from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.states import Cancelled
from rich.console import Console

from beamwright.execution.progress import Progress
from beamwright.flows.runs import FLOW_OPTIONS, failed


def _run_name() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H%M%SZ")


@flow(name="scheduled-campaign", flow_run_name=_run_name, **FLOW_OPTIONS)
def scheduled_campaign(file: str, out: str, workers: int | None = None) -> State:
    """Read the campaign file afresh, run it into a new folder of `out`, and say what changed."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    progress, name = Progress(Console(stderr=True)), flow_run.name
    # Unlike a slot on the server, a file's lock is freed the moment that its holder dies.
    running = FileLock(Path(out, ".run.lock"), blocking=False)
    try:
        with running, progress.copied_to(get_run_logger().info):
            progress.note(f"{name}: started.")
            return _run(Path(file), Path(out, name), workers, progress)
    except Timeout:
        progress.note(f"{name}: skipped, for the previous run is still going.")
        return Cancelled(name="Skipped", message="The previous run is still going.")
    except Exception as error:
        progress.note(f"{name}: failed: {error}")
        return failed(error)


def _run(file: Path, folder: Path, workers: int | None, progress: Progress) -> State:
    # Imported late, so that a skipped run takes little from the one that is going.
    from beamwright.campaign import read_campaign
    from beamwright.execution.context import Context
    from beamwright.flows.changes import news_of
    from beamwright.flows.orchestration.artifacts import outcome_cost, publish
    from beamwright.flows.orchestration.campaigns import final_state, run_in_this_flow
    from beamwright.flows.preparation import prepared

    campaign = read_campaign(file)
    context = replace(Context.of(workers), progress=progress)
    with prepared(campaign, "run", folder, context) as ready:
        outcome = run_in_this_flow(campaign, folder, ready)
    news = f"{news_of(folder, outcome.summary)}\n\n{outcome_cost(outcome)}"
    partial = folder / ".changes.partial"
    partial.write_text(news + "\n", encoding="utf-8")
    partial.replace(folder / "changes.md")
    publish(campaign.name, "changes", news)
    progress.note(f"{folder.name}: {outcome.verdict}. " + news.replace("\n\n", "\n"))
    return final_state(outcome)


def _end_with_parent() -> None:
    """A run would otherwise go on, with its openEMS processes, after its schedule is killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
