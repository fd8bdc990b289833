"""Heat as a constraint: exact derivatives, and the same answer as sign-off."""

import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from jobs import designed, summary_of

from beamwright.arrays.layout import Layout, lattice
from beamwright.campaign import parse_campaign
from beamwright.campaign.job import Job
from beamwright.codesign.thermal import assembly, constraints
from beamwright.thermal.refinement import solve_temperatures

BOARD = {
    "layers": [{"thickness": "0.6 mm", "conductivity": "25 W/m/K"}],
    "size": "44 mm",
    "chip_side_heat_transfer": "10 W/m^2/K",
    "edges": {"left": {"temperature": "50 degC"}, "top": {"heat_transfer": "4000 W/m^2/K"}},
}


def thin_plate(chips=None, layout=None, **thermal):
    path = Path(__file__).parents[2] / "examples" / "thermal-thin-plate.toml"
    content = tomllib.loads(path.read_text())
    content["array"]["elements"] = 16
    content["layout"] = layout or {"effort": 0.01}
    content["beams"]["main_lobe_radius"] = 0.55
    content["thermal"] |= {"tolerance": 0.005, **thermal}
    content["thermal"]["chips"] |= {"junction_to_board": "8 K/W", **(chips or {})}
    return parse_campaign(content)


def heat_constraints(campaign):
    job = Job.of(campaign)
    return constraints.heat_constraints(job.design, job.requirements, job.layout.thermal, 16)


def assemble(campaign, xy):
    job = Job.of(campaign)
    return assembly.assemble(job.design.with_layout(Layout.at(xy)), job.thermal)


def scattered(pitch, shift=0.0):
    shake = np.random.default_rng(1).uniform(-1e-3, 1e-3, (16, 2))
    return lattice((4, 4), (pitch, pitch)).xy + shake + shift


@pytest.fixture(scope="module", params=[{}, {"board": BOARD}], ids=["plate", "edge-cooled board"])
def campaign(request):
    return thin_plate(max_spread="12 K", **request.param)


@pytest.fixture(scope="module")
def constraint(campaign):
    [only] = heat_constraints(campaign)
    return pickle.loads(pickle.dumps(only))


def assert_derivatives(constraint, xy):
    step = np.random.default_rng(0).normal(0, 1e-8, xy.shape)
    change = (constraint.evaluate(xy + step)[0] - constraint.evaluate(xy - step)[0]) / 2
    predicted = np.tensordot(constraint.evaluate(xy)[1], step, 2)
    assert predicted == pytest.approx(change, abs=1e-5 * np.abs(change).max())


def test_derivatives_match_finite_differences(constraint):
    assert_derivatives(constraint, scattered(7e-3, 3e-3))


@pytest.mark.parametrize("xy", [scattered(6e-3), scattered(6e-3, 8e-3), scattered(11.5e-3)])
def test_values_are_a_little_stricter_than_sign_off(campaign, constraint, xy):
    """In the middle of the plate, crowded into its corner, and out to its edges."""
    solved = solve_temperatures(assemble(campaign, xy)[0], 0.005)
    junctions, spreads = constraint.evaluate(xy)[0].reshape(2, -1).max(axis=1)
    assert 0 <= junctions - (solved.hottest - 110) / 70 < 0.01
    assert 0 <= spreads - (solved.spread / 12 - 1) < 0.1


def test_chips_of_four_channels_are_followed_closely():
    campaign = thin_plate({"channels": 4, "size": "5 mm", "power": "2.5 W"})
    [constraint] = heat_constraints(campaign)
    assert_derivatives(constraint, scattered(7e-3, 3e-3))
    for xy in scattered(6e-3), scattered(8e-3), scattered(11.5e-3):
        solved = solve_temperatures(assemble(campaign, xy)[0], 0.005)
        assert 0 <= constraint.evaluate(xy)[0].max() - (solved.hottest - 110) / 70 < 0.1


def test_only_corners_that_can_govern_constrain():
    corners = [{"name": "hot", "ambient": "50 degC"}, {"name": "dusty", "cooling": 0.8}]
    names = [item.name for item in heat_constraints(thin_plate(corners=corners))]
    assert len(names) == 2 and "'hot'" in names[0] and "'dusty'" in names[1]


def test_chips_are_kept_on_a_plate_smaller_than_the_aperture():
    heatsink = BOARD | {"size": "30 mm", "edges": {}}
    on_plate = heat_constraints(thin_plate(heatsink=heatsink))[-1]
    values = on_plate.evaluate(np.array([(13.4e-3, -13.4e-3), (0, -13.6e-3)]))[0]
    assert (values > 0).tolist() == [False, False, False, True]
    assert_derivatives(on_plate, scattered(7e-3))


def test_layout_that_fails_sign_off_passes_once_heat_constrains_it():
    # From the regular grid. A brief search lands in a basin that hangs on rounding.
    margins, layout = [], {"method": "iterate", "effort": 0.2}
    for constrained in (False, True):
        campaign = thin_plate(layout=layout, constrain_layout=constrained, max_junction="98 degC")
        margins.append(summary_of(campaign, designed(campaign), "thermal")["margin_k"])
    assert margins[0] < -2 and 0 <= margins[1] < 1


def test_heat_constrains_nothing_unless_asked():
    assert Job.of(thin_plate(constrain_layout=False)).layout.thermal is None
