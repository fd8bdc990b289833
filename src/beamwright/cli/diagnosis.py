"""What this installation has, and how to mend what it lacks."""

import shutil
import tempfile
import textwrap
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from platform import python_version

import numpy as np
import psutil

from beamwright.elements.patch import Substrate
from beamwright.elements.printed import Patch
from beamwright.em.openems.matching import isolated_board
from beamwright.em.openems.process import find_openems
from beamwright.em.openems.run import solve
from beamwright.em.openems.whole_array import run_checks
from beamwright.errors import BeamwrightError, SolverError
from beamwright.execution.store import cache_folder
from beamwright.parallel import default_workers

_LIBRARIES = ("numpy", "scipy", "cvxpy", "clarabel", "pymoo", "prefect", "distributed", "h5py")


def diagnose() -> bool:
    """Print what was found of each subject, or the cause and the remedy. True if all is well."""
    healthy = [
        _examine("Beamwright", lambda: f"{version('beamwright')}, Python {python_version()}"),
        _examine("Libraries", _libraries),
        _examine("Machine", _machine),
        _examine("Cache", _cache),
        _examine("openEMS", lambda: f"{find_openems().version}, through {find_openems().python}")
        and _examine("Trial run", _trial_run),
    ]
    return all(healthy)


def _examine(subject: str, look: Callable[[], str]) -> bool:
    try:
        status, text = "ok", look()
    except BeamwrightError as error:
        status, text = "FAILED", str(error)
    print(f"{status:<8}{subject:<12}{textwrap.indent(text, ' ' * 20).lstrip()}", flush=True)
    return status == "ok"


def _libraries() -> str:
    try:
        return ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    except PackageNotFoundError as error:
        raise SolverError(f"{error.name} is missing. Install Beamwright again with pip.") from None


def _machine() -> str:
    return f"{default_workers()} core(s), {psutil.virtual_memory().total / 1e9:.0f} GB of memory"


def _cache() -> str:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        remedy = "Set BEAMWRIGHT_CACHE to a folder that you can write."
        raise SolverError(f"{folder}: {error.strerror}. {remedy}") from None
    return f"{folder}, {shutil.disk_usage(folder).free / 1e9:.0f} GB free"


def _trial_run() -> str:
    """One patch, whose power must balance."""
    patch = Patch(3.2e-3, Substrate(5e-4, 2.2), feed=6e-4, pin_diameter=2e-4)
    board = isolated_board(patch.geometry(28e9), 28e9, "draft")
    scene = board.scene(np.ones(1, complex))
    run = solve(scene)
    for check in run_checks(board, [scene], [run]):
        if not check.passed:
            raise SolverError(
                f"{check.name}: {check.value:.1f} {check.unit}, above {check.limit:g}. This "
                "openEMS build gives wrong results here; install another."
            )
    return f"one patch simulated in {run.seconds:.1f} s, and its power balances"
