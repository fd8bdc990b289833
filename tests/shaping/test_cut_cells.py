from dataclasses import replace

import numpy as np
import pytest
from patches import cavity_patch, simulate

from beamwright.arrays.layout import Layout
from beamwright.elements.patch import Substrate
from beamwright.em.modal.element import scatterer
from beamwright.em.openems.meshed_board import MeshedBoard, bounds_around
from beamwright.em.openems.rings import neighbourhood

FREQUENCY = 28e9
BAND = np.linspace(26.5e9, 29.5e9, 7)
PITCH = (5.268e-3, 6.97e-3)
ALONE = Layout.at([[0, 0]])


def piece_of(element, quality):
    board = MeshedBoard(
        element.patch, ALONE, bounds_around(ALONE, 7e-3), FREQUENCY, quality, (), PITCH
    )
    return neighbourhood(board, 0, 0)


def reflection(element, quality, **changes):
    piece = piece_of(element, quality)
    (run,) = simulate([replace(piece.scene(), **changes)])
    return piece.scattering(run, BAND)[:, 0]


def test_a_disc_is_tuned_as_the_modal_model_has_it_and_a_staircase_is_not():
    disc = cavity_patch([1.4] * 8, 0.9, 0.5, angle=0.6)
    expected = scatterer(disc, BAND, disc.cavity_radius).reflection
    assert np.abs(reflection(disc, "draft") - expected).max() < 0.1
    assert np.abs(reflection(disc, "draft", fillings=()) - expected).max() > 0.2


def test_a_lopsided_patch_is_the_same_antenna_on_another_mesh():
    element = cavity_patch([1.16, 0.97, 1.38, 1.8, 1.63, 1.35, 1.23, 1.13], 0.58, angle=0.26)
    assert reflection(element, "standard") == pytest.approx(reflection(element, "fine"), abs=0.04)


def test_a_probe_that_covers_a_tip_of_the_patch_does_not_lose_the_run():
    radii = [1.513, 0.829, 1.048, 1.762, 1.434, 1.218, 0.83, 0.801]
    element = cavity_patch(radii, 0.7512, 0.6283, 1.4055, angle=0.9133)
    assert np.abs(reflection(element, "standard")).max() < 1


def test_cut_cells_in_air_keep_the_run_stable_and_lose_no_power():
    """No dielectric leaves the timestep any slack here."""
    element = cavity_patch([2.1, 2.0, 1.8, 2.0, 2.1, 1.9, 1.7, 1.9], 1.0, angle=1.0)
    piece = piece_of(replace(element, substrate=Substrate(1.2e-3, 1.0)), "draft")
    (run,) = simulate([piece.scene()])
    assert all(check.passed for check in piece.checks(run))
