"""Real openEMS runs against what must hold of any antenna."""

from dataclasses import replace

import numpy as np
import pytest
from patches import FREQUENCY, LAMBDA, PATCH, board_with, campaign_content, error_db, simulate

from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.quantities import to_db, total_power
from beamwright.arrays.sampled import AngularGrid
from beamwright.campaign import parse_campaign
from beamwright.em.openems.matching import isolated_board, match_feed, simulate_isolated
from beamwright.em.openems.rings import neighbourhood
from beamwright.em.openems.run import solve
from beamwright.em.openems.whole_array import (
    run_checks,
    simulate_band,
    simulate_ports,
)
from beamwright.em.solver import matrix_checks

GRID = AngularGrid.regular(np.radians(3))
DIRECTIONS = GRID.directions().reshape(-1, 3)
_SIGNALS = ("times", "voltages", "current_times", "currents")


@pytest.fixture(scope="module")
def trio():
    board = board_with([[-0.27, -0.2], [0.26, -0.13], [-0.05, 0.33]], band=(27.5e9, 29.5e9))
    return board, simulate_ports(board, simulate)


def test_superposed_patterns_match_a_run_with_all_ports_driven_across_the_band(trio):
    board, ports = trio
    weights = np.array([[1, 0.6 * np.exp(2.1j), 0.8 * np.exp(-0.7j)]])
    band = simulate_band(board, weights, simulate, "")
    assert [driven.frequency for driven in band] == [27.5e9, FREQUENCY, 29.5e9]
    for driven in band:
        superposed = ports.superposed(weights, driven.frequency)
        delay = np.pi / 4 * abs(driven.frequency / FREQUENCY - 1)
        assert driven.incident == pytest.approx(superposed.incident, abs=1e-3 + delay)
        s = ports.scattering.at(driven.frequency)
        assert driven.outgoing == pytest.approx(driven.incident @ s.T, abs=2e-3)
        (moved,) = driven.moved_back(ports.at(driven.frequency), weights)
        assert error_db(moved(DIRECTIONS), superposed.fields[0](DIRECTIONS)) < -50


@pytest.mark.parametrize("axis", [0, 1])
def test_a_mirrored_run_equals_the_run_that_it_saves(axis):
    order = slice(None, None, (-1) ** axis)
    patch = replace(PATCH, feed=PATCH.feed[order])
    board = board_with(np.array([[-0.3, 0.1], [0.3, 0.1]])[:, order], patch)
    batches = []
    ports = simulate_ports(board, lambda scenes, _: batches.append(scenes) or simulate(scenes))
    weights = np.array([[0, 1 + 0j]])
    band = simulate_band(board, weights, simulate, "")
    (direct,) = (runs for runs in band if runs.frequency == board.frequency)
    (field,) = direct.moved_back(ports.at(FREQUENCY), weights)
    assert len(batches[0]) == 1
    # The mirror makes S12 equal S21, so reciprocity is not offered as a check that passed.
    assert not any("Reciprocity" in check.name for check in ports.checks)
    assert error_db(ports.at(FREQUENCY).beam(weights[0])(DIRECTIONS), field(DIRECTIONS)) < -38
    assert ports.scattering.at(FREQUENCY)[:, 1] == pytest.approx(direct.outgoing[0], abs=3e-3)


def test_the_checks_catch_a_short_run_lost_power_and_a_matrix_that_is_not_reciprocal(trio):
    board, ports = trio
    scene = board.scene(np.eye(3)[0] + 0j)
    (run,) = simulate([scene])
    checks = run_checks(board, [scene], [replace(run, radiated=0.9 * run.radiated)])
    checks += matrix_checks(np.triu(ports.scattering.matrices) * 3)
    assert [check.passed for check in checks] == [True, False, False, False]
    cut = {name: getattr(run, name)[..., : len(run.times) // 3] for name in _SIGNALS}
    assert not run_checks(board, [scene], [replace(run, **cut)])[0].passed


def test_equal_neighbourhoods_share_one_run():
    centres = [[0.53 * x, 0.61 * y] for y in range(7) for x in range(7)]
    board = board_with(centres, pitch=(0.53 * LAMBDA, 0.61 * LAMBDA))
    pieces = [neighbourhood(board, element, 1) for element in range(49)]
    # Each axis has two edges, two rows whose board ends early, and the interior.
    assert len({piece.scene() for piece in pieces}) == 25
    assert sorted({len(piece.members) for piece in pieces}) == [4, 6, 9]


def test_two_identical_runs_give_identical_bits():
    scene = board_with([[0, 0]]).scene(np.ones(1, complex))
    first, second = (vars(replace(solve(scene), seconds=0)) for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)


def test_a_matched_patch_is_the_same_antenna_on_every_mesh():
    matched = match_feed(replace(PATCH, feed=(0, -0.035 * LAMBDA)), FREQUENCY, simulate)
    assert to_db(abs(matched.reflection(FREQUENCY)) ** 2) < -18
    for quality in ("draft", "fine"):
        other = simulate_isolated(isolated_board(matched.patch, FREQUENCY, quality), simulate)
        assert other.resonance == pytest.approx(matched.resonance, rel=0.005)
        assert other.reflection(FREQUENCY) == pytest.approx(matched.reflection(FREQUENCY), abs=0.05)


def test_a_thick_patch_resonates_where_it_was_measured():
    """Chang, Long and Richards, 1986: 29.5 by 19.5 mm on 3.175 mm, at 4.24 GHz."""
    element = {
        "kind": "patch",
        "size": ["29.5 mm", "19.5 mm"],
        "feed": "8.25 mm",
        "pin_diameter": "1.27 mm",
        "substrate": {"thickness": "3.175 mm", "permittivity": 2.33},
    }
    patch = parse_campaign({"element": element}).element.element().geometry(4.24e9)
    board = replace(isolated_board(patch, 4.24e9, "draft"), bounds=np.outer([-1, 1], [0.05, 0.05]))
    assert simulate_isolated(board, simulate).resonance == pytest.approx(4.24e9, rel=0.04)


def test_a_lossy_substrate_dissipates_what_is_not_radiated():
    lossy = replace(PATCH, substrate=replace(PATCH.substrate, loss_tangent=0.03))
    board = board_with([[0, 0]], lossy)
    scene = board.scene(np.ones(1, complex))
    (run,) = simulate([scene])
    assert run.dissipated[0] > 0.2 * run.radiated[0]
    assert run_checks(board, [scene], [run])[1].value < 2


@pytest.mark.parametrize(
    ("shape", "size", "polarization", "turn", "expected"),
    [
        ("rectangle", 0.294, "x", 0, (1, 0)),
        ("circle", 0.345, "y", 60, (-np.sqrt(3), 1)),
        ("rectangle", 0.294, "rhcp", 0, (1, -1j)),
        ("rectangle", 0.294, "lhcp", 90, (1, 1j)),
    ],
)
def test_patches_radiate_the_polarization_asked_for(shape, size, polarization, turn, expected):
    content = campaign_content()
    content["element"] |= {"shape": shape, "size": f"{size} lambda", "polarization": polarization}
    patch = parse_campaign(content).element.element().geometry(FREQUENCY)
    board = board_with([[0, 0]], patch, np.radians(turn))
    # Five cells across are too few to draw a circle.
    runs = simulate_ports(
        replace(board, quality="standard") if shape == "circle" else board, simulate
    )
    field = runs.at(FREQUENCY).element_fields(BROADSIDE[None])[0, :, 0]
    wanted = abs(np.vdot(expected, field)) ** 2 / total_power(np.array(expected, complex))
    assert wanted / total_power(field) > 0.93
    assert 4 < to_db(total_power(field)) < 8.5
