"""A patch with two probes, against its symmetry and against the patch with one."""

from dataclasses import replace

import numpy as np
import pytest
from patches import FREQUENCY, LAMBDA, PATCH, SUBSTRATE, board_with, error_db, simulate

from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.quantities import to_db
from beamwright.arrays.sampled import AngularGrid
from beamwright.elements.printed import Patch
from beamwright.em.openems.matching import match_feed
from beamwright.em.openems.rings import calibrate_rings, simulate_rings
from beamwright.em.openems.whole_array import mirror_of, simulate_band, simulate_ports
from beamwright.errors import InputError

SQUARE = Patch(0.3 * LAMBDA, SUBSTRATE, polarization="dual", feed=0.06 * LAMBDA)
DUAL = SQUARE.geometry(FREQUENCY)
GRID = AngularGrid.regular(np.radians(5))
DIRECTIONS = GRID.directions().reshape(-1, 3)


@pytest.mark.parametrize(
    ("element", "degrees"),
    [(SQUARE, 0), (SQUARE, 45), (replace(SQUARE, shape="circle", size=0.345 * LAMBDA), 0)],
)
def test_the_two_ports_are_alike_isolated_and_orthogonal(element, degrees):
    angle = np.radians(degrees)
    response = simulate_ports(board_with([[0, 0]], element.geometry(FREQUENCY), angle), simulate)
    s, patterns = response.scattering.at(FREQUENCY), response.at(FREQUENCY)
    fields, along = patterns.element_fields(DIRECTIONS), patterns.element_fields(BROADSIDE[None])[0]
    overlap = np.einsum("mpi,mpj,m->ij", fields.conj(), fields, GRID.solid_angles().ravel())
    assert s[0, 0] == pytest.approx(s[1, 1], abs=2e-3)
    assert to_db(abs(s[0, 1]) ** 2) < -20
    assert abs(overlap[0, 1]) < 0.03 * abs(overlap[0, 0])
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    assert np.abs(axes @ along) / np.linalg.norm(along, axis=0) == pytest.approx(np.eye(2), abs=0.1)
    assert all(check.passed for check in response.checks)


def test_port_1_is_the_patch_that_is_fed_along_y():
    dual, single = (simulate_ports(board_with([[0, 0]], one), simulate) for one in (DUAL, PATCH))
    reflections = [each.scattering.at(FREQUENCY)[-1, -1] for each in (dual, single)]
    fields = [each.at(FREQUENCY).element_fields(DIRECTIONS)[..., -1] for each in (dual, single)]
    assert reflections[0] == pytest.approx(reflections[1], abs=0.06)
    assert error_db(*fields) < -22


def test_whole_array_beam_and_ring_runs_number_the_ports_element_by_element():
    board = board_with([[-0.27, 0], [0.27, 0]], DUAL)
    whole, rings = simulate_ports(board, simulate), simulate_rings(board, 1, simulate)
    patterns, s = whole.at(FREQUENCY), whole.scattering.at(FREQUENCY)
    assert (patterns.layout.ports, rings.at(FREQUENCY).layout.ports, s.shape) == (2, 2, (4, 4))
    assert np.abs(patterns.element_fields(BROADSIDE[None])[0]).argmax(axis=0).tolist() == [0, 1] * 2
    assert rings.scattering.at(FREQUENCY) == pytest.approx(s, abs=0.03)
    fields = [each.at(FREQUENCY).element_fields(DIRECTIONS) for each in (rings, whole)]
    assert error_db(*fields) < -20
    weights = np.array([[1, -1j, 0.5j, 0.7]])
    (driven,) = simulate_band(board, weights, simulate, "")
    (moved,) = driven.moved_back(patterns, weights)
    assert driven.incident == pytest.approx(weights / np.linalg.norm(weights), abs=0.02)
    assert (
        error_db(moved(DIRECTIONS), whole.superposed(weights, FREQUENCY).fields[0](DIRECTIONS))
        < -50
    )
    assert [step.conclusive for step in calibrate_rings(board, simulate)] == [True] * 4


def test_a_mirror_has_to_pass_through_every_probe():
    pair = [[-0.3, 0], [0.3, 0]]
    opposed = replace(PATCH, further_feeds=((0, -PATCH.feed[1]),))
    assert mirror_of(board_with(pair, DUAL)) is None
    assert mirror_of(board_with(pair, opposed)).images.tolist() == [2, 3, 0, 1]


def test_each_probe_is_matched_on_its_own_ray():
    start = replace(DUAL, feed=(-0.1 * LAMBDA, 0))
    worst = match_feed(start, FREQUENCY, simulate)
    assert worst.patch.feeds == pytest.approx(-0.06 * LAMBDA * np.eye(2), abs=0.008 * LAMBDA)
    assert to_db(abs(worst.reflection(FREQUENCY)) ** 2) < -18


def test_probes_too_close_for_the_mesh_to_show_their_coupling_are_refused():
    close = replace(SQUARE, feed=0.01 * LAMBDA, pin_diameter=0.005 * LAMBDA).geometry(FREQUENCY)
    with pytest.raises(InputError, match="gap between probes"):
        board_with([[0, 0]], close).scene(np.ones(2))
