import numpy as np
import pytest
from hypothesis import given, strategies as st

from beamwright.arrays.beams import Beams
from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import from_theta_phi
from beamwright.arrays.layout import Layout, lattice, rings
from beamwright.arrays.levels import measure_beams
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import total_power
from beamwright.arrays.regions import UvEllipse, Window
from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.optimizers.multibeam import (
    CostWeights,
    cost_matrix,
    radiation_matrix,
    single_coordinate,
    synthesize_multibeam,
)

FREQUENCY = SPEED_OF_LIGHT


def noise(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def test_matrix_gives_the_cost_of_equation_5():
    random = np.random.default_rng(0)
    beams, nulls, waves = noise(random, 3, 2, 7), noise(random, 4, 2, 7), noise(random, 7)
    matrix = cost_matrix(beams, nulls, np.eye(7), CostWeights((1, 2, 3), 4, 5, 6))
    fields = beams @ waves
    cost = (
        -total_power(fields) @ (1, 2, 3)
        + 4 * total_power(fields[:, None] - fields).sum()
        + 5 * total_power(nulls @ waves).sum()
        + 6 * total_power(waves)
    )
    assert np.vdot(waves, matrix @ waves) == pytest.approx(cost)


@given(st.integers(0, 1000), st.integers(2, 12))
def test_cost_never_rises_and_is_the_one_reported(seed, size):
    random = np.random.default_rng(seed)
    matrix = noise(random, size, size)
    matrix += matrix.conj().T
    start = random.uniform(-3, 3, size)
    waves = [np.exp(1j * single_coordinate(matrix, start, n).phases) for n in range(6)]
    costs = [np.vdot(a, matrix @ a).real for a in waves]
    assert np.diff(costs).max() <= 1e-12
    reported = single_coordinate(matrix, start, 5).costs
    np.testing.assert_allclose(reported, costs[: len(reported)], atol=1e-10)


def test_quadrature_agrees_with_the_closed_form_and_conserves_power():
    class Unknown:
        source, field = "test", Isotropic().field

    layout = Layout.at(np.random.default_rng(0).uniform(-3, 3, (12, 3)))
    exact, summed = (
        radiation_matrix(IdenticalElements(layout, FREQUENCY, e)) for e in (Isotropic(), Unknown())
    )
    np.testing.assert_allclose(summed, exact, atol=1e-6)
    cosines = radiation_matrix(IdenticalElements(layout, FREQUENCY, Cosine(1, 1)))
    np.testing.assert_allclose(np.diag(cosines), 4 * np.pi)


def test_first_example_of_the_paper_with_its_weights():
    patterns = IdenticalElements(lattice((9, 9), (0.75, 0.75)), FREQUENCY, Isotropic())
    nulls = tuple(Window("theta-phi", (t, t), (0, 0)) for t in np.radians([40, 64, 66, 68, 70]))
    beams = Beams(from_theta_phi([0.0], 0), UvEllipse(0.16, 0.16), nulls=nulls)
    descent = synthesize_multibeam(patterns, beams, weights=CostWeights((1e3,), 0, 1e6, 10))
    (levels,) = measure_beams(patterns, beams, np.exp(1j * descent.phases)[None])
    assert levels.sidelobe_db() < -10
    assert levels.null_depths_db.max() < -55


def test_automatic_weights_form_even_beams_on_directive_elements():
    layout = rings([0.5, 1.0, 1.5, 2.0], [6, 12, 18, 24], [0] * 4)
    patterns = IdenticalElements(layout, FREQUENCY, Cosine(1, 1))
    null = Window("theta-phi", (0.6, 0.6), (1.6, 1.6))
    beams = Beams(from_theta_phi([0.1, 0.9], 0), UvEllipse(0.3, 0.3), None, "own", True, (null,))
    phases = synthesize_multibeam(patterns, beams, sweeps=500, null_depth_db=-60).phases
    (levels,) = measure_beams(patterns, beams, np.exp(1j * phases)[None])
    assert np.ptp(10 * np.log10(levels.gains)) < 1
    assert levels.null_depths_db.max() <= -60
    assert levels.sidelobe_db() < -6
