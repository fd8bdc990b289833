"""The Prefect server that the user has configured, or else one of our own on loopback."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prefect import settings
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext, TaskRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import get_current_settings, temporary_settings

from beamwright.errors import InputError, SolverError
from beamwright.flows.orchestration import server_process
from beamwright.scratch import scratch_folder

_SECONDS_TO_FLUSH = 10
_NO_TELEMETRY: dict = {
    settings.PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False,
    settings.PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: False,
}
# Each retry doubles the wait, and a lost server would hold a finished campaign up for minutes.
_FEW_RETRIES: dict = {settings.PREFECT_CLIENT_MAX_RETRIES: 2}


@contextmanager
def any_server() -> Iterator[None]:
    """The server of the caller's own run, else the configured one, else an embedded one.

    An embedded server keeps its records in a scratch folder, so campaigns never share one.
    """
    with ExitStack() as stack:
        if not (FlowRunContext.get() or TaskRunContext.get()):
            stack.enter_context(own_settings())
            if not (url := configured_server()):
                url = stack.enter_context(local_server(stack.enter_context(scratch_folder())))
            stack.enter_context(using(url))
        yield


@contextmanager
def own_settings() -> Iterator[None]:
    """For as long as Beamwright, and not the user, is the one who runs Prefect."""
    with ExitStack() as stack:
        stack.enter_context(temporary_settings(_NO_TELEMETRY, set_defaults=_FEW_RETRIES))
        # Prefect's log goes to its server; the terminal is left to the progress bars.
        for logger in map(logging.getLogger, ("", "prefect._internal")):
            for handler in logger.handlers:
                if type(handler).__module__.startswith("prefect.") and not handler.level:
                    handler.setLevel(logging.CRITICAL)
                    stack.callback(handler.setLevel, logging.NOTSET)
        yield


def export_own_settings() -> None:
    """The same for the processes that a schedule starts."""
    os.environ.update({setting.name: str(value) for setting, value in _NO_TELEMETRY.items()})
    defaults = {setting.name: str(value) for setting, value in _FEW_RETRIES.items()}
    defaults |= {f"PREFECT_LOGGING_HANDLERS_{n}_LEVEL": "CRITICAL" for n in ("CONSOLE", "DEBUG")}
    os.environ.update(defaults | os.environ)


def configured_server() -> str | None:
    """The address in PREFECT_API_URL or in Prefect's profile, once it has answered."""
    if not (url := get_current_settings().api.url):
        return None
    with get_client(sync_client=True) as client:
        if problem := client.api_healthcheck():
            cause = str(problem).partition("\n")[0] or type(problem).__name__
            raise InputError(
                f"PREFECT_API_URL: no Prefect server answers at {url} ({cause}). Start it, "
                "correct the address, or unset it to use an embedded server."
            )
    return url


@contextmanager
def local_server(home: Path, port: int = 0, *, lasting: bool = False) -> Iterator[str]:
    """Yield the address of its API. Only a `lasting` one has the UI, history and schedules."""
    home.mkdir(parents=True, exist_ok=True)
    _bypass_proxies()
    log = home / "server.log"
    with log.open("wb") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", server_process.__name__, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=_environment(home, lasting),
            start_new_session=True,  # it must outlast Ctrl-C to record the interruption
        )
    assert process.stdin and process.stdout
    with process:
        try:
            if not (answer := process.stdout.readline().strip()).isdigit():
                cause = (log.read_text(errors="replace").strip().splitlines() or ["no message"])[-1]
                raise SolverError(
                    f"Prefect's server did not start: {cause}. Check that {home} has room and "
                    "the port is free, or set PREFECT_API_URL to a running server."
                )
            yield f"http://{server_process.HOST}:{int(answer)}/api"
        finally:
            if not lasting:
                process.kill()
            process.stdin.close()
            process.wait()


@contextmanager
def using(url: str) -> Iterator[None]:
    with temporary_settings({settings.PREFECT_API_URL: url}):
        try:
            yield
        finally:
            # Left until exit, these would keep calling a server that has gone. They go in a
            # thread because they do not block where an event loop runs, as in a notebook.
            with ThreadPoolExecutor() as pool:
                pool.submit(APILogWorker.drain_all, _SECONDS_TO_FLUSH)
                pool.submit(EventsWorker.drain_all, _SECONDS_TO_FLUSH)


def _environment(home: Path, lasting: bool) -> dict[str, str]:
    chosen = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(lasting),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_UI_ENABLED": str(lasting),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "ERROR",
    }
    if not lasting:
        # Nobody will read its history, whose upkeep would take a core's time from openEMS.
        chosen |= {"PREFECT__SERVER_EPHEMERAL": "1", "PREFECT__SERVER_WEBSERVER_ONLY": "1"}
    return os.environ | chosen


def _bypass_proxies() -> None:
    hosts = os.environ.get("no_proxy", os.environ.get("NO_PROXY", "")).split(",")
    if not {"*", server_process.HOST} & set(hosts):
        os.environ["no_proxy"] = ",".join(filter(None, [*hosts, server_process.HOST]))
