"""Small real campaigns, and ways to watch the processes that they start."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from beamwright.em.openems.process import find_openems

PATCHES = """
frequency = "28 GHz"

[element]
kind = "patch"
size = "0.3 lambda"
feed = "0.06 lambda"
substrate = { thickness = "0.508 mm", permittivity = 2.2, loss_tangent = 0.0009 }

[beams]
directions = [{ u = 0, v = 0 }]
main_lobe_radius = 0.7
"""

# Along y, so that neither port is the mirror image of the other and both are simulated.
ROW = f"""{PATCHES}
[array]
lattice = {{ size = [1, 2], pitch = "0.5 lambda" }}

[fullwave]
quality = "draft"
verification = "none"
"""

CHIP = """
[thermal]
ambient = "25 degC"
max_junction = "125 degC"
tolerance = 0.05

[thermal.chips]
size = "3 mm"
junction_to_case = "10 K/W"
placed = [{ x = "0 mm", y = "0 mm", power = "2 W" }]

[thermal.heatsink]
size = "12 mm"
layers = [{ thickness = "3 mm", conductivity = "390 W/m/K" }]
heat_transfer = "3000 W/m^2/K"
"""

_WRAPPER = """#!/bin/sh
if [ -f scene.json ] && ! grep -q '"steps": 0' scene.json; then
    echo "$$ $PPID $(cksum < scene.json)" >> "{folder}/starts"
    while [ -e "{folder}/hold" ]; do sleep 0.1; done
fi
exec "{python}" "$@"
"""


@dataclass(frozen=True)
class Start:
    process: int
    parent: int
    scene: str


class Watch:
    """The real openEMS behind a script that records each run, and can hold it back."""

    def __init__(self, folder):
        folder.mkdir()
        self.hold, self._starts = folder / "hold", folder / "starts"
        self._starts.touch()
        self.python = folder / "python"
        self.python.write_text(_WRAPPER.format(folder=folder, python=find_openems().python))
        self.python.chmod(0o755)

    @property
    def starts(self):
        lines = (line.split() for line in self._starts.read_text().splitlines())
        return [Start(int(process), int(parent), scene) for process, parent, scene, _ in lines]

    def wait_for(self, count):
        until(lambda: len(self.starts) >= count)
        return self.starts[count - 1]


def until(condition, patience=300):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "this never came about"
        time.sleep(0.05)
    return value


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def descendants(process):
    return [child.pid for child in psutil.Process(process.pid).children(recursive=True)]


@contextmanager
def python(log: Path, *arguments, **environment):
    """A process in a group of its own, as a shell would start it."""
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=os.environ | {key: str(value) for key, value in environment.items()},
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path
