import numpy as np
import pytest

from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.elements.circular import CircularlyPolarized
from beamwright.optimizers.pareto import non_dominated
from beamwright.optimizers.shaping.goals import (
    COUPLING,
    CUT_DIRECTIONS,
    GAIN,
    REFLECTION,
    ROWS,
    Goals,
    Response,
    tilt_angle,
)

LIMITS = np.array([-10, -20, 120, 90, 4, 5.0])
GOALS = Goals(LIMITS, 0.0, list(ROWS))


def flat(reflection=-12, coupling=-22, azimuth=130, elevation=100, gain=5, ellipticity=0):
    values = [reflection, coupling, azimuth, elevation, gain, ellipticity]
    return np.outer(values, np.ones(100))


def figures(element):
    fields = element.field(CUT_DIRECTIONS)[None]
    return Response.of_fields(np.ones(1), np.array([[0.1, 0.01j, -0.05]]), fields).curves[:, 0]


def test_a_cosine_element_has_its_closed_form_figures():
    found = figures(CircularlyPolarized(Cosine(1, 2), "left", axial_ratio_db=20))
    ellipticity, gain = np.degrees(np.arctan(0.1)), 10 * np.log10(1.5 * np.pi)
    assert found == pytest.approx([-20, -26.02, 120, 90, gain, ellipticity], abs=0.05)


def test_a_beam_that_never_falls_reaches_the_horizon():
    assert figures(CircularlyPolarized(Isotropic()))[2:4].tolist() == [180, 180]


def test_right_handed_is_negative_and_tilt_runs_from_x_to_y():
    assert figures(CircularlyPolarized(Cosine(1, 1), "right"))[-1] == pytest.approx(-45)
    assert tilt_angle(np.exp(0.7j) * np.array([1, np.sqrt(3)])) == pytest.approx(60)


def test_objectives_are_means_of_ramps_and_wide_beams_are_not_punished():
    curves = flat(azimuth=170, elevation=80, gain=3.5, ellipticity=-3)
    curves[REFLECTION, :25], curves[COUPLING, 90:] = -8, -19
    assert GOALS.objectives(curves) == pytest.approx([0.25 * 2 + 0.1 * 1, 1 + 0.5, 3])
    assert GOALS.band_share(curves, [REFLECTION, COUPLING]) == pytest.approx(0.65)


def test_a_limit_that_is_not_set_costs_nothing():
    goals = Goals(np.array([-10, *[np.nan] * 5]), 0.0, list(ROWS))
    poor = flat(coupling=-3, azimuth=10, gain=-9, ellipticity=40)
    assert goals.objectives(poor).tolist() == [0, 0, 0]


def test_the_ranking_picks_the_design():
    designs = np.array([flat(gain=1), flat(coupling=-18), flat(reflection=-9)])
    assert GOALS.choose(designs) == 0
    by_gain = ["gain", "coupling", "reflection", "beamwidth", "polarization"]
    assert Goals(LIMITS, 0.0, by_gain).choose(designs) == 2


def test_a_requirement_concedes_a_little_within_its_objective_and_nothing_beyond():
    assert GOALS.choose(np.array([flat(coupling=-17), flat(reflection=-9.95)])) == 1
    assert GOALS.choose(np.array([flat(coupling=-17), flat(reflection=-9.8)])) == 0
    assert GOALS.choose(np.array([flat(gain=0), flat(reflection=-9.95)])) == 0


def test_a_limit_that_is_met_is_not_given_up_for_another_objective():
    assert GOALS.choose(np.array([flat(azimuth=60), flat(coupling=-19.95)])) == 0


def test_a_limit_that_all_miss_concedes_a_share_of_the_miss():
    assert GOALS.choose(np.array([flat(coupling=-15, gain=0), flat(coupling=-14.2)])) == 1
    assert GOALS.choose(np.array([flat(coupling=-15, gain=0), flat(coupling=-13.8)])) == 0


def test_the_weights_that_steer_a_search_follow_the_ranking():
    assert GOALS.weights[COUPLING] > GOALS.weights[GAIN] > GOALS.weights[-1]
    turned = GOALS.favouring("polarization").weights
    assert turned[-1] > turned[COUPLING] > turned[GAIN]


def test_the_front_holds_what_nothing_beats():
    assert list(non_dominated(np.array([[0, 2], [1, 1], [1, 2], [2, 0]]))) == [0, 1, 3]
