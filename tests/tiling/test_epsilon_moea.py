import numpy as np
import pytest
from hypothesis import given, strategies as st
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from beamwright.errors import InputError
from beamwright.optimizers.epsilon_moea import EpsilonArchive, EpsilonMOEA


def two_wells(x):
    """The Pareto set is the segment from (0, 0) to (1, 0)."""
    return np.column_stack([np.hypot(*x.T), np.hypot(x[:, 0] - 1, x[:, 1])])


def ask_and_tell(algorithm, steps, objectives=two_wells, constraints=None):
    algorithm.setup(Problem(n_var=2, n_obj=2, n_ieq_constr=int(bool(constraints)), xl=-2, xu=2))
    batches = []
    for _ in range(steps):
        batch = algorithm.ask()
        batches.append(batch.get("X"))
        batch.set("F", objectives(batches[-1]))
        if constraints:
            batch.set("G", constraints(batches[-1]))
        algorithm.tell(batch)
    return batches


@given(st.lists(st.tuples(*[st.floats(-1, 1)] * 3), min_size=1, max_size=60))
def test_archive_has_one_point_a_box_and_epsilon_dominates_all_it_saw(points):
    epsilons = np.array([0.125, 0.25, 0.5])
    archive = EpsilonArchive(epsilons)
    for point in points:
        archive.offer(Individual(F=np.array(point)))
    kept = np.array([member.F for member in archive.members])
    boxes = np.floor(kept / epsilons)
    assert (boxes[:, None] <= boxes).all(axis=2).sum() == len(kept)
    assert all((kept - epsilons <= point).all(axis=1).any() for point in points)


def test_within_a_box_the_point_nearer_the_corner_stays():
    archive = EpsilonArchive(np.ones(2))
    for point in ([0.1, 0.9], [0.4, 0.4], [0.8, 0.1]):
        archive.offer(Individual(F=np.array(point)))
    assert [list(member.F) for member in archive.members] == [[0.4, 0.4]]


def test_minimize_reaches_the_known_front_of_zdt1():
    algorithm = EpsilonMOEA(0.02, pop_size=30, batch_size=10)
    first, second = minimize(get_problem("zdt1", n_var=5), algorithm, ("n_eval", 2000), seed=1).F.T
    assert np.abs(second - (1 - np.sqrt(first))).max() < 0.02
    assert np.ptp(first) > 0.8


def test_a_seed_repeats_the_run_from_the_given_population():
    initial = [[0.5, 0.0], [0.2, 0.1]]
    runs = [ask_and_tell(EpsilonMOEA(0.05, 6, 3, initial, seed), 5) for seed in (1, 1, 2)]
    assert [len(batch) for batch in runs[0]] == [6, 3, 3, 3, 3]
    assert runs[0][0][:2].tolist() == initial
    assert np.array_equal(np.vstack(runs[0]), np.vstack(runs[1]))
    assert not np.array_equal(np.vstack(runs[0]), np.vstack(runs[2]))


@pytest.mark.parametrize("failure", [np.inf, -np.inf, np.nan])
def test_failed_evaluations_cost_only_themselves(failure):
    calls = []

    def flaky(x):
        values = two_wells(x)
        # The whole first population fails, and then every third child.
        values[:: 3 if calls else 1, 0] = failure
        calls.append(x)
        return values

    algorithm = EpsilonMOEA(0.1, 12, 6, seed=3)
    ask_and_tell(algorithm, 70, flaky)
    front = algorithm.opt.get("F")
    assert len(front) >= 6
    assert front.sum(axis=1) == pytest.approx(1, abs=0.1)


def test_constraints_lead_from_an_infeasible_start_to_a_feasible_front():
    algorithm = EpsilonMOEA(0.05, 4, 4, initial=[[0, -1], [1, -1], [0, -2], [1, 0]], seed=0)
    ask_and_tell(algorithm, 120, constraints=lambda x: 0.5 - x[:, 1:])
    heights = algorithm.opt.get("X")[:, 1]
    assert heights.min() >= 0.5
    assert np.median(heights) < 0.6


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"epsilons": 0}, "positive"),
        ({"epsilons": [1, 1, 1]}, "3 for 2 objectives"),
        ({"epsilons": 1, "batch_size": 0}, "batch_size"),
        ({"epsilons": 1, "initial": [[1, 2, 3]]}, "Give 2"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        ask_and_tell(EpsilonMOEA(**settings), 1)
