"""What every solver must do, on one small board. A new solver needs one entry in `CASES`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pytest
from patches import FREQUENCY, LAMBDA, PATCH, error_db, simulate

from beamwright.arrays.directions import from_uv
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.sampled import AngularGrid
from beamwright.em.coupling.solver import FittedModel
from beamwright.em.openems.meshed_board import bounds_around
from beamwright.em.openems.solvers import FiniteRings, OpenEMS
from beamwright.em.solver import Board, Solver
from beamwright.errors import InputError
from beamwright.files.patterns.hdf5 import write_patterns_h5
from beamwright.files.patterns.hfss import write_ffd_set
from beamwright.files.patterns.imported import ImportedArray
from beamwright.files.touchstone import write_touchstone

LAYOUT = Layout.at(LAMBDA * np.array([[-0.27, -0.2], [0.26, -0.13], [-0.05, 0.33]]))
BOARD = Board(LAYOUT, FREQUENCY, (27.5e9, 29.5e9), PATCH, bounds_around(LAYOUT, LAMBDA / 2))
NARROW = replace(BOARD, band=())
REFERENCE = OpenEMS(simulate, "draft")
SPHERE = AngularGrid.regular(np.radians(3))
FRONT = AngularGrid.regular(np.radians(6), np.radians(84)).directions().reshape(-1, 3)


@dataclass(frozen=True)
class Case:
    """A solver, and the errors that it is allowed."""

    build: Callable[..., Solver]  # from a folder for its files
    label: str
    pattern_error_db: float  # against openEMS
    s_error: float  # against openEMS, and between Sij and Sji
    power_error: float  # of the incident power
    board: Board = BOARD


@cache
def reference():
    return REFERENCE.solve(BOARD)


def fitted(folder):
    """It has no field behind this small board, where 7 % of the power goes.

    Layouts that it never saw need more elements; test_coupling_model.py predicts those.
    """
    return FittedModel.of(BOARD, reference())


def imported(folder, name):
    """The files list the ports in another order than the board does."""
    order, sweep = [2, 0, 1], reference().scattering
    layout = Layout.at(LAYOUT.xy[order])
    patterns = [
        replace(at, layout=layout, values=at.values[..., order]) for at in reference().patterns
    ]
    write_patterns_h5(folder / "patterns.h5", patterns)
    write_ffd_set(folder, patterns)
    write_touchstone(
        folder / "a.s3p", replace(sweep, matrices=sweep.matrices[:, order][..., order])
    )
    return ImportedArray(folder / name, FREQUENCY, folder / "a.s3p")


CASES = {
    "openEMS": Case(lambda _: REFERENCE, "openEMS, draft mesh", -100, 2e-3, 0.025),
    "rings": Case(lambda _: FiniteRings(simulate, "draft", 3), "3-ring model", -30, 5e-3, 0.025),
    "fitted": Case(fitted, "fitted coupling model", -35, 5e-3, 0.1, NARROW),
    "h5": Case(partial(imported, name="patterns.h5"), "imported", -100, 2e-3, 0.025),
    "ffd": Case(partial(imported, name="elements.txt"), "imported", -100, 2e-3, 0.025),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def solver(case, tmp_path_factory):
    return case.build(tmp_path_factory.mktemp("solver"))


@pytest.fixture(scope="module")
def response(case, solver):
    return solver.solve(case.board)


def test_there_is_a_pattern_for_each_port_at_each_frequency(case, response):
    assert response.frequencies.tolist() == case.board.frequencies.tolist()
    assert np.isin(case.board.frequencies, response.scattering.frequencies).all()
    assert response.scattering.matrices.shape == (len(response.scattering.frequencies), 3, 3)
    for patterns in response.patterns:
        assert patterns.layout.positions == pytest.approx(LAYOUT.positions)
        assert patterns.element_fields(FRONT).shape == (len(FRONT), 2, 3)


def test_each_result_names_its_source(case, response):
    assert all(case.label in each.source for each in (*response.patterns, response.scattering))


def test_s_is_reciprocal_and_passive(case, response):
    matrices = response.scattering.matrices
    assert matrices == pytest.approx(matrices.mT, abs=case.s_error)
    assert np.linalg.norm(matrices, 2, axis=(1, 2)).max() < 1
    assert all(check.passed for check in response.checks)


def test_the_patterns_carry_the_power_that_the_ports_accept(case, response):
    """The overlap of the embedded patterns is I − SᴴS, less a per cent of loss."""
    directions, weights = SPHERE.directions().reshape(-1, 3), SPHERE.solid_angles().ravel()
    for patterns in response.patterns:
        fields, s = patterns.element_fields(directions), response.scattering.at(patterns.frequency)
        overlap = np.einsum("mpi,mpj,m->ij", fields.conj(), fields, weights) / (4 * np.pi)
        assert overlap == pytest.approx(np.eye(3) - s.conj().T @ s, abs=case.power_error)


def test_the_phase_is_referred_to_the_origin_and_ports_follow_the_layout(response):
    """Of the three elements' places, a port's own is the one that leaves its phase flattest."""
    patterns, cone = response.at(FREQUENCY), FRONT[FRONT[:, 2] > 0.6]
    copolar = patterns.element_fields(cone)[:, 1]
    places = position_phases(cone, LAYOUT.positions, FREQUENCY)
    flatness = np.abs(places.conj().T @ copolar) / np.abs(copolar).sum(axis=0)
    assert flatness.diagonal().min() > 0.95
    assert flatness[~np.eye(3, dtype=bool)].max() < 0.8


def test_beams_are_sums_of_the_embedded_patterns(case, solver, response):
    weights = np.array([[1, 0.6 * np.exp(2.1j), 0.8 * np.exp(-0.7j)]])
    band = solver.solve_beams(case.board, weights)
    assert [beams.frequency for beams in band] == case.board.frequencies.tolist()
    for beams in band:
        patterns, s = response.at(beams.frequency), response.scattering.at(beams.frequency)
        summed = patterns.element_fields(FRONT) @ weights[0] / np.linalg.norm(weights)
        (field,) = beams.moved_back(patterns, weights)
        assert error_db(field(FRONT), summed) < -50
        assert np.linalg.norm(beams.incident) == pytest.approx(1)
        assert beams.outgoing == pytest.approx(beams.incident @ s.T, abs=2e-3)


def test_it_agrees_with_openems_within_its_stated_error(case, response):
    for frequency in case.board.frequencies:
        pair = response, reference()
        found, expected = (each.scattering.at(frequency) for each in pair)
        fields = [each.at(frequency).element_fields(FRONT) for each in pair]
        assert found == pytest.approx(expected, abs=case.s_error)
        assert error_db(*fields) < case.pattern_error_db


@pytest.mark.parametrize("case", ["fitted"], indirect=True)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"band": (29e9,)}, "a band"),
        ({"frequency": 29e9}, "another frequency than 28.5 GHz"),
        ({"patch": replace(PATCH, further_feeds=(PATCH.feed[::-1],))}, "several ports"),
        ({"layout": Layout.at(LAYOUT.xy / 2)}, "denser"),
        ({"bounds": 2 * BOARD.bounds}, "another board"),
    ],
)
def test_the_fitted_model_refuses_what_it_was_not_fitted_to(solver, change, message):
    with pytest.raises(InputError, match=message):
        solver.solve(replace(NARROW, **change))


@pytest.mark.parametrize(
    ("solver", "change", "message"),
    [
        (OpenEMS(), {"patch": None}, "needs the board's `patch`"),
        (OpenEMS(quality="best"), {}, "no mesh quality 'best'"),
        (OpenEMS(), {"layout": Layout.at([[0, 0, 1e-3]])}, "flat boards"),
        (FiniteRings(), {"layout": Layout.at(LAYOUT.xy, normals=from_uv(0.5, 0))}, "flat boards"),
        (OpenEMS(), {"bounds": BOARD.bounds / 10}, "off the board"),
        (FiniteRings(rings=-1), {}, "-1 rings"),
    ],
)
def test_openems_refuses_what_it_cannot_draw(solver, change, message):
    with pytest.raises(InputError, match=message):
        solver.solve(replace(BOARD, **change))
