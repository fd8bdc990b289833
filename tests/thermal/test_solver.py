"""The finite-difference solver against closed forms, series and benchmarks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from beamwright.thermal.grid import Grid, coarsest_grid
from beamwright.thermal.refinement import solve_temperatures
from beamwright.thermal.solver import HeatSystem
from beamwright.thermal.stack import Assembly, Chips, Edge, Layer, Plate, ViaField

HELD = Edge(math.inf)


def flux_channel_means(size, layer, heat_transfer, chips, modes=1500):
    """Muzychka's series for one layer: the mean rise under each source."""
    thickness = layer.thickness * math.sqrt(layer.in_plane / layer.through)
    k = math.sqrt(layer.in_plane * layer.through)
    shapes, rates = [], []
    for axis in (0, 1):
        rate = np.arange(modes) * np.pi / size[axis]
        mean = np.sinc(np.outer(chips.sizes[:, axis], rate) / (2 * np.pi))
        shape = np.cos(np.outer(chips.centres[:, axis] + size[axis] / 2, rate)) * mean
        shapes.append(shape * np.sqrt(np.where(rate > 0, 2, 1) / size[axis]))
        rates.append(rate)
    beta = np.maximum(np.hypot(rates[0][:, None], rates[1]), 1e-9)
    tanh = np.tanh(beta * thickness)
    resistance = (k * beta + heat_transfer * tanh) / (k * beta * (k * beta * tanh + heat_transfer))
    amplitudes = resistance * ((shapes[0].T * chips.powers) @ shapes[1])
    return np.einsum("nj,nj->n", shapes[0] @ amplitudes, shapes[1])


def test_nafems_t4():
    edges = Edge(), Edge(750), Edge(math.inf, 100), Edge(750)
    plate = Plate("heatsink", (0.6, 1.0), (Layer(0.001, 52, 52),), edges=edges)
    solution = HeatSystem.refined(Assembly((plate,), ambient=0), 16).steady_state()
    assert solution.fields[0].at(0.3, -0.3) == pytest.approx(18.25, abs=0.02)
    assert solution.imbalance < 1e-6


def test_manufactured_solution_converges_at_second_order():
    """T = cos(ax) cos(by) cos(cz) in an anisotropic block, on a stretched grid."""
    width, height, depth, k_plane, k_through, c = 0.04, 0.03, 0.01, 30.0, 4.0, 100.0
    a, b = np.pi / width, np.pi / height
    layers = (Layer(depth, k_plane, k_through),)
    cooling = k_through * c * np.tan(c * depth)
    assembly = Assembly((Plate("board", (width, height), layers, cooling, edges=(HELD,) * 4),))
    uneven = np.array([0, 0.15, 0.4, 0.8, 1])
    coarse = Grid(width * (uneven - 0.5), height * (uneven - 0.5), depth * uneven)
    errors = []
    for factor in (2, 4, 8):
        grid = coarse.refined(factor)
        x, y, z = ((lines[1:] + lines[:-1]) / 2 for lines in (grid.x, grid.y, grid.z))
        exact = np.cos(c * z)[:, None, None] * np.cos(b * y)[:, None] * np.cos(a * x)
        source = (k_plane * (a**2 + b**2) + k_through * c**2) * exact * math.prod(grid.widths)
        solved = HeatSystem.on(assembly, [grid]).solve(source.ravel())
        errors.append(np.abs(solved - exact.ravel()).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_error_covers_the_series_for_chips_anywhere(seed, monkeypatch):
    """Crowded, unequal chips. Odd seeds deny some edges a line, as a large array does."""
    if seed % 2:
        monkeypatch.setattr("beamwright.thermal.grid._MOST_EDGES", 12)
    random = np.random.default_rng(seed)
    places = (np.indices((3, 3)).reshape(2, -1).T - 1) * 8e-3 + random.uniform(-1e-3, 1e-3, (9, 2))
    chips = Chips.at(places, random.uniform(3e-3, 6e-3, (9, 2)), random.uniform(0, 2, 9))
    k = 10 ** random.uniform(0.5, 2.5)
    layer = Layer(10 ** random.uniform(-3.7, -2.3), k, k * 10 ** random.uniform(-1, 0))
    plate = Plate("heatsink", (0.03, 0.026), (layer,), 10 ** random.uniform(2, 3.7))
    solved = solve_temperatures(Assembly((plate,), chips, ambient=0), tolerance=0.01)
    exact = flux_channel_means(plate.size, layer, plate.heat_transfer, chips, modes=600)
    assert np.abs(solved.junctions - exact).max() <= solved.error <= 0.01 * exact.max() * 1.01


@pytest.mark.parametrize("board_cooling", [0.0, 50.0])
def test_two_resistor_chip_that_covers_its_plates_is_a_resistor_network(board_cooling):
    side, area = 0.01, 1e-4
    sink = Plate("heatsink", (side, side), (Layer(3e-3, 200, 200),), 2000)
    sink = replace(sink, junction_resistance=4, interface_resistance=5e-5)
    layers = Layer(35e-6, 390, 390), Layer(1e-3, 20, 0.3, vias=(ViaField(0.02, 400),))
    board = Plate("board", (side, side), layers, board_cooling, junction_resistance=9)
    down = 1 / (4 + (5e-5 + 3e-3 / 200 + 1 / 2000) / area)
    through = 35e-6 / 390 + 1e-3 / (0.98 * 0.3 + 0.02 * 400)
    up = 1 / (9 + (through + 1 / board_cooling) / area) if board_cooling else 0
    assembly = Assembly((sink, board), Chips.at([0, 0], side, 3), ambient=20)
    solution = HeatSystem.refined(assembly, 1).steady_state()
    assert solution.junctions == pytest.approx(20 + 3 / (down + up), rel=1e-8)
    assert solution.fields[1].flows == pytest.approx(3 * up / (down + up), abs=1e-7)


def test_plate_cooled_on_both_faces_is_a_fin():
    length, thickness, k, near, far = 0.1, 5e-4, 200, 15, 25
    edges = Edge(math.inf, 80), Edge(), Edge(), Edge()
    plate = Plate("heatsink", (length, 0.05), (Layer(thickness, k, k),), far, near, edges)
    field = HeatSystem.refined(Assembly((plate,), ambient=20), 6).steady_state().fields[0]
    m, x = math.sqrt((near + far) / (k * thickness)), np.linspace(0, length, 5)
    exact = 20 + 60 * np.cosh(m * (length - x)) / np.cosh(m * length)
    assert field.at(x - length / 2, 0) == pytest.approx(exact, abs=0.02)


def test_via_field_helps_the_chip_above_it():
    chips = Chips.at([(-5e-3, 0), (5e-3, 0)], 4e-3, 0.1)
    vias = ViaField(0.05, 390, size=(4e-3, 4e-3), centre=(5e-3, 0))
    plate = Plate("board", (0.02, 0.01), (Layer(1e-3, 1e-6, 0.3, vias=(vias,)),), 1e4)
    grid = replace(coarsest_grid(plate, chips), z=np.array([0, 1e-3]))
    solution = HeatSystem.on(Assembly((plate,), chips, 0), [grid]).steady_state()
    columns = 0.1 / 16e-6 * (1e-3 / np.array([0.3, 0.95 * 0.3 + 0.05 * 390]) + 1e-4)
    assert solution.junctions == pytest.approx(columns, rel=1e-4)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_heat_is_conserved_and_influence_is_reciprocal(seed):
    random = np.random.default_rng(seed)
    places = np.array([(-4e-3, 0), (4e-3, 0)]) + random.uniform(-2e-3, 2e-3, (2, 2))
    edges = tuple(Edge(random.choice([0, 500, math.inf])) for _ in range(4))
    layers = Layer(35e-6, 390, 390), Layer(5e-4, 5, 0.3, vias=(ViaField(0.01, 390),))
    board = Plate("board", (0.02, 0.012), layers, 10, 5, edges, junction_resistance=14)
    sink = Plate("heatsink", (0.018, 0.01), (Layer(2e-3, 150, 150),), random.choice([0, 900]))
    first, second = (
        HeatSystem.refined(Assembly((sink, board), Chips.at(places, 3e-3, p), 0), 1).steady_state()
        for p in np.eye(2)
    )
    assert sum(first.outflows().values()) == pytest.approx(1, abs=1e-6)
    assert first.junctions[1] == pytest.approx(second.junctions[0], rel=1e-6)
