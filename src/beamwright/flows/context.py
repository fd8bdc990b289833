"""What a stage may ask of whoever runs it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import beamwright
from beamwright.digest import content_key
from beamwright.files.store import Arrays, Store
from beamwright.flows.progress import Progress
from beamwright.parallel import default_workers


@dataclass(frozen=True)
class Context:
    workers: int = field(default_factory=default_workers)
    progress: Progress = field(default_factory=Progress)

    def checkpoint(self, name: str, inputs: object, compute: Callable[[], Arrays]) -> Arrays:
        """`compute()`, unless this code has computed it for the same `inputs` before.

        `inputs` is anything with a content key, and holds all that the result depends on.
        """
        store, key = Store.named("steps"), content_key(name, inputs, _code_fingerprint())
        if (arrays := store.get(key)) is None:
            arrays = compute()
            store.put(key, arrays)
        return arrays


@cache
def _code_fingerprint() -> str:
    sources = sorted(Path(beamwright.__file__).parent.rglob("*.py"))
    return content_key([source.read_bytes() for source in sources])
