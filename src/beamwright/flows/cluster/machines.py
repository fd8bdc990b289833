"""Simulations on a Dask cluster.

A simulation's Prefect task stays with the campaign and waits for a Dask future. So the workers
need reach only their scheduler, and one that dies leaves no task behind that seems to run.
"""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker

from beamwright.campaign.tables.execution import ExecutionTable
from beamwright.em.openems.process import MachineError
from beamwright.em.openems.scene import Recording, Scene
from beamwright.errors import BeamwrightError, InputError, SolverError
from beamwright.execution.machines import POLL_SECONDS, Unwanted
from beamwright.execution.progress import Progress
from beamwright.execution.simulations import solver_identity
from beamwright.flows.cluster import dask_worker
from beamwright.flows.cluster.slurm import slurm_cluster

_MOST_IN_FLIGHT = 2000
_SPARE_FILES = 256
_RETRIES = 2  # a job that runs out of time may lose openEMS before it loses its worker


class DaskMachines:
    """The scheduler decides how many runs go at once, and repeats those of a dead worker."""

    def __init__(self, client: Client, needed: threading.Event) -> None:
        self._client, self._needed = client, needed
        self.slots = _slots_within_file_limit()

    def solve(self, scene: Scene, unwanted: Unwanted) -> Recording:
        self._needed.set()
        try:
            return self._wait_for(scene, unwanted)
        except BeamwrightError:
            raise
        except KilledWorker:
            raise MachineError(
                "Dask: several workers in turn died on one simulation. Give each more memory, or "
                "fewer threads; then run the command again."
            ) from None
        # Dask raises its own errors, and whatever the worker raised, under many types.
        except Exception as error:
            if unwanted():
                raise CancelledError from None
            cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(".")
            raise MachineError(
                f"Dask: a simulation was lost ({cause}). Check that the "
                "scheduler runs and that its workers have this version of Beamwright; then run "
                "the command again."
            ) from None

    def _wait_for(self, scene: Scene, unwanted: Unwanted) -> Recording:
        job = dask_worker.simulate, scene, solver_identity()
        future = self._client.submit(*job, pure=False, retries=_RETRIES)
        try:
            while not future.done():
                if unwanted():
                    raise CancelledError
                time.sleep(POLL_SECONDS)
            if isinstance(result := future.result(), SolverError):
                raise result
            return result
        finally:
            future.release()


@contextmanager
def dask_machines(table: ExecutionTable, progress: Progress) -> Iterator[DaskMachines]:
    for handler in logging.getLogger("distributed").handlers:
        handler.setLevel(logging.CRITICAL)
    needed = threading.Event()
    with ExitStack() as stack:
        scheduler: Any = table.scheduler
        if table.slurm:
            scheduler = stack.enter_context(slurm_cluster(table.slurm, needed))
            progress.note("SLURM: jobs are submitted with the first simulation.")
        try:
            client = stack.enter_context(Client(scheduler, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"execution.scheduler: no Dask scheduler answers at {table.scheduler} ({error}). "
                "Start it, or correct the address."
            ) from None
        if table.scheduler:
            threads = client.nthreads()
            cores = f"{sum(threads.values())} cores on {len(threads)} workers"
            progress.note(f"Dask: {cores if threads else 'no workers yet; simulations will wait'}.")
        yield DaskMachines(client, needed)


def _slots_within_file_limit() -> int:
    """Each run in flight keeps its lock in the cache open."""
    with suppress(ImportError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _MOST_IN_FLIGHT + _SPARE_FILES
        if 0 <= soft < wanted:
            allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
            return max(allowed - _SPARE_FILES, allowed // 2)
    return _MOST_IN_FLIGHT
