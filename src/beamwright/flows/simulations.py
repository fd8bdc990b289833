"""Batches of openEMS runs: each distinct scene is run once, and kept."""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field

from beamwright.digest import content_key
from beamwright.em.installation import find_openems
from beamwright.em.scene import Recording, Scene
from beamwright.em.solver import RECORDING_VERSION, solve
from beamwright.errors import SolverError
from beamwright.files.store import Store
from beamwright.flows.progress import Progress

Outcomes = Generator[tuple[int, Recording | SolverError], None, None]
"""Each scene's place in its batch and its result, as they finish."""


@dataclass
class Tally:
    """The distinct runs that one invocation used."""

    executed: set[str] = field(default_factory=set)
    reused: set[str] = field(default_factory=set)
    solver_seconds: float = 0.0

    def summary(self) -> dict[str, float]:
        return {
            "runs_executed": len(self.executed),
            "runs_reused": len(self.reused - self.executed),
            "solver_seconds": self.solver_seconds,
        }


def cached_runs(
    scenes: Sequence[Scene],
    purpose: str,
    run: Callable[[Sequence[Scene]], Outcomes],
    progress: Progress,
    tally: Tally,
) -> Outcomes:
    store, version = Store.named("simulations"), find_openems().version
    places = defaultdict(list)
    for index, scene in enumerate(scenes):
        places[content_key(scene, version, RECORDING_VERSION)].append(index)
    missing = []
    for key, indices in places.items():
        if (arrays := store.get(key)) is None:
            missing.append(key)
        else:
            tally.reused.add(key)
            yield from ((index, Recording.from_arrays(arrays)) for index in indices)
    if not missing:
        return
    with progress.task(purpose, len(missing)) as advance:
        for number, outcome in run([scenes[places[key][0]] for key in missing]):
            key = missing[number]
            if isinstance(outcome, Recording):
                store.put(key, outcome.arrays())
                tally.executed.add(key)
                tally.solver_seconds += outcome.seconds
            advance()
            yield from ((index, outcome) for index in places[key])


def run_locally(scenes: Sequence[Scene], workers: int) -> Outcomes:
    """One single-threaded openEMS process for each worker."""
    pool = ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(_attempt, scene): index for index, scene in enumerate(scenes)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt(scene: Scene) -> Recording | SolverError:
    try:
        return solve(scene)
    except SolverError as error:
        return error
