"""Where simulations run. The default is this machine, within its cores and its memory."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

import psutil

from beamwright.em.openems.cost import memory_bytes
from beamwright.em.openems.process import cancel_when
from beamwright.em.openems.run import solve
from beamwright.em.openems.scene import Recording, Scene

Unwanted = Callable[[], bool]
"""Turns true when nobody waits for a run any longer."""

POLL_SECONDS = 0.2
_SHARE_OF_FREE_MEMORY = 0.8
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Machines(Protocol):
    @property
    def slots(self) -> int:
        """How many threads may usefully be inside `solve` at once."""

    def solve(self, scene: Scene, unwanted: Unwanted) -> Recording:
        """Wait for one run. Raise CancelledError soon after it becomes unwanted."""


class ThisMachine:
    """One single-threaded openEMS process for each slot, as far as `memory` bytes allow."""

    def __init__(self, slots: int, memory: float | None = None) -> None:
        self.slots = slots
        self._memory = memory or _SHARE_OF_FREE_MEMORY * _free_memory()
        self._running: list[float] = []
        self._room = threading.Condition()

    def solve(self, scene: Scene, unwanted: Unwanted) -> Recording:
        with self._holding(memory_bytes(scene), unwanted), cancel_when(unwanted):
            return solve(scene)

    @contextmanager
    def _holding(self, need: float, unwanted: Unwanted) -> Iterator[None]:
        """A run that needs more than all the memory goes alone: the need is an estimate."""
        with self._room:
            while self._running and not self._has_room(need) and not unwanted():
                self._room.wait(POLL_SECONDS)
            if unwanted():
                raise CancelledError
            self._running.append(need)
        try:
            yield
        finally:
            with self._room:
                self._running.remove(need)
                self._room.notify_all()

    def _has_room(self, need: float) -> bool:
        return len(self._running) < self.slots and sum(self._running) + need <= self._memory


def _free_memory() -> float:
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)
