"""What a stage may ask of whoever runs it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from rich.console import Console

import beamwright
from beamwright.digest import content_key
from beamwright.em.openems.scene import Recording, Scene
from beamwright.errors import InputError, SolverError
from beamwright.execution.machines import Machines, ThisMachine
from beamwright.execution.progress import Progress
from beamwright.execution.simulations import Batch, Result, Tally, Tracker
from beamwright.execution.store import Arrays, Store
from beamwright.parallel import default_workers, parallel_map

Value = TypeVar("Value")


@dataclass(frozen=True)
class Context:
    """How a stage runs: on how many cores, and who sees its progress. Stages take one last.

    Args:
        workers: The number of cores for searches and openEMS runs; by default all.
        progress: Where progress goes; by default nowhere. See `Context.of`.
        tally: The count of the openEMS runs that were executed and reused.
        tracker: What records each step, as Prefect's task runs do; by default nothing.
        machines: Where openEMS runs; by default on `workers` cores of this machine.

    Example:
        >>> context = bw.Context.of(workers=2)  # with progress on standard error
        >>> context.tally.summary()["runs_executed"]
        0
    """

    workers: int = field(default_factory=default_workers)
    progress: Progress = field(default_factory=Progress)
    tally: Tally = field(default_factory=Tally)
    tracker: Tracker = field(default=lambda name, function: function())
    machines: Machines | None = None

    def __post_init__(self) -> None:
        if self.workers < 1:
            raise InputError(f"workers is {self.workers}. Give 1 or more, or None for all cores.")

    @classmethod
    def of(cls, workers: int | None = None, quiet: bool = False) -> Self:
        """A context on `workers` cores, or on all, with progress on standard error unless quiet."""
        progress = Progress(None if quiet else Console(stderr=True))
        return cls(default_workers() if workers is None else workers, progress)

    def step(self, name: str, function: Callable[[], Value]) -> Value:
        """`function()`, shown under `name` where the run is tracked. Steps nest."""
        return self.tracker(name, function)

    def map(self, title: str, function: Callable[[Any], Value], items: Sequence) -> list[Value]:
        """`function` of each item in order, spread over the cores, with its progress shown."""
        with self.progress.task(title, len(items)) as advance:
            return [*parallel_map(function, items, self.workers, advance)]

    def simulate(self, scenes: Sequence[Scene], purpose: str) -> list[Recording]:
        """An `em.openems.scene.Simulator`. The first failure ends the batch."""
        return cast(list[Recording], self.attempt(scenes, purpose, strict=True))

    def attempt(self, scenes: Sequence[Scene], purpose: str, strict: bool = False) -> list[Result]:
        """As `simulate`, but a scene that fails costs only its own result, unless `strict`.

        A full disk or a lost machine says nothing about the scene, and still ends the batch.
        """
        batch = Batch(self.machines or ThisMachine(self.workers), self.tracker, self.tally)
        found = {}
        with closing(batch.results(scenes, purpose, self.progress)) as results:
            for index, result in results:
                if strict and isinstance(result, SolverError):
                    raise result
                found[index] = result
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


@cache
def _code_fingerprint() -> str:
    sources = sorted(Path(beamwright.__file__).parent.rglob("*.py"))
    return content_key([source.read_bytes() for source in sources])
