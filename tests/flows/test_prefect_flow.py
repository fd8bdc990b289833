"""Prefect is imported late here, once its home is the tests' own."""

import asyncio
import io
import logging
import math
import socket
import tomllib
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from flows.rig import CHIP, until, written

import beamwright as bw
from beamwright.api.outcome import Outcome
from beamwright.campaign import parse_campaign
from beamwright.codesign.verdict import Requirement
from beamwright.errors import InputError, SolverError
from beamwright.execution.context import Context
from beamwright.execution.simulations import Tally
from beamwright.flows import launch, pipeline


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

    assert {name: each.verdict for name, each in outcome.points.items()} == {
        "0": "pass",
        "1": "fail",
    }
    until(lambda: "thermal" in of(hot, "task_runs", "name"))
    until(lambda: "Point 1: thermal.max_junction = 30 degC" in of(parent, "logs", "message"))
    assert "**missed**" in of(hot, "artifacts", "data")
    assert "Hottest junction" in of(cool, "artifacts", "data")
    assert "★" in of(parent, "artifacts", "data")


def test_errors_come_through_and_nothing_is_pickled(tmp_path, records, monkeypatch):
    from prefect import settings

    from beamwright.flows import tasks

    def diverge(design, requirements, settings, context):
        assert context.step("outer", lambda: context.step("inner", lambda: 7)) == 7
        raise SolverError("it diverged")

    storage = tmp_path / "storage"
    eager = {
        settings.PREFECT_RESULTS_PERSIST_BY_DEFAULT: True,
        settings.PREFECT_LOCAL_STORAGE_PATH: storage,
    }
    with settings.temporary_settings(eager):
        assert launch.run(written(tmp_path / "sound.toml", CHIP), tmp_path / "out").passed
        monkeypatch.setattr(tasks, "solve_thermal", tasks._stage_task(diverge))
        with pytest.raises(SolverError, match="it diverged"):
            launch.run(written(tmp_path / "doomed.toml", CHIP), tmp_path / "out")
    [run] = (run for run in records("flow_runs") if run["name"] == "doomed")
    assert (run["state_name"], run["state"]["message"]) == ("Failed", "it diverged")
    assert run["parameters"] == {
        "run": {"campaign": str(tmp_path / "doomed.toml"), "out": str(tmp_path / "out")}
    }
    assert not [path for path in storage.rglob("*") if path.is_file()]


def test_a_design_is_not_searched_for_futures_but_a_future_stands_for_one(records):
    from prefect import flow, task

    class Unsearchable(list):
        def __iter__(self):
            raise AssertionError("Prefect looked inside the design")

    design, limits = bw.Design(28e9, taper=Unsearchable([1])), bw.Requirements(max_junction_c=99)

    @flow
    def judge():
        future = task(lambda: bw.Design(28e9)).submit()
        found = [bw.tasks.evaluate(given, limits) for given in (design, future)]
        found.append(bw.tasks.evaluate.submit(design, limits).result())
        return [evaluation.verdict for evaluation in found]

    assert judge() == ["not checked"] * 3


def test_a_server_lost_on_the_way_does_not_lose_the_campaign(tmp_path, records, monkeypatch):
    def send(client, method, *arguments, **options):
        if begun:
            lost.append(method)
            raise httpx.ConnectError("the server has gone")
        return request(client, method, *arguments, **options)

    begun, lost, request, flowchart = [], [], httpx.Client.send, pipeline.flowchart
    monkeypatch.setattr(pipeline, "flowchart", lambda *given: begun.append(1) or flowchart(*given))
    monkeypatch.setattr("prefect.client.base.PrefectHttpxSyncClient.send", send)
    assert launch.run(written(tmp_path / "lost.toml", CHIP), tmp_path / "out").passed
    assert lost


def test_prefects_log_is_muted_only_while_beamwright_runs_prefect(records, monkeypatch):
    from prefect.logging.handlers import PrefectConsoleHandler

    from beamwright.flows.orchestration.server import any_server

    console, logger = io.StringIO(), logging.getLogger("prefect.engine")
    monkeypatch.setattr(logging.root, "handlers", [PrefectConsoleHandler(console)])
    with any_server():
        logger.error("during")
    logger.error("after")
    assert console.getvalue().split() == ["after"]


def test_a_task_can_be_sent_to_another_process():
    import cloudpickle

    assert cloudpickle.loads(cloudpickle.dumps(bw.tasks.verify)).name == "verify"


def test_a_flow_runs_beside_an_event_loop_as_in_a_notebook(tmp_path, records):
    async def cell():
        return launch.run(written(tmp_path / "cell.toml", CHIP), tmp_path / "out")

    assert asyncio.run(cell()).passed


def test_a_campaign_is_a_subflow_of_a_users_flow_even_when_that_is_retried(tmp_path, records):
    from prefect import flow

    outcomes = []

    @flow(flow_run_name="mine", retries=1)
    def study():
        outcomes.append(launch.run(tomllib.loads(CHIP) | {"name": "inner"}, tmp_path / "out"))
        assert len(outcomes) == 2

    study()
    assert [outcome.passed for outcome in outcomes] == [True, True]
    inner = [run for run in records("flow_runs") if run["name"] == "inner"]
    assert len(inner) == 2 and all(run["parent_task_run_id"] for run in inner)


def test_a_limit_that_was_not_checked_is_not_shown_as_a_pass(tmp_path, records, monkeypatch):
    from beamwright.flows.orchestration.campaigns import run_as_flow

    unchecked = Requirement("Worst sidelobe", math.nan, "at most", -20, "dB", "", "no array")
    summary = {"name": "blind", "fullwave": Tally().summary()}
    outcome = Outcome(tmp_path, (unchecked,), (), (), summary)
    monkeypatch.setattr(pipeline, "execute", lambda *_, **__: outcome)
    run_as_flow(parse_campaign({"name": "blind"}), tmp_path, Context(1))
    [run] = (run for run in records("flow_runs") if run["name"] == "blind")
    assert run["state_name"] == "NotChecked" and "no array" in run["state"]["message"]
    [text] = (item["data"] for item in records("artifacts") if item["key"] == "blind-result")
    assert "| Worst sidelobe |" in text and "**not checked** | no array" in text
    assert "Pass" not in text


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
