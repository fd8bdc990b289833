"""Finding a Python that has the openEMS bindings."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from beamwright.errors import SolverError

WORKER = Path(__file__).with_name("worker.py")
REMEDY = (
    "On Debian or Ubuntu: sudo apt-get install openems python3-openems. Elsewhere, install "
    "openEMS with its Python interface (see docs.openems.de) and set BEAMWRIGHT_OPENEMS_PYTHON "
    "to the Python that imports it."
)

_PROBE_SECONDS = 60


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
        try:
            reply = subprocess.run(
                worker_command(python, "--probe"),
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_PROBE_SECONDS,
                check=False,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            failures.append(f"{python}: {getattr(error, 'strerror', None) or 'no answer'}")
            continue
        if found := re.search(r"openEMS.*version\s+v?(\S+)", reply.stdout):
            return Installation(python, found[1])
        failures.append(f"{python}: {(reply.stderr.strip().splitlines() or ['no answer'])[-1]}")
    raise SolverError("\n  ".join(["openEMS was not found. Tried:", *failures]) + f"\n{REMEDY}")
