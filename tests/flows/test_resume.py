import os
import shutil
import signal
import tomllib
from functools import partial

import pytest
from flows.rig import CHIP, PATCHES, ROW, descendants, has_ended, python, until, written

from beamwright.campaign import parse_campaign, read_campaign
from beamwright.execution.context import Context
from beamwright.execution.store import Store
from beamwright.flows import pipeline

LOOP = f"""{PATCHES}
[array]
elements = 2
min_spacing = "0.5 lambda"
aperture = {{ square = "0.5 lambda" }}

[layout]
effort = 0.01

[fullwave]
quality = "draft"
verification = "none"
rounds = 1
effort = 0.01
"""

WITHOUT_PREFECT = """
import sys, pathlib
from beamwright.campaign import read_campaign
from beamwright.flows.launch import run_stage
run_stage(read_campaign(sys.argv[1]), "run", pathlib.Path(sys.argv[2]), 1)
"""

ENDLESS_RUN = """
from dataclasses import replace
from beamwright.elements.patch import PatchGeometry, Substrate, rectangle
from beamwright.em.openems.matching import isolated_board
from beamwright.em.openems.run import solve
import numpy
patch = PatchGeometry(rectangle(3e-3, 3e-3), (0, -6e-4), 2e-4,
                      Substrate(5e-4, 2.2, 0.001), "rectangle")
solve(replace(isolated_board(patch, 28e9, "draft").scene(numpy.ones(1)), steps=10**8))
"""


def stored(kind):
    return {entry.path.name for entry in Store.named(kind).entries()}


def result(outcome):
    files = {name: (outcome.folder / name).read_text() for name in ("layout.csv", "array.s2p")}
    return files, outcome.figures


def during_run(openems, number):
    wasted = len(openems.starts) - len(stored("simulations"))
    return lambda: len(openems.starts) - wasted >= number


def after_the_next_step():
    before = stored("steps")
    return lambda: stored("simulations") and stored("steps") > before


def kill_when(has_come, log, arguments):
    """SIGKILL goes to the campaign alone; openEMS and the server must follow by themselves."""
    with python(log, *arguments) as victim:
        until(lambda: has_come() or victim.poll() is not None)
        assert victim.poll() is None, log.read_text()
        children = descendants(victim)
        victim.kill()
    until(lambda: all(map(has_ended, children)))


def test_a_campaign_killed_anywhere_resumes_to_the_same_result(
    tmp_path, monkeypatch, scratch, openems
):
    file, out = written(tmp_path / "loop.toml", LOOP), tmp_path / "out"

    def use_cache(name):
        monkeypatch.setenv("BEAMWRIGHT_CACHE", str(tmp_path / name))

    def finish():
        return pipeline.execute(read_campaign(file), "run", out, Context(1))

    use_cache("uninterrupted")
    expected = result(finish())
    runs, steps = stored("simulations"), stored("steps")
    shutil.rmtree(out)

    # Each victim goes on from the one before, and a copy of what it left is resumed to the end.
    plain = ["-c", WITHOUT_PREFECT, file, out]
    flow = ["-m", "beamwright", "run", file, "--out", out, "--workers", 1]
    for name, arguments, moment in [
        ("first simulation", plain, partial(during_run, openems, 1)),
        ("optimizer round", plain, after_the_next_step),
        ("last simulation", flow, partial(during_run, openems, len(runs))),
    ]:
        use_cache("killed")
        started, finished, has_come = len(openems.starts), stored("simulations"), moment()
        kill_when(has_come, tmp_path / "log", arguments)
        assert not out.exists()
        in_flight = len(openems.starts) - started - len(stored("simulations") - finished)
        assert in_flight <= 1

        shutil.copytree(tmp_path / "killed", tmp_path / name)
        use_cache(name)
        started, left = len(openems.starts), runs - stored("simulations")
        kept = {entry.path: entry.path.stat().st_ino for entry in Store.named("steps").entries()}
        assert left
        assert result(finish()) == expected, name
        assert len(openems.starts) - started == len(left)
        assert stored("steps") == steps
        assert all(path.stat().st_ino == inode for path, inode in kept.items())
        assert not any(scratch.iterdir())
        shutil.rmtree(out)


def test_openems_ends_with_a_campaign_that_is_killed(tmp_path, cache, scratch):
    """A run of this length would never end by itself."""

    def stepping():
        return any(scratch.glob("*/voltage_0_0"))

    kill_when(stepping, tmp_path / "log", ["-c", ENDLESS_RUN])


def test_a_thermal_edit_redoes_no_simulation_and_no_search(tmp_path, cache):
    content = tomllib.loads(LOOP + CHIP)
    content["element"] = {"kind": "isotropic"}
    del content["fullwave"], content["thermal"]["chips"]["placed"]
    content["thermal"]["chips"] |= {"channels": 1, "power": "1 W"}
    content["thermal"]["heatsink"]["size"] = "20 mm"

    def run(ambient):
        content["thermal"]["ambient"] = ambient
        computed = []
        context = Context(1, tracker=lambda name, work: computed.append(name) or work())
        outcome = pipeline.execute(parse_campaign(content), "run", tmp_path / "out", context)
        hottest = next(f.value for f in outcome.figures if f.name.startswith("Hottest"))
        return hottest, computed

    (cool, first), (warm, second) = run("25 degC"), run("45 degC")
    assert warm - cool == pytest.approx(20)
    # A search is a tracked step only when it is computed.
    assert (first.count("layout"), second.count("layout")) == (1, 0)


def test_ctrl_c_stops_everything_quietly(tmp_path, cache, scratch, openems):
    file, log = written(tmp_path / "row.toml", ROW), tmp_path / "log"
    openems.hold.touch()
    with python(log, "-m", "beamwright", "run", file, "--out", tmp_path / "out") as process:
        openems.wait_for(1)
        children = descendants(process)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait() == 130
    assert all(map(has_ended, children))
    assert log.read_text().endswith("Stopped. The same command goes on from the finished work.\n")
    assert not any(word in log.read_text().lower() for word in ("traceback", "prefect", "error"))
    assert not any(scratch.iterdir())
    assert not list(tmp_path.glob("*out*"))
