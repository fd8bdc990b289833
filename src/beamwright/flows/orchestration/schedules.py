"""A campaign file as a Prefect deployment, served from this process."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, cast
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from filelock import FileLock, Timeout
from prefect.client.orchestration import get_client
from prefect.runner import Runner
from prefect.schedules import Schedule
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from beamwright.campaign import Campaign
from beamwright.digest import content_key
from beamwright.errors import InputError
from beamwright.execution.progress import Progress
from beamwright.flows.orchestration import server
from beamwright.flows.orchestration.scheduled_run import scheduled_campaign


class Timetable(NamedTuple):
    schedule: Schedule
    first: datetime


def timetable(cron: str | None, interval: float | None, timezone: str | None) -> Timetable:
    """From a cron expression or an interval in seconds; by default in this machine's zone."""
    try:
        timezone = timezone or get_localzone_name() or "UTC"
        now = datetime.now(ZoneInfo(timezone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"--timezone: {timezone!r} is unknown. Try Europe/Amsterdam.") from None
    if interval is not None:
        step = timedelta(seconds=interval)
        first = (now.astimezone(UTC) + step).astimezone(now.tzinfo)
        return Timetable(Schedule(interval=step, anchor_date=first, timezone=timezone), first)
    try:
        return Timetable(Schedule(cron=cron, timezone=timezone), next(CronSim(cron or "", now)))
    except (CronSimError, ValueError, StopIteration):
        raise InputError(
            f"--cron: {cron!r} names no time. Give minute, hour, day, month and weekday in quotes, "
            'like "0 2 * * 1-5".'
        ) from None


def serve(
    campaign: Campaign, out: Path, when: Timetable, workers: int | None, port: int, log: Progress
) -> None:
    """Until interrupted. The deployment is then paused, so that no runs pile up."""
    file, out = campaign.path.absolute(), out.absolute()
    server.export_own_settings()
    with server.own_settings(), _only_schedule_of(out), ExitStack() as stack:
        if not (url := server.configured_server()):
            url = stack.enter_context(server.local_server(out / ".prefect", port, lasting=True))
            stack.enter_context(server.using(url))
        # The second process is for a run that falls due during another, and only records that.
        runner = Runner("beamwright", prefetch_seconds=0, limit=2)
        name = f"{file.stem}-{content_key(str(out))[:6]}".translate(str.maketrans("%&<>", "----"))
        deployment = runner.add_flow(
            scheduled_campaign,
            name=name,
            schedule=when.schedule,
            parameters={"file": str(file), "out": str(out), "workers": workers},
            description=f"Runs `{file}` into a new folder of `{out}`.",
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        drop_missed_runs(cast(UUID, deployment))
        log.note(f"Serving {name} on {url.removesuffix('/api')}; Ctrl-C stops it.")
        log.note(f"First run: {when.first:%Y-%m-%d %H:%M:%S} {when.schedule.timezone}, into {out}")
        # On Ctrl-C the runner would wait for the run that is going; on SIGTERM it cancels it.
        signal.signal(signal.SIGINT, runner.handle_sigterm)
        asyncio.run(runner.start())


def drop_missed_runs(deployment: UUID) -> None:
    """Those that fell due while nothing served the deployment would all start now."""
    with get_client(sync_client=True) as client:
        while missed := client.get_scheduled_flow_runs_for_deployments(
            [deployment], scheduled_before=datetime.now(UTC)
        ):
            for run in missed:
                client.delete_flow_run(run.id)


@contextmanager
def _only_schedule_of(out: Path) -> Iterator[None]:
    out.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(out / ".schedule.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{out}: another schedule writes to this folder. Stop it, or give another --out."
        ) from None
    with lock:
        yield
