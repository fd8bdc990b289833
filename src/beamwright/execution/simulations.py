"""Batches of openEMS runs: each distinct scene is run once, and kept as soon as it ends."""

import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import closing
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

from beamwright.digest import content_key
from beamwright.em.openems.process import MachineError, find_openems
from beamwright.em.openems.run import RECORDING_VERSION
from beamwright.em.openems.scene import Recording, Scene
from beamwright.errors import SolverError
from beamwright.execution.machines import POLL_SECONDS, Machines
from beamwright.execution.progress import Progress
from beamwright.execution.store import Store

Result = Recording | SolverError
Job = Callable[[], Result]
Tracker = Callable[[str, Callable[[], Any]], Any]
"""Calls a function, and records under a name when it ran and how it ended, as Prefect does."""


@dataclass
class Tally:
    """The distinct runs that one invocation used."""

    executed: set[str] = field(default_factory=set)
    reused: set[str] = field(default_factory=set)
    solver_seconds: float = 0.0

    def add(self, other: "Tally") -> None:
        self.executed |= other.executed
        self.reused |= other.reused
        self.solver_seconds += other.solver_seconds

    def summary(self) -> dict[str, float]:
        return {
            "runs_executed": len(self.executed),
            "runs_reused": len(self.reused - self.executed),
            "solver_seconds": self.solver_seconds,
        }


def solver_identity() -> tuple[str, int]:
    """All that decides a recording besides its scene."""
    return find_openems().version, RECORDING_VERSION


class Batch:
    """The scenes of one call, from the cache or from the machines."""

    def __init__(self, machines: Machines, tracker: Tracker, tally: Tally) -> None:
        self._machines, self._tracker, self._tally = machines, tracker, tally
        self._store = Store.named("simulations")
        self._closed = threading.Event()
        self._counting = threading.Lock()

    def results(
        self, scenes: Sequence[Scene], purpose: str, progress: Progress
    ) -> Generator[tuple[int, Result], None, None]:
        """Each scene's place and its result, as they finish. Closing kills the runs in flight."""
        places, identity = defaultdict(list), solver_identity()
        for index, scene in enumerate(scenes):
            places[content_key(scene, *identity)].append(index)
        missing: dict[str, Job] = {}
        for key, indices in places.items():
            name = f"{purpose} [{indices[0]}]"
            cached = f"{name}, cached", partial(self._stored, key)
            if key in self._store and (found := self._tracker(*cached)):
                yield from ((index, found) for index in indices)
            else:
                missing[key] = partial(self._attempt, name, key, scenes[indices[0]])
        if not missing:
            return
        with progress.task(purpose, len(missing)) as advance, closing(self._run(missing)) as runs:
            for key, result in runs:
                advance()
                yield from ((index, result) for index in places[key])

    def _run(self, jobs: dict[str, Job]) -> Generator[tuple[str, Result], None, None]:
        """A run that another campaign has in hand goes to the back, so that no core waits."""
        pool = ThreadPoolExecutor(self._machines.slots, "simulation")
        try:
            while jobs:
                futures = {}
                for key, job in jobs.items():
                    futures[pool.submit(copy_context().run, self._if_free, key, job)] = key
                for future in as_completed(futures):
                    if (result := future.result()) is not None:
                        del jobs[futures[future]]
                        yield futures[future], result
                if jobs:
                    self._closed.wait(POLL_SECONDS)
        finally:
            self._closed.set()
            pool.shutdown(cancel_futures=True)

    def _if_free(self, key: str, job: Job) -> Result | None:
        if self._closed.is_set():
            raise CancelledError
        with self._store.reserved(key) as free:
            return (self._stored(key) or job()) if free else None

    def _attempt(self, name: str, key: str, scene: Scene) -> Result:
        try:
            return self._tracker(name, partial(self._execute, key, scene))
        except MachineError:
            raise
        except SolverError as error:
            return error

    def _execute(self, key: str, scene: Scene) -> Recording:
        recording = self._machines.solve(scene, self._closed.is_set)
        self._store.put(key, vars(recording))
        with self._counting:
            self._tally.executed.add(key)
            self._tally.solver_seconds += recording.seconds
        return recording

    def _stored(self, key: str) -> Recording | None:
        if (arrays := self._store.get(key)) is None:
            return None
        self._tally.reused.add(key)
        return replace(Recording(**cast(dict, arrays)), seconds=float(arrays["seconds"]))
