from itertools import count

import pytest
from verdict.agreement import assert_agrees
from verdict.brute_force import Folder
from verdict.draws import toml

from beamwright.campaign import read_campaign
from beamwright.execution.context import Context
from beamwright.flows import pipeline


@pytest.fixture
def written(tmp_path, blank_page):
    """Writes a campaign file."""
    numbers = count()

    def write(content):
        path = tmp_path / f"campaign-{next(numbers)}.toml"
        path.write_text(toml(content), encoding="utf-8")
        return path

    return write


@pytest.fixture
def scored(written):
    """Runs a campaign. Gives its summary, which the brute force has borne out, and the scorer."""

    def run(content, command="run"):
        path = written(content)
        pipeline.execute(read_campaign(path), command, path.with_suffix(""), Context(workers=1))
        folder = Folder(path.with_suffix(""), path)
        return assert_agrees(folder, command), folder

    return run
