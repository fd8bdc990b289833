import json
import os
import signal
import socket
import tomllib
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack

import dask
import pytest
from flows.rig import CHIP, ROW, has_ended, python, until, written

from beamwright.campaign import parse_campaign, read_campaign
from beamwright.em.openems.process import MachineError
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.execution.progress import Progress
from beamwright.flows import launch, pipeline

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SLURM = """
[execution.slurm]
jobs = 10
cores = 16
memory = "64 GiB"
walltime = "30 h"
partition = "compute"
account = "antennas"
interface = "lo"
setup = ["module load openems"]
directives = ["--qos=long"]
python = "/opt/env/bin/python"
"""


@pytest.fixture
def cluster(tmp_path, openems):
    """The scheduler's address, and its two workers. They share no folder with the campaign."""
    with ExitStack() as stack:

        def start(name, *arguments):
            home, log = tmp_path / name, tmp_path / f"{name}.log"
            home.mkdir()
            own = {"TMPDIR": home, "BEAMWRIGHT_CACHE": home / "cache"}
            return stack.enter_context(python(log, "-m", *arguments, *LOOPBACK, **own))

        contact = tmp_path / "scheduler.json"
        start("head", "distributed.cli.dask_scheduler", "--port", 0, "--scheduler-file", contact)
        until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        worker = ("distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny")
        workers = [start(name, *worker) for name in ("one", "two")]
        until(lambda: (tmp_path / "head.log").read_text().count("Register worker") == 2)
        yield address, workers


def test_a_cluster_gives_the_local_result_and_survives_a_dead_worker(
    tmp_path, monkeypatch, cache, openems, cluster
):
    from beamwright.flows.cluster import machines as module

    address, workers = cluster
    file = written(tmp_path / "row.toml", f'{ROW}\n[execution]\nscheduler = "{address}"')
    with ThreadPoolExecutor() as pool:
        running = pool.submit(launch.run, file, tmp_path / "remote", 1, quiet=True)
        victim = openems.wait_for(1)
        next(worker for worker in workers if worker.pid == victim.parent).kill()
        remote = running.result()
    assert has_ended(victim.process)
    assert len(openems.starts) == 3
    assert {start.parent for start in openems.starts} == {worker.pid for worker in workers}
    assert not list(tmp_path.glob("*/cache"))

    scenes = []
    monkeypatch.setenv("BEAMWRIGHT_CACHE", str(tmp_path / "local-cache"))
    simulate = Context.simulate
    monkeypatch.setattr(Context, "simulate", lambda *a: scenes.extend(a[1]) or simulate(*a))
    local = pipeline.execute(read_campaign(file), "run", tmp_path / "local", Context(1))
    assert remote.figures == local.figures
    assert (remote.folder / "array.s2p").read_text() == (local.folder / "array.s2p").read_text()

    with module.dask_machines(read_campaign(file).execution, Progress()) as machines:
        openems.hold.touch()
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(machines.solve, scenes[0], lambda: len(openems.starts) == 7)
            os.kill(openems.wait_for(6).process, signal.SIGKILL)
        # A run that is killed is tried again, and one that is given up is killed.
        assert isinstance(waiting.exception(), CancelledError)
        until(lambda: has_ended(openems.starts[6].process))

        monkeypatch.setattr(module, "solver_identity", lambda: ("0.0.1", 1))
        with pytest.raises(MachineError, match=r"the campaign has 0\.0\.1"):
            machines.solve(scenes[0], lambda: False)


def test_a_scheduler_that_does_not_answer_is_named(tmp_path):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        deaf.bind(("127.0.0.1", 0))
        table = f'[execution]\nscheduler = "127.0.0.1:{deaf.getsockname()[1]}"'
        with pytest.raises(InputError, match=r"execution\.scheduler: no Dask scheduler answers"):
            launch.run(written(tmp_path / "chip.toml", CHIP + table), tmp_path / "out")


def test_the_slurm_job_script_asks_for_what_the_table_says():
    from beamwright.flows.cluster.slurm import idle_cluster

    with idle_cluster(parse_campaign(tomllib.loads(SLURM)).execution.slurm) as cluster:
        *lines, worker = filter(None, cluster.job_script().splitlines())
        assert not cluster.worker_spec
    directives = {line.removeprefix("#SBATCH ") for line in lines}
    assert directives >= {"-p compute", "-A antennas", "--cpus-per-task=16", "--mem=64G"}
    assert directives >= {"-t 30:00:00", "--qos=long"}
    assert lines[-1] == "module load openems"
    assert worker.startswith("/opt/env/bin/python -m distributed.cli.dask_worker tcp://127.0.0.1:")
    assert "--nthreads 16 --memory-limit 64.00GiB" in worker


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[execution]\nscheduler = "head"', "is not an address"),
        (f'[execution]\nscheduler = "127.0.0.1:1"\n{SLURM}', "Keep one"),
        ("[execution]\nmemory = 16", "16 GB"),
    ],
)
def test_a_bad_execution_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        parse_campaign(tomllib.loads(table))
