"""What a stage may ask of whoever runs it."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TypeVar

import beamwright
from beamwright.digest import content_key
from beamwright.em.openems.scene import Recording, Scene
from beamwright.errors import SolverError
from beamwright.execution.machines import Machines, ThisMachine
from beamwright.execution.progress import Progress
from beamwright.execution.simulations import Batch, Result, Tally
from beamwright.execution.store import Arrays, Store
from beamwright.execution.tracking import Tracker, untracked
from beamwright.parallel import default_workers

Value = TypeVar("Value")


@dataclass(frozen=True)
class Context:
    workers: int = field(default_factory=default_workers)
    progress: Progress = field(default_factory=Progress)
    tally: Tally = field(default_factory=Tally)
    tracker: Tracker = untracked
    machines: Machines | None = None  # for simulations; by default `workers` cores of this one

    def step(self, name: str, function: Callable[[], Value]) -> Value:
        """`function()`, shown under `name` where the run is tracked. Steps nest."""
        return self.tracker(name, function)

    def simulate(self, scenes: Sequence[Scene], purpose: str) -> list[Recording]:
        """An `em.openems.scene.Simulator`. The first failure ends the batch."""
        recordings = {}
        with closing(self._results(scenes, purpose)) as results:
            for index, result in results:
                if isinstance(result, SolverError):
                    raise result
                recordings[index] = result
        return [recordings[index] for index in range(len(scenes))]

    def attempt(self, scenes: Sequence[Scene], purpose: str) -> list[Recording | SolverError]:
        """As `simulate`, but a scene that fails costs only its own result.

        A full disk or a lost machine says nothing about the scene, and still ends the batch.
        """
        with closing(self._results(scenes, purpose)) as results:
            found = dict(results)
        return [found[index] for index in range(len(scenes))]

    def checkpoint(self, name: str, inputs: object, compute: Callable[[], Arrays]) -> Arrays:
        """`compute()`, unless this code has computed it for the same `inputs` before.

        `inputs` is anything with a content key, and holds all that the result depends on.
        """
        store, key = Store.named("steps"), content_key(name, inputs, _code_fingerprint())
        if (arrays := store.get(key)) is None:
            arrays = self.step(name, compute)
            store.put(key, arrays)
        return arrays

    def _results(
        self, scenes: Sequence[Scene], purpose: str
    ) -> Generator[tuple[int, Result], None, None]:
        batch = Batch(self.machines or ThisMachine(self.workers), self.tracker, self.tally)
        return batch.results(scenes, purpose, self.progress)


@cache
def _code_fingerprint() -> str:
    sources = sorted(Path(beamwright.__file__).parent.rglob("*.py"))
    return content_key([source.read_bytes() for source in sources])
