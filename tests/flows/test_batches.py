"""The bookkeeping of simulations. openEMS itself is stood in for, except where it is killed."""

import os
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from flows.rig import has_ended

from beamwright.elements.patch import PatchGeometry, Substrate, rectangle
from beamwright.em.openems.cost import memory_bytes
from beamwright.em.openems.matching import isolated_board
from beamwright.em.openems.process import MachineError
from beamwright.em.openems.scene import Recording
from beamwright.errors import SolverError
from beamwright.execution import machines, simulations
from beamwright.execution.context import Context
from beamwright.execution.store import Store

pytestmark = pytest.mark.usefixtures("cache")

FAILS = 13


@pytest.fixture(scope="module")
def scene():
    substrate = Substrate(0.508e-3, 2.2, 0.0009)
    patch = PatchGeometry(rectangle(3.2e-3, 3.2e-3), (0, -0.6e-3), 0.2e-3, substrate, "rectangle")
    return isolated_board(patch, 28e9, "draft").scene(np.ones(1))


@pytest.fixture
def scenes(scene):
    return lambda *numbers: [replace(scene, steps=number) for number in numbers]


@pytest.fixture
def solver(monkeypatch):
    """Answers with the scene's number of steps, and counts the runs that overlap."""
    seen = SimpleNamespace(runs=[], active=[], most=0)

    def solve(scene):
        seen.runs.append(scene.steps)
        seen.active.append(scene.steps)
        seen.most = max(seen.most, len(seen.active))
        time.sleep(0.1)
        seen.active.remove(scene.steps)
        if scene.steps == FAILS:
            raise SolverError("it diverged")
        return Recording(*[np.zeros(1)] * 7, seconds=scene.steps)

    monkeypatch.setattr(machines, "solve", solve)
    return seen


def numbers(recordings):
    return [recording.seconds for recording in recordings]


def test_each_distinct_scene_is_run_once(scenes, solver):
    first, second = Context(2), Context(2)
    assert numbers(first.simulate(scenes(3, 1, 3, 2), "")) == [3, 1, 3, 2]
    assert numbers(second.simulate(scenes(2, 4), "")) == [2, 4]
    assert sorted(solver.runs) == [1, 2, 3, 4]
    assert second.tally.summary() == {"runs_executed": 1, "runs_reused": 1, "solver_seconds": 4}


def test_the_key_covers_geometry_mesh_solver_and_format(scene, solver, monkeypatch):
    moved = replace(scene, ports=(replace(scene.ports[0], x=1e-9),))
    remeshed = replace(scene, lines=(scene.lines[0][1:], *scene.lines[1:]))
    Context(3).simulate([scene, moved, remeshed], "")
    monkeypatch.setattr(simulations, "RECORDING_VERSION", -1)
    Context(1).simulate([scene], "")
    monkeypatch.setattr(simulations, "find_openems", lambda: SimpleNamespace(version="another"))
    Context(1).simulate([scene], "")
    assert len(solver.runs) == 5


def test_a_truncated_entry_is_run_again(scenes, solver):
    Context(1).simulate(scenes(1), "")
    [entry] = Store.named("simulations").entries()
    os.truncate(entry.path, entry.size // 2)
    for _ in range(2):
        assert numbers(Context(1).simulate(scenes(1), "")) == [1]
    assert solver.runs == [1, 1]


def test_two_batches_share_their_runs(scenes, solver):
    with ThreadPoolExecutor() as pool:
        both = [pool.submit(Context(1).simulate, scenes(*range(6)), "") for _ in range(2)]
    assert [numbers(batch.result()) for batch in both] == [list(range(6))] * 2
    assert sorted(solver.runs) == list(range(6))


def test_an_attempt_loses_only_the_scene_that_fails(scenes, solver):
    first, failure, last = Context(1).attempt(scenes(1, FAILS, 2), "")
    assert isinstance(failure, SolverError)
    assert numbers([first, last]) == [1, 2]


@pytest.mark.parametrize(
    ("cores", "room_for", "most"), [(2, 9, 2), (6, 2.5, 2), (6, 0.5, 1)], ids=str
)
def test_runs_keep_within_cores_and_memory(scene, scenes, solver, cores, room_for, most):
    machine = machines.ThisMachine(cores, room_for * memory_bytes(scene))
    Context(machines=machine).simulate(scenes(*range(6)), "")
    assert 1 <= solver.most <= most


def test_runs_go_side_by_side(scenes, solver, monkeypatch):
    together, solve = threading.Barrier(3, timeout=60), machines.solve
    monkeypatch.setattr(machines, "solve", lambda scene: (together.wait(), solve(scene))[1])
    assert numbers(Context(3).simulate(scenes(1, 2, 3), "")) == [1, 2, 3]


def test_the_first_failure_kills_the_runs_in_flight(scenes, openems, scratch, monkeypatch):
    real = machines.solve

    def solve(scene):
        if scene.steps == FAILS:
            openems.wait_for(1)
            raise SolverError("it diverged")
        return real(scene)

    monkeypatch.setattr(machines, "solve", solve)
    with pytest.raises(SolverError, match="diverged"):
        Context(2).simulate(scenes(10**8, FAILS), "")
    assert has_ended(openems.starts[0].process)
    assert not any(scratch.iterdir())


def test_a_run_killed_from_outside_does_not_count_against_its_scene(scenes, openems):
    with ThreadPoolExecutor() as pool:
        batch = pool.submit(Context(1).attempt, scenes(10**8), "")
        os.kill(openems.wait_for(1).process, signal.SIGKILL)
    with pytest.raises(MachineError, match="killed by signal 9"):
        batch.result()


def test_a_disk_that_fills_during_a_run_is_named(scenes, openems, scratch, monkeypatch):
    def usage(_):
        return SimpleNamespace(free=0 if openems.starts else 1e12)

    monkeypatch.setattr(shutil, "disk_usage", usage)
    with pytest.raises(MachineError, match=f"{scratch}: the disk .* is full"):
        Context(1).attempt(scenes(10**8), "")
    assert has_ended(openems.starts[0].process)
    assert not Store.named("simulations").entries()
