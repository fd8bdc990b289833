"""The calibration of the finite rings must be able to say that they did not converge."""

import pytest
from patches import LAMBDA, board_with, simulate

from beamwright.em.openems.rings import RingStep, calibrate_rings, recommended_rings, rings_check


@pytest.mark.parametrize(
    ("changes", "conclusive", "rings", "converged"),
    [
        ((0.4, 0.2, 0.1, 0), "123", 1, True),
        ((0.4, 0.9, 0.1, 0), "123", 3, True),
        ((2.0, 1.2, 0.8, 0), "123", 4, False),  # four rings always agree with four
        ((2.0, 0.8, 0, 0), "12", 4, False),  # the centre has no fourth ring
        ((2.0, 0, 0, 0), "14", 4, True),  # four rings hold the whole array
        ((0, 0, 0, 0), "", 4, False),
    ],
)
def test_only_a_real_comparison_shows_convergence(changes, conclusive, rings, converged):
    steps = [RingStep(n, change, 0, str(n) in conclusive) for n, change in enumerate(changes, 1)]
    assert (recommended_rings(steps), rings_check(steps).passed) == (rings, converged)


def test_one_ring_about_the_middle_of_three_elements_proves_nothing_for_the_ends():
    board = board_with([[-0.5, 0], [0, 0], [0.5, 0]], pitch=(LAMBDA / 2, LAMBDA / 2))
    steps = calibrate_rings(board, simulate)
    assert steps[0].change_db == 0
    assert (recommended_rings(steps), rings_check(steps).passed) == (2, True)


def test_a_dense_line_whose_third_ring_still_matters_fails_the_check():
    pitch = 0.38
    board = board_with([[pitch * x, 0] for x in range(-3, 3)], pitch=(pitch * LAMBDA,) * 2)
    steps = calibrate_rings(board, simulate)
    assert [step.conclusive for step in steps] == [True, True, False, False]
    assert rings_check(steps).value == steps[1].change_db
    assert not rings_check(steps).passed
