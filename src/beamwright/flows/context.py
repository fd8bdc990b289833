"""What a stage may ask of whoever runs it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import beamwright
from beamwright.digest import content_key
from beamwright.em.scene import Recording, Scene
from beamwright.errors import SolverError
from beamwright.files.store import Arrays, Store
from beamwright.flows.progress import Progress
from beamwright.flows.simulations import Outcomes, Tally, cached_runs, run_locally
from beamwright.flows.tracking import Tracker, untracked
from beamwright.parallel import default_workers

Value = TypeVar("Value")


@dataclass(frozen=True)
class Context:
    workers: int = field(default_factory=default_workers)
    progress: Progress = field(default_factory=Progress)
    tally: Tally = field(default_factory=Tally)
    tracker: Tracker = untracked

    def step(self, name: str, function: Callable[[], Value]) -> Value:
        """`function()`, shown under `name` where the run is tracked. Steps nest."""
        return self.tracker(name, function)

    def simulate(self, scenes: Sequence[Scene], purpose: str) -> list[Recording]:
        """An `em.scene.Simulator`. The first failure ends the batch."""
        with closing(self._outcomes(scenes, purpose)) as outcomes:
            recordings = {}
            for index, outcome in outcomes:
                if isinstance(outcome, SolverError):
                    raise outcome
                recordings[index] = outcome
        return [recordings[index] for index in range(len(scenes))]

    def attempt(self, scenes: Sequence[Scene], purpose: str) -> list[Recording | SolverError]:
        """As `simulate`, but a failed run costs only its own result."""
        outcomes = dict(self._outcomes(scenes, purpose))
        return [outcomes[index] for index in range(len(scenes))]

    def _outcomes(self, scenes: Sequence[Scene], purpose: str) -> Outcomes:
        run = partial(run_locally, workers=self.workers)
        return cached_runs(scenes, purpose, run, self.progress, self.tally)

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
