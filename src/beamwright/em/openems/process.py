"""The openEMS process: found, started in a folder, watched, and never left behind."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from beamwright.em.openems.scene import Scene
from beamwright.errors import InputError, SolverError

WORKER = Path(__file__).with_name("worker.py")
REMEDY = (
    "On Debian or Ubuntu: sudo apt-get install openems python3-openems. Elsewhere, install "
    "openEMS with its Python interface (see docs.openems.de) and set BEAMWRIGHT_OPENEMS_PYTHON "
    "to the Python that imports it."
)

_PROBE_SECONDS = 60
_LOG = "openems.log"
_LOG_FOLLOWS = " The end of its log:"
_LOG_LINES_SHOWN = 15
_POLL_SECONDS = 0.2
_LEAST_FREE_BYTES = 1e6
_SIGNALS_FROM_OUTSIDE = (1, 2, 9, 15, 25)  # HUP, INT, KILL, TERM, XFSZ

_unwanted: ContextVar[Callable[[], bool]] = ContextVar("unwanted", default=lambda: False)


@dataclass(frozen=True)
class Installation:
    python: str
    version: str


def find_openems() -> Installation:
    """BEAMWRIGHT_OPENEMS_PYTHON if it is set; else this Python, then the system's."""
    if setting := os.environ.get("BEAMWRIGHT_OPENEMS_PYTHON"):
        return _first_that_works((setting,))
    candidates = (sys.executable, "/usr/bin/python3", shutil.which("python3"))
    return _first_that_works(tuple(dict.fromkeys(filter(None, candidates))))


def worker_command(python: str, *arguments: object) -> list[str]:
    # Neither the worker's folder nor the working one may be on the path: either can shadow the
    # modules of the Python that has the bindings.
    launcher = (
        "import sys; sys.path[:] = filter(None, sys.path); del sys.argv[0]; "
        "import runpy; runpy.run_path(sys.argv[0], None, '__main__')"
    )
    return [python, "-c", launcher, str(WORKER), *map(str, arguments)]


@cache
def _first_that_works(candidates: tuple[str, ...]) -> Installation:
    failures = []
    for python in candidates:
        probe = worker_command(python, "--probe")
        try:
            reply = subprocess.run(
                probe, capture_output=True, text=True, errors="replace", timeout=_PROBE_SECONDS
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            failures.append(f"{python}: {getattr(error, 'strerror', None) or 'no answer'}")
            continue
        if found := re.search(r"openEMS.*version\s+v?(\S+)", reply.stdout):
            return Installation(python, found[1])
        failures.append(f"{python}: {(reply.stderr.strip().splitlines() or ['no answer'])[-1]}")
    raise SolverError("\n  ".join(["openEMS was not found. Tried:", *failures]) + f"\n{REMEDY}")


class MachineError(SolverError):
    """A run failed for a reason that is not in its scene, so the same scene may yet succeed."""


@contextmanager
def cancel_when(unwanted: Callable[[], bool]) -> Iterator[None]:
    """Runs in this block are killed, and raise CancelledError, once `unwanted()` is true."""
    token = _unwanted.set(unwanted)
    try:
        yield
    finally:
        _unwanted.reset(token)


def run_worker(scene: Scene, folder: Path) -> str:
    """Run `scene`, leave its files in `folder`, and return its log."""
    patience = _patience(scene)
    _check_room(folder)
    (folder / "scene.json").write_text(json.dumps(asdict(scene)), encoding="utf-8")
    with (folder / _LOG).open("wb") as log:
        process = subprocess.Popen(
            worker_command(find_openems().python, folder, os.getpid()),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
    try:
        status = _wait(process, folder, patience)
    finally:
        process.kill()
        process.wait()
    text = (folder / _LOG).read_text(encoding="utf-8", errors="replace")
    if status is None:
        remedy = "On a slow or busy machine, raise BEAMWRIGHT_OPENEMS_TIMEOUT (seconds)."
        raise failure(f"openEMS wrote nothing for {patience:.0f} s and was stopped. {remedy}", text)
    if status:
        how = f"was killed by signal {-status}" if status < 0 else f"failed with status {status}"
        error = failure(f"openEMS {how}. Check free memory, and run `beamwright doctor`.", text)
        raise MachineError(*error.args) if -status in _SIGNALS_FROM_OUTSIDE else error
    return text


def failure(message: str, log: str) -> SolverError:
    tail = log.strip().splitlines()[-_LOG_LINES_SHOWN:]
    return SolverError("\n  ".join([message + _LOG_FOLLOWS, *tail]))


def without_log(message: str) -> str:
    return message.splitlines()[0].removesuffix(_LOG_FOLLOWS)


def _wait(process: subprocess.Popen, folder: Path, patience: float) -> int | None:
    """The exit status, or None once the log has not grown for `patience` seconds."""
    size, silent_since = 0, time.monotonic()
    while process.returncode is None and time.monotonic() - silent_since < patience:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
        if process.returncode != 0 and _unwanted.get()():
            raise CancelledError
        _check_room(folder)
        if (now := (folder / _LOG).stat().st_size) != size:
            size, silent_since = now, time.monotonic()
    return process.returncode


def _check_room(folder: Path) -> None:
    """openEMS does not notice a full disk: it leaves its files short and reports success."""
    if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        raise MachineError(
            f"{folder.parent}: the disk that openEMS works on is full. Make room, or point TMPDIR "
            "at another; then run the command again."
        )


def _patience(scene: Scene) -> float:
    """openEMS reports every 4 s while it steps, but is silent while it sets a model up."""
    if not (setting := os.environ.get("BEAMWRIGHT_OPENEMS_TIMEOUT")):
        return 120 + 1e-4 * scene.cells
    with suppress(ValueError):
        if float(setting) > 0:
            return float(setting)
    raise InputError(f"BEAMWRIGHT_OPENEMS_TIMEOUT is {setting!r}. Set it to a number of seconds.")
