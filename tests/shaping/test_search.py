"""The search on a made-up element, a resonator whose best genes are known."""

import numpy as np
import pytest
from scipy.optimize import check_grad

from beamwright.elements.patch import Substrate
from beamwright.elements.spline_patch import FEED_OFFSET, SIZE, SKEW, WIDTH, ShapeSpace
from beamwright.errors import SolverError
from beamwright.optimizers.shaping.gaussian_process import GaussianProcess, negative_log_posterior
from beamwright.optimizers.shaping.goals import ROWS, Goals
from beamwright.optimizers.shaping.response import COUPLING, REFLECTION, Response
from beamwright.optimizers.shaping.retuning import Retuner
from beamwright.optimizers.shaping.search import Search
from beamwright.optimizers.shaping.trials import Trials

CENTRE = 28e9
BAND, SWEEP = CENTRE * np.linspace(0.96, 1.04, 21), CENTRE * np.linspace(0.7, 1.35, 131)
SPACE = ShapeSpace(CENTRE, Substrate(1e-3, 3.5), 5.3e-3, 0.4e-3, 0.5e-3, 0.25e-3, control_points=6)
GOALS = Goals(np.array([-10, -20, np.nan, np.nan, 4, np.nan]), 0.0, list(ROWS))


def inductance(element):
    return 1e-10 * np.log(1e-3 / element.pin_diameter)


def resonator(genes, coupling_error=1.0):
    """A wide patch has the band, a skewed one the isolation, and both detune it."""
    element = SPACE.decode(genes)
    resonance = CENTRE * np.exp(-0.6 * (genes[SIZE] - 0.4) + 0.1 * (genes[WIDTH] - genes[SKEW]))
    mode = 1 / (1 + 2j * (14 - 10 * genes[WIDTH]) * np.log(SWEEP / resonance))
    voltage = element.patch.mode_voltage(np.array(element.feed))
    impedance = 2j * np.pi * SWEEP * inductance(element) / 50 + 3 * voltage**2 * mode
    reflection = (impedance - 1) / (impedance + 1)
    accepted = 1 - np.abs(reflection) ** 2
    edges = BAND[[0, -1]]
    gain = 6 + 10 * np.log10(np.interp(edges, SWEEP, accepted))
    coupling = coupling_error * (0.21 - 0.16 * genes[SKEW]) * accepted
    return Response(
        SWEEP, reflection, coupling, edges, np.array([[100] * 2, [90] * 2, gain, [0, 0]])
    )


RETUNER = Retuner(SPACE, GOALS, BAND, inductance)


def searched(fails=lambda genes: False):
    def evaluator(error):
        return lambda designs: [None if fails(one) else resonator(one, error) for one in designs]

    trials = Trials(RETUNER, evaluator(0.8), evaluator(1.0))
    return Search(SPACE, GOALS, trials, 40, 5).run(seed=3), trials


def share(trial):
    return GOALS.band_share(trial.curves, [REFLECTION, COUPLING])


def test_the_search_meets_what_a_circle_cannot_though_its_screening_is_too_kind():
    shapes, trials = searched()
    assert shapes.start.response.tuning == pytest.approx(CENTRE, rel=0.02)
    assert share(shapes.start) == 0
    assert share(shapes.chosen) == 1
    assert np.array_equal(shapes.chosen.curves, resonator(shapes.chosen.genes).curves(BAND))
    assert (len(trials.tried), len(shapes.confirmed)) == (40, 5)


def test_a_failed_simulation_costs_one_candidate():
    shapes, trials = searched(fails=lambda genes: int(1e6 * genes[WIDTH]) % 4 == 1)
    assert 0 < len(trials.tried) - len(shapes.screened) < 20
    assert share(shapes.chosen) == 1


def test_a_search_in_which_every_run_fails_says_so():
    with pytest.raises(SolverError, match="No circular patch"):
        searched(fails=lambda genes: True)


def test_one_run_predicts_another_feed_exactly_and_another_size_nearly():
    genes = np.full(11, 0.5)
    genes[[FEED_OFFSET, SIZE, WIDTH, SKEW]] = 0.2, 0.47, 0.7, 0.9
    response = resonator(genes)
    refed, retuned = RETUNER.forecasts(genes, response)
    assert refed.genes[FEED_OFFSET] != genes[FEED_OFFSET]
    assert refed.curves == pytest.approx(resonator(refed.genes).curves(BAND), abs=0.1)
    worst = resonator(retuned.genes).curves(BAND)[REFLECTION].max()
    assert worst == pytest.approx(retuned.curves[REFLECTION].max(), abs=1)
    assert worst < response.curves(BAND)[REFLECTION].max() - 3


def test_the_posteriors_gradient_matches_finite_differences():
    random = np.random.default_rng(0)
    inputs, outputs, prior = random.random((15, 3)), random.normal(size=(15, 2)), np.zeros(4)

    def part(index):
        return lambda at: negative_log_posterior(at, inputs, outputs @ outputs.T, 2, prior)[index]

    assert check_grad(part(0), part(1), np.array([-0.5, 0.2, -1.0, -2.0])) < 1e-4


def test_a_gaussian_process_finds_the_input_that_matters_and_knows_where_it_is_blind():
    inputs = np.random.default_rng(0).random((40, 3))
    process = GaussianProcess.fit(inputs, np.sin(6 * inputs[:, :1]))
    means, variances = process.predict(np.array([[0.5, 0.5, 0.5], [3.0, 0.5, 0.5]]))
    assert means[0, 0] == pytest.approx(np.sin(3), abs=0.01)
    assert process.lengths[0] < process.lengths[1:].min() / 5
    assert variances[0] < variances[1] / 1000
