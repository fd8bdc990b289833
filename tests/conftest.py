import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Tests share simulations with each other, never with the user."""
    os.environ["BEAMWRIGHT_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    os.environ.pop("PREFECT_API_URL", None)


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="session")
def beamwright():
    """Run the command line as a user does. Each call pays seconds of imports."""

    def run(*arguments, **environment):
        return subprocess.run(
            [sys.executable, "-m", "beamwright", *map(str, arguments)],
            env=os.environ | {key: str(value) for key, value in environment.items()},
            capture_output=True,
            text=True,
            check=False,
        )

    return run


@pytest.fixture
def command(monkeypatch, capsys):
    """The command line in this process: its exit status and all that it printed."""
    from beamwright import cli

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["beamwright", *map(str, arguments)])
        monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture
def blank_page(monkeypatch):
    """For tests that do not read report.html, which takes longer than a small campaign does."""
    monkeypatch.setattr("beamwright.reports.delivery.render", lambda report: "")
