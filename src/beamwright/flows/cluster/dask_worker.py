"""What runs on a Dask worker. It needs no Prefect, no cache and no shared disk."""

import threading
from functools import cache

from distributed import Status, get_worker
from threadpoolctl import threadpool_limits

from beamwright.em.openems.process import MachineError
from beamwright.em.openems.scene import Scene
from beamwright.errors import SolverError
from beamwright.execution.machines import ThisMachine
from beamwright.execution.simulations import Result, solver_identity

_first_call = threading.Lock()


def simulate(scene: Scene, identity: tuple[str, int]) -> Result:
    """Run `scene`, provided that this worker would give what the cache's key promises.

    What is raised is this machine's fault, and is tried again. The scene's fault is returned.
    """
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

    def unwanted() -> bool:
        # Dask cannot stop a thread. It marks the task when its client releases it, or dies.
        return task.state == "cancelled" or worker.status in (Status.closing, Status.closed)

    try:
        return machine.solve(scene, unwanted)
    except MachineError as error:
        raise MachineError(f"Dask worker {worker.address}: {error}") from None
    except SolverError as error:
        return error


@cache
def _machine(threads: int, memory: int | None) -> ThisMachine:
    threadpool_limits(limits=1)  # for good: threads that each set and restore it would race
    return ThisMachine(threads, memory)
