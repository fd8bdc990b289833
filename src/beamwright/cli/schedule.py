"""The command that runs a campaign again and again."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from beamwright.cli.options import CampaignFile, Workers, seconds
from beamwright.cli.terminal import message_console
from beamwright.errors import InputError

app = typer.Typer()

_INTERVALS = (10, 366 * 86_400)  # seconds; Prefect looks for due runs about every ten


@app.command()
def schedule(
    file: CampaignFile,
    cron: Annotated[str | None, typer.Option(help='When to run, like "0 2 * * 1-5".')] = None,
    every: Annotated[str | None, typer.Option(help="How often to run, like 6h.")] = None,
    timezone: Annotated[
        str | None, typer.Option(help="Like Europe/Amsterdam; by default this machine's.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Gets a folder for each run; by default FILE-runs."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Of the local server and its UI; 0 for any.")
    ] = 4200,
    workers: Workers = None,
) -> None:
    """Run a campaign on a schedule, until interrupted.

    Uses the Prefect server in PREFECT_API_URL, or starts one on loopback.
    """
    if (cron is None) == (every is None):
        raise InputError('Give one of --cron and --every, like --cron "0 2 * * *" or --every 6h.')
    interval = None if every is None else seconds("--every", every)
    if interval is not None and not _INTERVALS[0] <= interval <= _INTERVALS[1]:
        raise InputError(f"--every: {every} is out of range. Give between 10s and a year.")

    from beamwright.campaign import read_campaign
    from beamwright.execution.progress import Progress
    from beamwright.flows import launch
    from beamwright.flows.orchestration.schedules import serve, timetable

    when, campaign = timetable(cron, interval, timezone), read_campaign(file)
    launch.check(campaign)
    progress = Progress(message_console())
    with suppress(KeyboardInterrupt):
        serve(campaign, out or Path(f"{file.stem}-runs"), when, workers, port, progress)
    progress.note("The schedule is stopped.")
