import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from patches import cavity_patch, simulate

from beamwright.arrays.layout import lattice
from beamwright.arrays.quantities import to_db, total_power, wavelength
from beamwright.elements.patch import Coax, coax_for
from beamwright.em.modal.array import ModalArray
from beamwright.em.openems import raster
from beamwright.em.openems.coax_feed import draw_coax
from beamwright.em.openems.mesh import Cell
from beamwright.em.openems.meshed_board import MeshedBoard, bounds_around
from beamwright.em.openems.rings import neighbourhood
from beamwright.em.openems.whole_array import simulate_band

FREQUENCY = 28e9
BAND = (27e9, FREQUENCY, 29e9)
PITCH = (0.5 * wavelength(FREQUENCY), 0.6 * wavelength(FREQUENCY))
ELEMENT = cavity_patch([1.26, 1.39, 1.38, 1.62, 1.5, 1.43, 0.97, 1.06], 0.62, 0.5, angle=0.3)
LAYOUT = lattice((3, 1), PITCH)
BOARD = MeshedBoard(
    ELEMENT.patch, LAYOUT, bounds_around(LAYOUT, 1.5 * PITCH[1]), FREQUENCY, "draft", BAND, PITCH
)


def test_the_line_has_the_size_of_a_standard_cable():
    # RG-402: an inner conductor of 0.92 mm in 2.98 mm of PTFE.
    assert 2 * Coax(0.46e-3).outer_radius == pytest.approx(2.98e-3, rel=0.04)


def test_a_thick_probe_gets_an_air_line_that_stays_single_mode():
    assert coax_for(0.5e-3, FREQUENCY).permittivity == 2.1
    thick = coax_for(1.2e-3, FREQUENCY)
    assert thick.outer_radius / thick.inner_radius == pytest.approx(2.302, abs=0.001)


def test_a_probe_as_thin_as_a_mesh_line_needs_no_sleeve():
    cell = Cell(0.3e-3, 0.24e-3, 0.2e-3)
    feed = draw_coax(Coax(cell.wire_radius), np.zeros(2), cell)
    assert len(feed.probe) == 1
    assert feed.sleeve == pytest.approx(1, abs=0.01)


@settings(max_examples=10)
@given(st.floats(0.05, 3.0), st.floats(0.85, 1.15), st.sampled_from([1.0, 2.1]))
def test_any_line_is_drawn_with_room_about_its_probe(radius, aspect, permittivity):
    feed = draw_coax(Coax(radius, permittivity), np.zeros(2), Cell(1.0, aspect, 1.0))
    for step in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        assert raster.among(feed.probe + step, feed.hole).all()
    assert 0.5 < feed.sleeve < 2
    assert 0.3 < feed.filling < 1.5


@pytest.fixture(scope="module")
def row():
    piece = neighbourhood(BOARD, 1, 2)
    (run,) = simulate([piece.scene()])
    return piece, run


def test_power_balances_and_idle_lines_send_nothing_back(row):
    piece, run = row
    incident, outgoing = piece.board.waves(run, np.array(BAND))
    assert all(check.passed for check in piece.checks(run))
    assert np.abs(incident[:, 1:] / outgoing[:, 1:]).max() < 0.05


def test_the_element_is_simulated_exactly_where_it_belongs():
    assert BOARD.snapped.xy == pytest.approx(LAYOUT.xy, abs=1e-12)


def test_openems_and_the_modal_model_agree(row):
    """They share nothing but the dimensions. The mesh is a draft, and the board is finite."""
    piece, run = row
    places = np.rint(piece.board.layout.xy / PITCH).astype(int).tolist()
    model = ModalArray(tuple(map(tuple, places)), PITCH, 2.5e-3, BAND, ((0.0, 0.0, 1.0),))
    waves, fields = model.solve(ELEMENT)
    simulated = piece.scattering(run, np.array(BAND))
    assert simulated[:, 0] == pytest.approx(waves[:, 0], abs=0.15)
    assert simulated[:, 1:] == pytest.approx(waves[:, 1:], abs=0.03)
    gains = [total_power(one.field(np.array([[0, 0, 1.0]]))) for one in piece.patterns(run)]
    assert to_db(np.array(gains)) == pytest.approx(to_db(total_power(fields)), abs=1.0)


def test_lines_driven_together_get_the_waves_asked_for():
    weights = np.array([[1, 0.5j, -0.7 + 0.2j]])
    band = simulate_band(BOARD, weights, simulate, "")
    (runs,) = (each for each in band if each.frequency == BOARD.frequency)
    assert runs.incident == pytest.approx(weights / np.linalg.norm(weights), abs=0.02)
