from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.signal.windows import chebwin

from beamwright.arrays.beams import Beams
from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import from_theta_phi, from_uv
from beamwright.arrays.layout import lattice
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import from_db, to_db, total_power
from beamwright.arrays.regions import UvEllipse
from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.estimate import Estimate
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.solution import SharedAmplitudes, WeightProblem, solve
from beamwright.optimizers.tiling.weights import Feed, MaskedBeam


@dataclass(frozen=True)
class Lopsided:
    """Two polarizations, and no symmetry."""

    source = "analytic"

    def field(self, directions):
        u, v, w = directions.T
        return np.column_stack([w * (1 + 0.3 * u), 0.5j * u * v + 0.2 * v * w]) * (w >= 0)[:, None]


def patterns_of(size, element):
    """At this frequency, metres are wavelengths."""
    return LatticePatterns(lattice(size, 0.5), SPEED_OF_LIGHT, element, size, (0.5, 0.5))


def singles(count):
    return Clusters.labelled(np.arange(count))


PATTERNS = patterns_of((6, 5), Lopsided())
CLUSTERS = Clusters.labelled(np.r_[0, 1, 2, 3, 4, 4, 0, 7:24, 24, 24, 26, 27, 23, 23])
BEAMS = Beams(from_uv([0.0, 0.4, -0.3], [0.0, 0.2, 0.1]), UvEllipse(0.42, 0.5))


def test_the_separable_beam_is_the_plain_sum():
    generator = np.random.default_rng(0)
    weights, directions = [1, 1j] @ generator.normal(size=(2, 30)), from_uv(*np.eye(2) / 3 + 0.1)
    plain = IdenticalElements(PATTERNS.layout, PATTERNS.frequency, PATTERNS.element)
    assert PATTERNS.beam(weights)(directions) == pytest.approx(plain.beam(weights)(directions))


def test_a_loose_mask_leaves_the_closed_form_loss_of_dominoes():
    beams = Beams(from_uv([0.3], [0.0]), UvEllipse(0.3, 0.3))
    problem = WeightProblem((patterns_of((8, 1), Isotropic()),), beams, -1.0)
    loss = solve(problem, Clusters.labelled(np.arange(8) // 2)).losses_db.item()
    assert loss == pytest.approx(-to_db(np.cos(np.pi * 0.3 / 2) ** 2))


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_the_tightest_mask_gives_dolphs_weights_and_a_tighter_one_the_least_excess():
    edge = 2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (25 / 20)) / 9))
    beams = Beams(from_uv([0.0], [0.0]), UvEllipse(edge, edge))
    for mask_db, tolerance in ((-24.98, 0.02), (-30.0, 0.16)):
        problem = WeightProblem((patterns_of((10, 1), Isotropic()),), beams, mask_db)
        solution = solve(problem, singles(10))
        assert solution.sidelobes_db.item() == pytest.approx(-25, abs=tolerance)
        amplitudes = np.abs(solution.weights.ravel())
        assert amplitudes / amplitudes.max() == pytest.approx(chebwin(10, 25), abs=0.02)


def test_weights_match_a_cone_program_and_hold_between_its_samples():
    beams, mask_db = replace(BEAMS, directions=BEAMS.directions[1:2]), -18.0
    solution = solve(WeightProblem((PATTERNS,), beams, mask_db), CLUSTERS)
    region = beams.sidelobe_region(PATTERNS.layout, beams.directions)

    members = np.eye(len(CLUSTERS))[CLUSTERS.labels]
    weights = cp.Variable(len(CLUSTERS), complex=True)
    fields = PATTERNS.element_fields(region.samples(0.07)) @ members
    toward = PATTERNS.element_fields(beams.directions)[0] @ members
    parts = [part(fields[:, p] @ weights) for p in (0, 1) for part in (cp.real, cp.imag)]
    ceiling = np.sqrt(from_db(mask_db) * total_power(toward[:, 0])) / abs(toward[0, 0])
    mask = cp.norm(cp.vstack(parts), axis=0) <= ceiling
    power = cp.sum_squares(members @ weights)
    least = cp.Problem(cp.Minimize(power), [toward[0] @ weights == 1, mask]).solve(cp.CLARABEL)
    gain_dbi = to_db(total_power(toward @ weights.value) / least)
    unmasked = solve(WeightProblem((PATTERNS,), beams, -1.0), CLUSTERS).gains_dbi.item()
    assert gain_dbi < unmasked - 0.1
    assert solution.gains_dbi.item() == pytest.approx(gain_dbi, abs=0.02)

    dense = total_power(PATTERNS.beam(solution.weights.ravel())(region.samples(0.005)))
    assert mask_db - 0.05 < to_db(dense.max()) - solution.gains_dbi.item() <= mask_db


def test_the_estimate_is_near_the_exact_loss_and_gives_up_with_a_lower_bound():
    exact = solve(WeightProblem((PATTERNS,), BEAMS, -18.0), CLUSTERS).losses_db.max()
    estimate = Estimate([PATTERNS], BEAMS, -18.0, symmetric=False)
    assert estimate(CLUSTERS) == pytest.approx(exact, abs=0.04)
    assert 0.1 < estimate(CLUSTERS, give_up_above=0.1) < exact - 0.1


def test_radiated_power_has_the_closed_form_of_isotropic_elements():
    grid = (4, 3), (0.4, 0.7)
    patterns = LatticePatterns(lattice(*grid), SPEED_OF_LIGHT, Isotropic(), *grid)
    xy = patterns.layout.xy
    mutual = np.sinc(2 * np.linalg.norm(xy[:, None] - xy, axis=-1))
    power = Feed(patterns, singles(12), "directivity").power
    assert power == pytest.approx(mutual + 0.01 * np.eye(12), abs=3e-3)


def test_each_objective_wins_on_its_own_measure():
    sphere = from_theta_phi(np.arccos(np.linspace(0.005, 0.995, 100))[:, None], np.arange(63) / 10)
    gains, directivities = [], []
    for objective in ("gain", "directivity"):
        problem = WeightProblem((PATTERNS,), BEAMS, -14.0, maximize=objective)
        solution = solve(problem, CLUSTERS)
        assert solution.sidelobes_db.max() <= -14
        radiated = total_power(PATTERNS.beam(solution.weights[1, 0])(sphere.reshape(-1, 3))).mean()
        gains.append(solution.gains_dbi[1, 0])
        directivities.append(gains[-1] - to_db(radiated))
    assert gains[0] > gains[1] + 0.01
    assert directivities[1] > directivities[0] + 0.01


@pytest.mark.parametrize("first", [0, 1], ids=["with broadside", "without"])
def test_a_mask_against_broadside_is_met_and_is_looser_for_a_scanned_beam(first):
    beams = replace(BEAMS, directions=BEAMS.directions[first:])
    problem = WeightProblem((patterns_of((6, 5), Cosine(2, 2)),), beams, -18.0)
    own = solve(problem, CLUSTERS)
    against = solve(replace(problem, beams=replace(beams, reference="broadside")), CLUSTERS)
    assert -18.5 < against.sidelobes_db.max() <= -18
    assert against.losses_db.max() < own.losses_db.max() - 0.02


def test_fixed_amplitudes_meet_the_mask_at_a_small_cost():
    problem = WeightProblem((PATTERNS,), BEAMS, -15.0)
    free, fixed = (solve(replace(problem, fixed_amplitudes=on), CLUSTERS) for on in (False, True))
    assert np.ptp(np.abs(free.weights), axis=0).max() > 0.01
    assert np.ptp(np.abs(fixed.weights), axis=0).max() < 1e-12
    assert fixed.sidelobes_db.max() <= -15
    assert 0 < fixed.losses_db.max() - free.losses_db.max() < 0.3


@pytest.mark.parametrize("objective", ["gain", "directivity"])
def test_the_gradient_for_fixed_amplitudes_matches_finite_differences(objective):
    feed = Feed(PATTERNS, CLUSTERS, objective)
    beams = [
        MaskedBeam(feed, group[0], BEAMS.sidelobe_region(PATTERNS.layout, group), from_db(-18))
        for group in BEAMS.groups()
    ]
    problem = SharedAmplitudes(beams)
    variables = problem.variables(np.array([feed.toward(b.direction).conj() for b in beams]))
    variables += 0.1 * np.random.default_rng(0).normal(size=len(variables))
    assert problem.watch_peaks(problem.weights(variables)) > 1
    numeric = approx_fprime(variables, lambda x: problem.cost(x, 0.5)[0], 1e-7)
    assert problem.cost(variables, 0.5)[1] == pytest.approx(numeric, abs=1e-4)
