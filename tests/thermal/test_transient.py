"""Warm-up and pulses against closed forms."""

import math

import numpy as np
import pytest

from beamwright.thermal.refinement import solve_temperatures
from beamwright.thermal.stack import Assembly, Chips, Edge, Layer, Plate
from beamwright.thermal.transient import Pulses, solve_transient

SIDE, DEPTH, K, CAPACITY, POWER = 0.01, 0.005, 20.0, 3e6, 4.0


@pytest.fixture(scope="module")
def slab():
    """Heated evenly on one face, and held at 0 °C on the other."""
    plate = Plate("heatsink", (SIDE, SIDE), (Layer(DEPTH, K, K, CAPACITY),), 1e12)
    return solve_transient(Assembly((plate,), Chips.at([0, 0], SIDE, POWER), 0), Pulses(0.5, 0.3))


def slab_face(times):
    """Carslaw and Jaeger's series for the heated face."""
    odd = np.arange(1, 4001, 2)
    decays = np.exp(-np.outer(times, odd**2) * np.pi**2 * K / (4 * CAPACITY * DEPTH**2))
    return POWER / SIDE**2 * DEPTH / K * (1 - 8 / np.pi**2 * decays @ (1.0 / odd**2))


def test_warm_up_of_a_slab(slab):
    times = np.geomspace(0.02, 20, 13)
    assert slab.network.step(times)[:, 0] == pytest.approx(slab_face(times), rel=1e-3)
    assert slab_face([slab.settling_time]) == pytest.approx(0.99 * slab_face([1e3]), rel=5e-4)


def test_pulses_are_the_sum_of_steps(slab):
    starts = 0.5 * np.arange(100)
    left = slab_face(starts + 0.15) - np.concatenate([[0], slab_face(starts[1:])])
    peaks = slab.network.peaks(slab.pulses, [1, 3, 100])[:, 0]
    assert peaks == pytest.approx(np.cumsum(left)[[0, 2, 99]], rel=1e-3)
    times, junctions, error = slab.cycle()
    assert abs(junctions.max() - left.sum()) <= error < 0.01 * left.sum()
    mean = np.trapezoid(junctions[:, 0], times) / 0.5
    assert mean == pytest.approx(0.3 * slab_face([1e3])[0], rel=2e-3)


def test_junction_capacity_charges_through_its_package():
    layers = (Layer(1e-4, 1e7, 1e7, 1.0),)
    plate = Plate("heatsink", (SIDE, SIDE), layers, 1e10, junction_resistance=8)
    chips = Chips(np.zeros((1, 2)), np.full((1, 2), SIDE), np.array([2.0]), heat_capacity=0.05)
    times = np.array([0.01, 0.4, 2.0])
    warming = solve_transient(Assembly((plate,), chips, 30)).network.step(times)[:, 0]
    assert warming == pytest.approx(30 + 16 * (1 - np.exp(-times / 0.4)), rel=1e-5)


def test_warm_up_runs_from_the_walls_temperature_to_the_steady_state():
    edges = Edge(math.inf, 50), Edge(), Edge(), Edge()
    plate = Plate("heatsink", (0.02, 0.01), (Layer(2e-3, 150, 150),), edges=edges)
    assembly = Assembly((plate,), Chips.at([4e-3, 1e-3], 4e-3, 2))
    start, end = solve_transient(assembly).network.step([0, math.inf])
    steady = solve_temperatures(assembly)
    assert start == pytest.approx(50)
    assert end == pytest.approx(steady.junctions, abs=steady.error)
