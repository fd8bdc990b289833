"""Corners, margins and headroom, on a chip whose heat flows in one dimension and on others."""

import math
from dataclasses import replace

import numpy as np
import pytest

from beamwright.thermal.refinement import solve_temperatures
from beamwright.thermal.signoff import Limits, sign_off
from beamwright.thermal.stack import Assembly, Chips, Corner, Edge, Layer, Plate

# 4 K/W in the package, 1 K/W in the plate and 10 K/W to the air.
COLUMN = Assembly(
    (Plate("heatsink", (0.01, 0.01), (Layer(0.002, 20, 20),), 1000, junction_resistance=4),),
    Chips.at([0, 0], 0.01, 2),
)
PAIR = Assembly(
    (Plate("heatsink", (0.03, 0.012), (Layer(0.001, 30, 30),), 800),),
    Chips.at([(-7e-3, 0), (6e-3, 1e-3)], 5e-3, [3, 1]),
)


def passes(signed):
    return all(signed.limits.excess(t.junctions, t.error) <= 0 for t in signed.corners.values())


def test_corners_and_headroom_follow_the_resistor_chain():
    corners = [Corner("hot", ambient=60, power=1.2), Corner("dusty", cooling=0.25)]
    signed = sign_off(COLUMN, Limits(125), corners)
    hottest = [solved.hottest for solved in signed.corners.values()]
    assert hottest == pytest.approx([25 + 2 * 15, 60 + 2.4 * 15, 25 + 2 * 45])
    assert passes(signed) and signed.hottest_corner.name == "dusty"
    assert signed.margins == pytest.approx([10])
    assert signed.safe_power == pytest.approx(100 / 45)
    least = 1 / (0.25 * 1e-4 * (100 / 2 - 5))
    assert least <= signed.least_heat_transfer <= 1.003 * least


def test_no_cooling_saves_a_package_that_alone_is_too_hot():
    signed = sign_off(COLUMN.with_power(12), Limits(125))
    assert not passes(signed)
    assert signed.least_heat_transfer is None
    assert signed.safe_power == pytest.approx(100 / 15)


def test_error_counts_against_the_margin():
    solved = solve_temperatures(PAIR, 0.01)
    assert solved.error > 0.01
    assert not passes(sign_off(PAIR, Limits(solved.junctions.max() + solved.error / 2), (), 0.01))


@pytest.mark.parametrize("limits", [Limits(90), Limits(200, spread=25)])
@pytest.mark.parametrize("wall", [Edge(), Edge(3000, 45)])
def test_headroom_is_where_the_verdict_turns(limits, wall):
    assembly = replace(PAIR, plates=(replace(PAIR.plates[0], edges=(wall, *[Edge()] * 3)),))

    def passes(changed):
        solved = solve_temperatures(changed, 0.01)
        return limits.excess(solved.junctions, solved.error) <= 1e-9

    signed = sign_off(assembly, limits, (), 0.01)
    assert passes(assembly.with_power(signed.safe_power_factor))
    assert not passes(assembly.with_power(1.01 * signed.safe_power_factor))
    assert passes(assembly.with_heat_transfer(signed.least_heat_transfer))
    assert not passes(assembly.with_heat_transfer(0.95 * signed.least_heat_transfer))


def test_cold_walls_need_no_other_cooling():
    plate = replace(PAIR.plates[0], edges=(Edge(math.inf, 20),) * 4)
    assert sign_off(replace(PAIR, plates=(plate,)), Limits(125), (), 0.01).least_heat_transfer == 0


def test_chips_without_power_rest_at_the_ambient():
    signed = sign_off(PAIR.with_power(0), Limits(125))
    assert passes(signed) and signed.safe_power is None
    assert np.array_equal(signed.nominal.junctions, [25, 25])
