"""Prefect is imported late here, once its home is the tests' own."""

import asyncio
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
from flows.rig import CHIP, until, written

from beamwright.errors import InputError, SolverError
from beamwright.flows import launch


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    from beamwright.flows.orchestration.server import local_server

    with local_server(tmp_path_factory.mktemp("server"), lasting=True) as url:
        yield url


@pytest.fixture
def records(api):
    """Makes the shared server the configured one, and reads from it."""
    from beamwright.flows.orchestration.server import using

    with using(api):
        yield lambda kind: httpx.post(f"{api}/{kind}/filter", timeout=60).json()


def test_a_sweep_is_a_flow_of_subflows_with_tasks_logs_and_artifacts(tmp_path, records):
    table = '[sweep.values]\nthermal.max_junction = ["125 degC", "30 degC"]'
    outcome = launch.run(written(tmp_path / "limits.toml", CHIP + table), tmp_path / "out", 1)
    assert outcome.passed

    runs = {run["name"]: run for run in records("flow_runs") if run["name"].startswith("limits")}
    parent, cool, hot = (runs[name] for name in sorted(runs))
    assert [run["state_name"] for run in (parent, cool, hot)] == ["Completed"] * 2 + ["NotMet"]
    assert cool["parent_task_run_id"] and hot["parent_task_run_id"]

    def of(run, kind, field):
        return " ".join(item[field] for item in records(kind) if item["flow_run_id"] == run["id"])

    until(lambda: "thermal" in of(hot, "task_runs", "name"))
    until(lambda: "Point 1: thermal.max_junction = 30 degC" in of(parent, "logs", "message"))
    assert "**missed**" in of(hot, "artifacts", "data")
    assert "Hottest junction" in of(cool, "artifacts", "data")
    assert "★" in of(parent, "artifacts", "data")


def test_errors_come_through_and_nothing_is_pickled(tmp_path, records):
    from prefect import settings

    from beamwright.flows.orchestration.runs import as_flow, as_task

    def diverge():
        assert as_task("outer", lambda: as_task("inner", lambda: 7)) == 7
        raise SolverError("it diverged")

    eager = {
        settings.PREFECT_RESULTS_PERSIST_BY_DEFAULT: True,
        settings.PREFECT_LOCAL_STORAGE_PATH: tmp_path,
    }
    with settings.temporary_settings(eager), pytest.raises(SolverError, match="it diverged"):
        as_flow("campaign", "doomed", lambda: as_task("step", diverge))
    [run] = (run for run in records("flow_runs") if run["name"] == "doomed")
    assert (run["state_name"], run["state"]["message"]) == ("Failed", "it diverged")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_flow_runs_beside_an_event_loop_as_in_a_notebook(api):

    from beamwright.flows.orchestration.runs import as_flow, as_task
    from beamwright.flows.orchestration.server import using

    async def cell():
        with using(api):
            return as_flow("campaign", "cell", lambda: as_task("step", Path))

    assert asyncio.run(cell()) == Path()


def test_runs_missed_while_a_schedule_was_down_are_dropped(records):
    from prefect.client.orchestration import get_client
    from prefect.states import Scheduled

    from beamwright.flows.orchestration.schedules import drop_missed_runs

    with get_client(sync_client=True) as client:
        deployment = client.create_deployment(client.create_flow_from_name("nightly"), "nightly")
        for name, days in (("missed", -1), ("coming", 1)):
            due = Scheduled(scheduled_time=datetime.now(UTC) + timedelta(days))
            client.create_flow_run_from_deployment(deployment, state=due, name=name)
    drop_missed_runs(deployment)
    assert [run["name"] for run in records("flow_runs") if run["deployment_id"]] == ["coming"]


def test_a_server_that_does_not_answer_is_named(tmp_path):
    from beamwright.flows.orchestration.server import using

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        with using(url), pytest.raises(InputError, match=f"no Prefect server answers at {url}"):
            launch.run(written(tmp_path / "chip.toml", CHIP), tmp_path / "out")


def test_a_port_in_use_is_named(tmp_path):
    from beamwright.flows.orchestration.server import local_server

    with socket.create_server(("127.0.0.1", 0)) as taken:
        server = local_server(tmp_path, taken.getsockname()[1])
        with pytest.raises(SolverError, match="already in use"), server:
            pass
