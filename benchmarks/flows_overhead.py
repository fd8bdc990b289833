"""What the Prefect flow adds to a batch of openEMS runs, and how cached tasks scale.

python -m benchmarks.flows_overhead [--quick]
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from statistics import median

import numpy as np
from prefect import flow
from threadpoolctl import threadpool_limits

from beamwright.arrays.layout import lattice
from beamwright.arrays.quantities import wavelength
from beamwright.digest import content_key
from beamwright.elements.patch import PatchGeometry, Substrate, rectangle
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard, bounds_around
from beamwright.em.openems.process import find_openems, worker_command
from beamwright.em.openems.scene import Recording, Scene
from beamwright.execution.context import Context
from beamwright.execution.simulations import solver_identity
from beamwright.execution.store import Store
from beamwright.flows.orchestration.server import local_server, own_settings, using
from beamwright.flows.runs import as_task
from beamwright.parallel import default_workers
from beamwright.scratch import scratch_folder
from benchmarks.measure import print_table

FREQUENCY = 28.5e9
MOST_OVERHEAD = 1.1
MOST_GROWTH = 10.0


def port_scenes(side: int, quality: Quality) -> list[Scene]:
    """One run for each port of a square array of patches."""
    unit = wavelength(FREQUENCY)
    substrate = Substrate(0.508e-3, 2.2, 0.0009)
    outline = rectangle(0.3 * unit, 0.3 * unit)
    patch = PatchGeometry(outline, (0, -0.06 * unit), 0.02 * unit, substrate, "rectangle")
    layout = lattice((side, side), (0.6 * unit, 0.6 * unit))
    board = MeshedBoard(patch, layout, bounds_around(layout, 0.5 * unit), FREQUENCY, quality)
    return [board.scene(drive) for drive in np.eye(side**2)]


def bare(scenes: Sequence[Scene]) -> float:
    """openEMS alone: its inputs lie ready, and its outputs are neither read nor kept."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

    def run(folder: Path) -> None:
        command = worker_command(find_openems().python, folder, os.getpid())
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)

    with scratch_folder() as root, ThreadPoolExecutor(default_workers()) as pool:
        folders = [root / str(number) for number in range(len(scenes))]
        for folder, scene in zip(folders, scenes, strict=True):
            folder.mkdir()
            (folder / "scene.json").write_text(json.dumps(asdict(scene)))
        start = time.perf_counter()
        list(pool.map(run, folders))
        return time.perf_counter() - start


def through_the_flow(scenes: Sequence[Scene], stored: Recording | None = None) -> float:
    """With a server of its own, whose start is not timed. The cache is empty, or has them all."""
    with scratch_folder() as root, local_server(root) as url, threadpool_limits(limits=1):
        os.environ["BEAMWRIGHT_CACHE"] = str(root / "cache")
        for scene in scenes if stored else ():
            Store.named("simulations").put(content_key(scene, *solver_identity()), vars(stored))
        context = Context(tracker=as_task)
        with own_settings(), using(url):
            flow(lambda: as_task("nothing", int), name="warm-up")()
        start = time.perf_counter()
        with own_settings(), using(url):
            flow(lambda: len(context.simulate(scenes, "")), name="batch")()
        seconds = time.perf_counter() - start
    assert len(context.tally.reused if stored else context.tally.executed) == len(scenes)
    return seconds


def main(quick: bool) -> bool:
    repeats, few = (1, 10) if quick else (3, 100)
    scenes = port_scenes(2, "draft") if quick else port_scenes(4, "standard")
    pairs = [(bare(scenes), through_the_flow(scenes)) for _ in range(repeats)]

    [lone] = port_scenes(1, "draft")
    with scratch_folder() as root:
        os.environ["BEAMWRIGHT_CACHE"] = str(root)
        [recording] = Context().simulate([lone], "")
    variants = [replace(lone, steps=lone.steps + number) for number in range(10 * few)]
    cached = [
        (through_the_flow(variants[:few], recording), through_the_flow(variants, recording))
        for _ in range(repeats)
    ]

    rows = []
    for name, times, most in [
        (f"{len(scenes)} runs on {default_workers()} cores: bare, flow", pairs, MOST_OVERHEAD),
        (f"Cached tasks: {few}, {10 * few:,}", cached, MOST_GROWTH),
    ]:
        first, second = map(median, zip(*times, strict=True))
        rows.append((name, first, second, second / first, most))
    print_table(["Comparison", "First, s", "Second, s", "Ratio", "At most"], rows)
    return quick or all(ratio <= most for *_, ratio, most in rows)


if __name__ == "__main__":
    sys.exit(0 if main("--quick" in sys.argv) else 1)
