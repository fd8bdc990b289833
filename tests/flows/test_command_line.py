import errno
import os
import subprocess
import sys
from importlib.metadata import version

from flows.rig import CHIP, written

from beamwright.files import results

LOADED_BY_HELP = """
import atexit, sys
from beamwright.cli import main
atexit.register(lambda: print({"prefect", "cvxpy", "numpy"} & set(sys.modules), file=sys.stderr))
main()
"""


def test_help_loads_no_heavy_library():
    arguments = [sys.executable, "-c", LOADED_BY_HELP, "--help"]
    reply = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "schedule" in reply.stdout
    assert reply.stderr.strip() == "set()"


def test_a_single_stage_loads_no_prefect(tmp_path):
    file = written(tmp_path / "chip.toml", CHIP)
    arguments = [sys.executable, "-c", LOADED_BY_HELP, "thermal", file, "--out", tmp_path / "out"]
    reply = subprocess.run(arguments, capture_output=True, text=True, check=True)
    loaded = reply.stderr.splitlines()[-1]
    assert "numpy" in loaded and "prefect" not in loaded


def test_version(command):
    assert command("--version") == (0, f"beamwright {version('beamwright')}\n")


def test_a_full_disk_under_the_result_is_reported(tmp_path, command, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(results, "_write", full)
    out = tmp_path / "out"
    status, output = command("thermal", written(tmp_path / "chip.toml", CHIP), "--out", out)
    assert status == 4
    assert f"error: {out}: the result cannot be written (No space left on device)" in output
    assert not out.exists()
