"""Work spread over the cores, with results that do not depend on how many there are."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import joblib
from threadpoolctl import threadpool_limits

from beamwright.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
Advance = Callable[[], object]
"""Called after each step of some work, to show its progress."""


def default_workers() -> int:
    """The cores this process may use, or what BEAMWRIGHT_WORKERS says."""
    setting = os.environ.get("BEAMWRIGHT_WORKERS", "").strip()
    if not setting:
        return joblib.cpu_count()
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"BEAMWRIGHT_WORKERS is {setting!r}. Set it to 1 or more, or unset it.")
    return int(setting)


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int | None = None,
    advance: Callable[[], object] = lambda: None,
) -> Iterator[Result]:
    """Yield `function(item)` in order, computed in worker processes; call `advance` after each."""
    items = list(items)
    calls = (joblib.delayed(_on_one_thread)(function, item) for item in items)
    workers = 1 if len(items) < 2 else workers or default_workers()
    for result in joblib.Parallel(n_jobs=workers, return_as="generator", max_nbytes=None)(calls):
        advance()
        yield result


def _on_one_thread(function: Callable[[Item], Result], item: Item) -> Result:
    # Threaded BLAS sums in another order, which would make a seeded search depend on the cores.
    with threadpool_limits(limits=1):
        return function(item)
