"""What goes wrong for users of openEMS, and what Beamwright makes of it."""

import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from patches import FREQUENCY, LAMBDA, board_with

from beamwright.em.openems import run as solver
from beamwright.em.openems.process import find_openems, worker_command
from beamwright.em.openems.scene import Prism
from beamwright.errors import SolverError

LONE = board_with([[0, 0]]).scene(np.ones(1, complex))


@pytest.fixture
def python_that(tmp_path, monkeypatch):
    """A Python whose openEMS is found, and whose runs do what a shell command says."""
    real = find_openems().python

    def install(command):
        script = tmp_path / "python"
        script.write_text(f'#!/bin/sh\ncase "$*" in *--probe) exec {real} "$@";; esac\n{command}\n')
        script.chmod(0o755)
        monkeypatch.setenv("BEAMWRIGHT_OPENEMS_PYTHON", str(script))
        return real

    return install


def test_a_failed_install_exits_4_with_the_remedy(beamwright, examples, tmp_path):
    absent = {"BEAMWRIGHT_OPENEMS_PYTHON": tmp_path / "absent"}
    run = beamwright("simulate", examples / "demo.toml", "--out", tmp_path / "out", **absent)
    doctor = beamwright("doctor", **absent)
    assert (run.returncode, doctor.returncode) == (4, 4)
    assert "apt-get install openems" in run.stderr
    assert "apt-get install openems" in doctor.stdout
    assert "Traceback" not in run.stderr
    assert not (tmp_path / "out").exists()


def test_the_worker_imports_nothing_from_the_working_directory(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError")
    command = worker_command(find_openems().python, "--probe")
    assert "openEMS" in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_the_doctor_passes_a_working_install(beamwright):
    doctor = beamwright("doctor")
    assert doctor.returncode == 0
    assert "its power balances" in doctor.stdout


def test_a_crash_shows_the_end_of_the_log(python_that):
    python_that("echo last words; kill -SEGV $$")
    with pytest.raises(SolverError, match=r"(?s)signal 11.*last words"):
        solver.solve(LONE)


def test_a_hang_is_stopped(python_that, monkeypatch):
    python_that("echo stuck here; exec sleep 600")
    monkeypatch.setenv("BEAMWRIGHT_OPENEMS_TIMEOUT", "1")
    with pytest.raises(SolverError, match=r"(?s)wrote nothing.*stuck here"):
        solver.solve(LONE)


def test_a_run_that_stops_early_is_not_used(python_that):
    # openEMS ends in good order, with status 0, when it finds a file of this name.
    python_that(f'touch ABORT; exec {find_openems().python} "$@"')
    with pytest.raises(SolverError, match="stopped before its last step"):
        solver.solve(LONE)


def test_a_hang_at_exit_a_symlinked_folder_and_the_working_directory_do_no_harm(
    python_that, tmp_path, monkeypatch
):
    hook = "import atexit, time; atexit.register(time.sleep, 600)"
    (tmp_path / "sitecustomize.py").write_text(hook)
    python_that(f'PYTHONPATH={tmp_path} exec {find_openems().python} "$@"')
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "real")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "link"))
    monkeypatch.setenv("BEAMWRIGHT_OPENEMS_TIMEOUT", "60")
    before = Path.cwd()
    assert solver.solve(LONE).radiated[0] > 0
    assert Path.cwd() == before


def test_ports_that_still_ring_are_run_for_longer():
    short = replace(LONE, steps=LONE.steps // 3)
    run = solver.solve(short)
    assert run.times[-1] > 1.5 * short.steps * short.timestep
    assert solver.decay_db(short, run) <= solver.DECAY_LIMIT_DB


def test_a_diverging_run_is_reported():
    with pytest.raises(SolverError, match="diverged"), np.errstate(all="ignore"):
        solver.solve(replace(LONE, timestep=1.2 * LONE.timestep))


def test_dropped_metal_is_reported():
    between_lines = 0.01 * LAMBDA
    sheet = Prism(LONE.metal[-1].corners, between_lines, between_lines)
    with pytest.raises(SolverError, match=r"(?s)dropped part of the model.*Unused primitive"):
        solver.solve(replace(LONE, metal=(*LONE.metal, sheet), steps=300))


def test_every_port_keeps_its_own_probes():
    board = board_with([[0.45 * x, 0.45 * y] for y in range(3) for x in range(4)])
    drive = np.zeros(12, complex)
    drive[[1, 11]] = 1, 0.5j
    incident, _ = board.waves(solver.solve(board.scene(drive)), np.array([FREQUENCY]))
    assert incident[0] / incident[0, 1] == pytest.approx(drive, abs=2e-3)


@given(st.integers(0, 10_000))
def test_no_layout_makes_near_coincident_lines_or_unequal_patches(seed):
    rng = np.random.default_rng(seed)
    board = board_with(0.6 * np.mgrid[:3, :2].reshape(2, -1).T + rng.uniform(-0.1, 0.1, (6, 2)))
    scene = board.scene(np.ones(6, complex))
    for lines, cell in zip(scene.lines, (board.cell.x, board.cell.y, board.cell.z), strict=True):
        assert np.diff(lines).min() > 0.999 * cell
    shapes = np.array([prism.corners for prism in scene.metal[1:]]) - board.snapped.xy[:, None]
    assert np.ptp(shapes, axis=0).max() < 1e-11
    assert (np.abs(board.snapped.xy - board.layout.xy) <= 0.5001 * board.cell.plan).all()


def test_near_coincident_lines_are_refused():
    x, y, z = LONE.lines
    with pytest.raises(SolverError, match="two mesh lines"):
        solver.solve(replace(LONE, lines=((x[0], x[0] + 1e-9, *x[1:]), y, z)))
