"""The openEMS process: started in a folder, watched, and never left behind."""

import json
import os
import subprocess
import time
from dataclasses import asdict
from pathlib import Path

from beamwright.em.installation import find_openems, worker_command
from beamwright.em.scene import Scene
from beamwright.errors import InputError, SolverError

_LOG = "openems.log"
_LOG_LINES_SHOWN = 15
_POLL_SECONDS = 1.0


def run_worker(scene: Scene, folder: Path) -> str:
    """Run `scene`, leave its files in `folder`, and return its log."""
    (folder / "scene.json").write_text(json.dumps(asdict(scene)), encoding="utf-8")
    command = worker_command(find_openems().python, folder, os.getpid())
    patience = _patience(scene)
    with (folder / _LOG).open("wb") as log:
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
    try:
        status = _wait(process, folder / _LOG, patience)
    finally:
        process.kill()
        process.wait()
    text = (folder / _LOG).read_text(encoding="utf-8", errors="replace")
    if status is None:
        raise failure(
            f"openEMS wrote nothing for {patience:.0f} s and was stopped. On a slow or busy "
            "machine, raise BEAMWRIGHT_OPENEMS_TIMEOUT (seconds).",
            text,
        )
    if status:
        how = f"was killed by signal {-status}" if status < 0 else f"failed with status {status}"
        raise failure(f"openEMS {how}. Check free memory, and run `beamwright doctor`.", text)
    return text


def failure(message: str, log: str) -> SolverError:
    tail = log.strip().splitlines()[-_LOG_LINES_SHOWN:]
    return SolverError("\n  ".join([f"{message} The end of its log:", *tail]))


def _wait(process: subprocess.Popen, log: Path, patience: float) -> int | None:
    """The exit status, or None once the log has not grown for `patience` seconds."""
    size, silent_since = 0, time.monotonic()
    while time.monotonic() - silent_since < patience:
        try:
            return process.wait(_POLL_SECONDS)
        except subprocess.TimeoutExpired:
            if (now := log.stat().st_size) != size:
                size, silent_since = now, time.monotonic()
    return None


def _patience(scene: Scene) -> float:
    """openEMS reports every 4 s while it steps, but is silent while it sets a model up."""
    setting = os.environ.get("BEAMWRIGHT_OPENEMS_TIMEOUT")
    try:
        return float(setting) if setting else 120 + 1e-4 * scene.cells
    except ValueError:
        raise InputError(
            f"BEAMWRIGHT_OPENEMS_TIMEOUT is {setting!r}. Set it to a number of seconds."
        ) from None
