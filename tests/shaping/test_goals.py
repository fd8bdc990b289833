import numpy as np
import pytest

from beamwright.elements.analytic import Cosine
from beamwright.elements.circular import CircularlyPolarized
from beamwright.optimizers.shaping.goals import ROWS, Goals, non_dominated
from beamwright.optimizers.shaping.response import (
    COUPLING,
    GAIN,
    REFLECTION,
    Response,
    radiation_figures,
    tilt_angle,
)

LIMITS = np.array([-10, -20, 120, 90, 4, 5.0])
GOALS = Goals(LIMITS, 0.0, list(ROWS))


def flat(reflection=-12, coupling=-22, azimuth=130, elevation=100, gain=5, ellipticity=0):
    values = [reflection, coupling, azimuth, elevation, gain, ellipticity]
    return np.outer(values, np.ones(100))


def test_a_cosine_element_has_its_closed_form_figures():
    azimuth, elevation, gain, ellipticity = radiation_figures(
        CircularlyPolarized(Cosine(1, 2), "left", axial_ratio_db=20)
    )
    assert (azimuth, elevation) == pytest.approx((120, 90), abs=0.02)
    assert gain == pytest.approx(10 * np.log10(1.5 * np.pi))
    assert ellipticity == pytest.approx(np.degrees(np.arctan(0.1)))


def test_right_handed_is_negative_and_tilt_runs_from_x_to_y():
    assert radiation_figures(CircularlyPolarized(Cosine(1, 1), "right"))[3] == pytest.approx(-45)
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


def test_a_requirement_concedes_a_little_to_the_next_and_nothing_to_the_rest():
    assert GOALS.choose(np.array([flat(coupling=-17), flat(reflection=-9.95)])) == 1
    assert GOALS.choose(np.array([flat(coupling=-17), flat(reflection=-9.8)])) == 0
    assert GOALS.choose(np.array([flat(gain=0), flat(reflection=-9.95)])) == 0


def test_the_merit_that_steers_a_search_follows_the_ranking():
    misses = GOALS.objectives(np.array([flat(gain=3), flat(coupling=-19)]))
    by_gain = Goals(LIMITS, 0.0, ["gain", "coupling", "reflection", "beamwidth", "polarization"])
    assert (GOALS.merit(misses).argmin(), by_gain.merit(misses).argmin()) == (0, 1)


def test_the_front_holds_what_nothing_beats():
    assert non_dominated(np.array([[0, 2], [1, 1], [1, 2], [2, 0]])) == [0, 1, 3]


def test_tuning_ignores_a_higher_mode_and_gain_follows_the_match():
    sweep = np.linspace(0.7, 1.35, 651)
    first, second = (8j * np.log(sweep / at) for at in (0.96, 1.33))
    reflection = first / (1 + first) * np.abs(second / (1 + second))
    edges = np.array([0.95, 1.05])
    accepted = 10 * np.log10(1 - np.abs(np.interp([*edges, 1.0], sweep, reflection)) ** 2)
    radiation = np.array([[100, 100], [90, 90], 6 + accepted[:2], [0, 0]])
    response = Response(sweep, reflection, np.ones(651), edges, radiation)
    assert response.tuning == pytest.approx(0.96, abs=0.01)
    assert response.curves(np.array([1.0]))[GAIN, 0] == pytest.approx(6 + accepted[2])
