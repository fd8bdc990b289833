"""Timing, peak memory and tables, for all benchmarks."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from joblib.externals.loky import get_reusable_executor

from beamwright.reports.page import format_cell

EXAMPLES = Path(__file__).parent.parent / "examples"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the peak of resident memory, summed over the process and its workers
    result: Any


def measure(function: Callable[..., Any], *arguments: Any) -> Cost:
    """Call a module's function in a new process, so that no earlier work colours its cost."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, function, arguments).result()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(format_cell(value) for value in row), "|", flush=True)


def _measure_here(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Cost:
    finished, readings = threading.Event(), [_resident_megabytes()]

    def watch() -> None:
        while not finished.wait(0.1):
            readings.append(_resident_megabytes())

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result = function(*arguments)
    seconds = time.perf_counter() - start
    finished.set()
    peak = max(*readings, _resident_megabytes())
    get_reusable_executor().shutdown(kill_workers=True)
    return Cost(seconds, peak, result)


def _resident_megabytes() -> float:
    total, this = 0, psutil.Process()
    for process in (this, *this.children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e6
