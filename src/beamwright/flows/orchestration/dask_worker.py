"""What runs on a Dask worker. It needs no Prefect, no cache and no shared disk."""

import threading
from functools import cache

from distributed import get_worker
from threadpoolctl import threadpool_limits

from beamwright.em.process import MachineError
from beamwright.em.scene import Recording, Scene
from beamwright.errors import SolverError
from beamwright.flows.machines import ThisMachine
from beamwright.flows.simulations import solver_identity

_first_call = threading.Lock()


def simulate(scene: Scene, identity: tuple[str, int]) -> Recording:
    """Run `scene`, provided that this worker would give what the cache's key promises."""
    worker = get_worker()
    try:
        with _first_call:
            machine = _machine(worker.state.nthreads, worker.memory_manager.memory_limit)
            own = solver_identity()
    except SolverError as error:
        raise MachineError(f"Dask worker {worker.address}: {error}") from None
    if own != identity:
        raise MachineError(
            f"Dask worker {worker.address} has openEMS {own[0]} and recording format {own[1]}; "
            f"the campaign has {identity[0]} and {identity[1]}. Install the same on both."
        )
    task = worker.state.tasks[worker.get_current_task()]
    # Dask cannot stop a thread. It marks the task when its client cancels it, or dies.
    return machine.solve(scene, lambda: task.state == "cancelled")


@cache
def _machine(threads: int, memory: int | None) -> ThisMachine:
    threadpool_limits(limits=1)  # for good: threads that each set and restore it would race
    return ThisMachine(threads, memory)
