"""A Dask cluster of SLURM jobs, through dask-jobqueue."""

import math
import socket
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed.deploy import SpecCluster

from beamwright.campaign.tables.execution import SlurmTable
from beamwright.errors import InputError, naming

_SECONDS_BETWEEN_TOP_UPS = 30


@contextmanager
def slurm_cluster(table: SlurmTable, needed: threading.Event) -> Iterator[SpecCluster]:
    """Jobs are submitted once they are `needed`, and cancelled at the end."""
    with idle_cluster(table) as cluster:
        _check_with_sbatch(cluster.job_script())
        finished = threading.Event()

        def top_up() -> None:
            # Scaling to the same size replaces the jobs that have ended; adapt() would not.
            needed.wait()
            while not finished.is_set():
                cluster.scale(jobs=table.jobs)
                finished.wait(_SECONDS_BETWEEN_TOP_UPS)

        keeper = threading.Thread(target=top_up, daemon=True)
        keeper.start()
        try:
            yield cluster
        finally:
            finished.set()
            needed.set()
            keeper.join()


@naming("execution.slurm")
def idle_cluster(table: SlurmTable) -> Any:
    """The scheduler, with no job submitted."""
    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise InputError("this needs dask-jobqueue. Install beamwright[slurm].") from None
    # Given no host, Dask would listen on every network.
    place = {"interface": table.interface} if table.interface else {"host": socket.gethostname()}
    minutes = math.ceil(table.walltime / 60)
    try:
        return SLURMCluster(
            job_name="beamwright",
            queue=table.partition,
            account=table.account,
            cores=table.cores,
            processes=1,  # so that the job's simulations share one memory budget
            memory=f"{table.memory:.0f}B",
            walltime=f"{minutes // 60:02}:{minutes % 60:02}:00",
            interface=table.interface,
            python=table.python,
            job_script_prologue=list(table.setup),
            job_extra_directives=list(table.directives),
            worker_extra_args=["--no-dashboard"],
            scheduler_options={**place, "dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
    except (RuntimeError, ValueError, OSError) as error:
        raise InputError(f"Dask's scheduler did not start ({error}). Check `interface`.") from None


@naming("execution.slurm")
def _check_with_sbatch(script: str) -> None:
    """dask-jobqueue only logs a refused job, and the campaign would wait for ever."""
    try:
        command = ["sbatch", "--test-only"]
        reply = subprocess.run(command, input=script, capture_output=True, text=True, check=False)
    except OSError:
        raise InputError("sbatch was not found. Run the campaign on a login node.") from None
    if reply.returncode:
        raise InputError(f"SLURM refuses the job ({reply.stderr.strip()}). Correct the table.")
