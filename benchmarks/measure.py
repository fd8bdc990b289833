"""Timing, peak memory and tables, for all benchmarks."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psutil
from joblib.externals.loky import get_reusable_executor
from threadpoolctl import threadpool_limits

from beamwright.campaign import Campaign
from beamwright.campaign.job import Command, Job, requirements_of
from beamwright.codesign.design import Design
from beamwright.codesign.evaluation import evaluate
from beamwright.execution.context import Context
from beamwright.flows.pipeline import flowchart
from beamwright.reports.delivery import chapters_of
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


def design_after(campaign: Campaign, command: Command, context: Context, **changes: Any) -> Design:
    """The command's stages as the product runs them, from a design with these `changes`."""
    job = Job.of(campaign, command)
    with threadpool_limits(limits=1):
        return flowchart(replace(job, design=replace(job.design, **changes)), context)


def summary_of(campaign: Campaign, design: Design) -> dict[str, Any]:
    """Each stage's part of summary.json."""
    requirements = requirements_of(campaign)
    chapters = chapters_of(design, requirements, evaluate(design, requirements))
    return {chapter.key: chapter.summary for chapter in chapters}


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
