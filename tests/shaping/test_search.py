"""The search on a made-up element, a resonator whose best genes are known."""

from functools import partial

import numpy as np
import pytest

from beamwright.elements.patch import Substrate
from beamwright.elements.spline_patch import FEED_OFFSET, HARMONICS, SIZE, ShapeSpace
from beamwright.errors import SolverError
from beamwright.optimizers.pareto import non_dominated
from beamwright.optimizers.shaping.descent import Descent, by_cost
from beamwright.optimizers.shaping.goals import (
    COUPLING,
    CUT_ANGLES,
    REFLECTION,
    ROWS,
    Goals,
    Response,
)
from beamwright.optimizers.shaping.space_mapping import SpaceMapping
from beamwright.optimizers.shaping.surrogate_search import SurrogateSearch

BAND = np.linspace(0.96, 1.04, 9)
SPACE = ShapeSpace(28e9, Substrate(1e-3, 3.5), 5.3e-3, 0.4e-3, 0.5e-3, 0.25e-3, control_points=6)
GOALS = Goals(np.array([-10, -20, 130, np.nan, np.nan, np.nan]), 0.0, list(ROWS))
WIDTH, SKEW = SIZE + 1, SIZE + 2


def resonator(genes, detuning=1.0, leak=1.0):
    """Width gives the band. Skew gives the isolation, and narrows the beam. Both detune it."""
    resonance = detuning * np.exp(-0.6 * (genes[SIZE] - 0.4) + 0.1 * (genes[WIDTH] - genes[SKEW]))
    mode = 1 / (1 + 2j * (16 - 12 * genes[WIDTH]) * np.log(BAND / resonance))
    impedance = (0.2 + 3 * genes[FEED_OFFSET] ** 2) * mode
    reflection = (impedance - 1) / (impedance + 1)
    coupling = leak * (0.21 - 0.16 * genes[SKEW]) * (1 - np.abs(reflection) ** 2)
    cut = 6 - 3 * (CUT_ANGLES / (75 - 20 * genes[SKEW])) ** 2
    cuts = np.broadcast_to(cut, (len(BAND), 2, 2, len(cut)))
    return Response(BAND, np.column_stack([reflection, coupling]), cuts, 0 * BAND)


real = partial(resonator, detuning=1.03, leak=1.25)
DESCENT = Descent(resonator, GOALS, SPACE.free)


@pytest.fixture(scope="module")
def surrogate():
    return SurrogateSearch(SPACE, DESCENT, 20, workers=1).run(seed=3)


def confirmed(surrogate, runs, fails=lambda count: False, descent=DESCENT):
    sent = []

    def simulate(designs):
        sent.extend(designs)
        numbers = range(len(sent) - len(designs), len(sent))
        return [None if fails(n) else real(sent[n]) for n in numbers]

    return SpaceMapping(descent, simulate, runs, workers=1).run(surrogate), sent


def share(curves):
    return GOALS.band_share(curves, [REFLECTION, COUPLING])


def test_the_surrogate_search_meets_what_a_circle_cannot_and_shows_the_price(surrogate):
    assert (surrogate.circle[HARMONICS] == 0.5).all()
    assert share(resonator(surrogate.circle).curves) == 0
    assert share(resonator(surrogate.finalists[0]).curves) == 1
    front = surrogate.front_objectives
    assert len(non_dominated(front)) == len(front) > 2
    # Isolation takes a skew of about 0.68, and the beamwidth allows 0.5.
    assert front[:, 0].min() < 0.02
    assert front[:, 1].min() < 0.1
    assert front[:, :2].sum(axis=1).min() > 0.4


def test_space_mapping_mends_what_the_fast_model_has_wrong(surrogate):
    shapes, sent = confirmed(surrogate, 6)
    assert share(real(surrogate.finalists[0]).curves) < 0.5
    assert share(shapes.chosen.curves) == 1
    assert np.array_equal(shapes.chosen.curves, real(shapes.chosen.genes).curves)
    assert len(sent) <= 6


def test_with_runs_to_spare_the_circle_is_retuned_and_the_front_is_confirmed(surrogate):
    shapes, _ = confirmed(surrogate, 10)
    directionality = GOALS.objectives(shapes.curves)[:, 1]
    assert (shapes.start.genes[HARMONICS] == 0.5).all()
    assert shapes.start.curves[REFLECTION].max() < shapes.curves[0, REFLECTION].max() - 1
    assert directionality[2:].min() < 0.2 < GOALS.objectives(shapes.chosen.curves)[1]


def test_a_limit_out_of_reach_does_not_cost_the_one_ranked_first():
    hopeless = Goals(np.array([-10, -45, *[np.nan] * 4]), 0.0, list(ROWS))
    # One descent's path hangs on rounding, so the best of a few counts, as in the search.
    starts = SPACE.circular() + np.random.default_rng(0).normal(0, 0.02, (6, len(SPACE.free)))
    found = by_cost(map(Descent(resonator, hopeless, SPACE.free), starts))[0]
    assert resonator(found.genes).curves[REFLECTION].max() < -10


def test_space_mapping_stops_once_every_limit_is_safely_met(surrogate):
    easy = Goals(np.array([-8, -14, 100, np.nan, np.nan, np.nan]), 0.0, list(ROWS))
    shapes, sent = confirmed(surrogate, 20, descent=Descent(resonator, easy, SPACE.free))
    assert not easy.objectives(shapes.chosen.curves).any()
    assert len(sent) < 10


def test_a_failed_simulation_costs_one_candidate(surrogate):
    shapes, sent = confirmed(surrogate, 8, fails=lambda count: count == 1)
    assert len(shapes.confirmed) == len(sent) - 1
    assert share(shapes.chosen.curves) == 1


def test_a_search_in_which_every_run_fails_says_so(surrogate):
    with pytest.raises(SolverError, match="No design could be confirmed"):
        confirmed(surrogate, 4, fails=lambda count: True)
