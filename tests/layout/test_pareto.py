import numpy as np
import pytest

from beamwright.optimizers.pareto import non_dominated


@pytest.mark.parametrize("objectives", range(6))
@pytest.mark.parametrize("points", [0, 1, 40])
def test_the_front_is_that_of_the_definition(points, objectives):
    values = [-np.inf, 0.0, 1.0, 2.0, 3.0, np.inf]
    costs = np.random.default_rng(objectives).choice(values, (points, objectives))
    beaten = [((costs <= row).all(axis=1) & (costs < row).any(axis=1)).any() for row in costs]
    assert list(non_dominated(costs)) == [n for n in range(points) if not beaten[n]]


def test_a_cost_that_is_not_a_number_is_the_worst():
    assert list(non_dominated([[np.nan, 1], [np.inf, 1], [np.nan, 0]])) == [1, 2]
