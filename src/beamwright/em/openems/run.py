"""One checked openEMS run. What fails a check is run longer or reported, never used."""

import re
import shutil
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from beamwright.arrays.quantities import to_db
from beamwright.em.openems.outputs import read_recording
from beamwright.em.openems.process import failure, run_worker
from beamwright.em.openems.scene import Recording, Scene, spectrum
from beamwright.errors import SolverError
from beamwright.scratch import scratch_folder

RECORDING_VERSION = 1
"""Part of the cache's key. Raise it when the same scene would give another recording."""

DECAY_LIMIT_DB = -34.0
_LENGTHENINGS = (1.0, 1.6, 2.6, 4.2)
_TAIL = 0.1
_SMALLEST_CELL = 1e-3  # of the largest
_DROPPED = re.compile(r"Unused primitive|Lumped Element.*skipping")


def solve(scene: Scene) -> Recording:
    """Run `scene` in a scratch folder, for longer if the residual signal is too strong."""
    check_mesh(scene)
    seconds = 0.0
    for factor in _LENGTHENINGS:
        recording = _run_once(replace(scene, steps=round(scene.steps * factor)))
        seconds += recording.seconds
        check_stability(recording)
        if (left := decay_db(scene, recording)) <= DECAY_LIMIT_DB:
            return replace(recording, seconds=seconds)
    raise SolverError(
        f"openEMS: the residual signal is {left:.0f} dB after {factor:g} times the expected "
        "time. The structure holds a resonance with almost no loss: give the substrate its "
        "loss tangent, or make it thicker."
    )


def solve_each(scenes: Sequence[Scene], purpose: str) -> list[Recording]:
    """A `Simulator` with no cache, which runs each distinct scene once."""
    return list(map(cache(solve), scenes))


def write_model(scene: Scene, path: Path) -> None:
    """The CSXCAD model, which AppCSXCAD opens."""
    with scratch_folder() as folder:
        run_worker(replace(scene, steps=0), folder)
        shutil.copyfile(folder / "model.xml", path)


def check_mesh(scene: Scene) -> None:
    steps = np.concatenate([np.diff(lines) for lines in scene.lines])
    if steps.min() < _SMALLEST_CELL * steps.max():
        raise SolverError(
            f"openEMS: two mesh lines lie {steps.min():.2g} m apart, which would make the run "
            "take hours. Check the substrate's thickness and its unit."
        )


def check_stability(recording: Recording) -> None:
    envelope = np.abs(recording.voltages).max(axis=0)
    *_, before, last = (part.max() for part in np.array_split(envelope, 4))
    if not np.isfinite(envelope).all() or last > max(2 * before, 0.01 * envelope.max()):
        raise SolverError(
            "openEMS: the port voltages grow at the end of the run, so it diverged. "
            "Try another mesh quality, or a wider board."
        )


def decay_db(scene: Scene, recording: Recording) -> float:
    """What the last tenth of the run adds to the port voltages, at the worst frequency."""
    times, frequencies = recording.times, np.array(scene.frequencies)
    tail = times > (1 - _TAIL) * times[-1]
    whole = spectrum(times, recording.voltages, frequencies)
    late = spectrum(times, recording.voltages * tail, frequencies)
    return float(to_db(np.max(np.sum(abs(late) ** 2, axis=1) / np.sum(abs(whole) ** 2, axis=1))))


def _run_once(scene: Scene) -> Recording:
    with scratch_folder() as folder:
        started = time.monotonic()
        log = run_worker(scene, folder)
        seconds = time.monotonic() - started
        if _DROPPED.search(log):
            raise failure("openEMS dropped part of the model. Try a finer mesh quality.", log)
        if not re.search(rf"Time for\s+{scene.steps} iterations", log):
            raise failure("openEMS stopped before its last step. Run the command again.", log)
        try:
            # One thread sums in one order, so that equal runs give equal bits.
            with threadpool_limits(limits=1):
                return read_recording(scene, folder, seconds)
        except (OSError, ValueError, KeyError, IndexError) as error:
            remedy = f"Check that the disk of {tempfile.gettempdir()} has room, or move TMPDIR."
            raise failure(f"openEMS left its results incomplete ({error}). {remedy}", log) from None
