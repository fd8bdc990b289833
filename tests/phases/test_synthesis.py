from dataclasses import dataclass, replace

import numpy as np
import pytest

from beamwright.arrays.beams import Beams, steering_weights
from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import from_theta_phi, from_uv
from beamwright.arrays.layout import Layout, lattice, rings
from beamwright.arrays.levels import efficiency, measure_beams
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.regions import Cone, UvEllipse, Window
from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.errors import InputError
from beamwright.optimizers.descent import FullMemory, descend
from beamwright.optimizers.phases.perturbation import perturb
from beamwright.optimizers.phases.problem import PhaseLimits, PhaseProblem
from beamwright.optimizers.phases.samples import Samples
from beamwright.optimizers.phases.search import SmoothLevel
from beamwright.optimizers.phases.synthesis import PhaseSearch, synthesize_phases

FREQUENCY = SPEED_OF_LIGHT  # so that lengths are in wavelengths
QUICK = PhaseSearch(effort=0.03)


@dataclass(frozen=True)
class Coupled:
    """Two polarizations, in which each element also excites its neighbours."""

    layout: Layout
    strength: complex
    frequency = FREQUENCY
    source = "test"

    def element_fields(self, directions):
        alone = IdenticalElements(self.layout, FREQUENCY, Cosine(1, 1)).element_fields(directions)
        leak = alone @ (self.strength * np.eye(len(self.layout), k=1))
        return np.concatenate([alone + leak, leak], axis=1)

    def beam(self, weights):
        return lambda directions: self.element_fields(directions) @ weights


def line(count=20, radius=0.106, u=0.0, nulls=(), **limits):
    patterns = IdenticalElements(lattice((count, 1), (0.5, 0.5)), FREQUENCY, Isotropic())
    windows = tuple(Window("uv", null, (0, 0)) for null in nulls)
    beams = Beams(
        from_uv(u, 0).reshape(-1, 3), UvEllipse(radius, radius), None, "own", True, windows
    )
    return PhaseProblem([patterns], beams, np.ones(count), PhaseLimits(**limits))


def highest_db(weights, low, high, beam=0.0):
    """Of a half-wave line, by brute force and with none of the package's code."""
    u = np.append(np.linspace(low, high, 20001), beam)
    field = np.abs(np.exp(1j * np.pi * np.outer(u, np.arange(len(weights)))) @ weights)
    return 20 * np.log10(field[:-1].max() / field[-1])


def sidelobe_db(weights, radius=0.106, beam=0.0):
    return max(
        highest_db(weights, *ends, beam) for ends in ((-1, beam - radius), (beam + radius, 1))
    )


def levels(model, problem, weights):
    return measure_beams(model, problem.beams, weights[None])[0]


def test_bfgs_finds_the_bottom_of_rosenbrocks_valley_from_every_start():
    def cost(points):
        x, y = points.T
        slope = np.column_stack([-2 * (1 - x) - 400 * x * (y - x**2), 200 * (y - x**2)])
        return (1 - x) ** 2 + 100 * (y - x**2) ** 2, slope

    ends, _ = descend(cost, np.random.default_rng(0).uniform(-2, 2, (20, 2)), 300, FullMemory())
    np.testing.assert_allclose(ends, 1, atol=1e-3)


def test_gradient_of_the_smooth_level_matches_finite_differences():
    problem = line(10, 0.2, [-0.4, 0.3], [(0.7, 0.75)], null_depth_db=-50, max_gain_loss_db=0.1)
    models = [Coupled(problem.layout, strength) for strength in (0.1, 0.2j)]
    samples = Samples.of(replace(problem, models=models), 1.0)
    level = SmoothLevel(samples, 8.0)
    phases = problem.progressive_phases + np.random.default_rng(0).normal(0, 0.3, 10)
    steps = 1e-3 * np.eye(10)
    differences = (level(phases + steps)[0] - level(phases - steps)[0]) / 2e-3
    np.testing.assert_allclose(level(phases[None])[1][0], differences, rtol=1e-3, atol=5e-3)


def test_cone_programs_return_to_the_optimum_from_nearby():
    samples, best = Samples.of(line(), 0.5), np.angle(synthesize_phases(line(), QUICK).weights)
    start = samples.judge(best + np.random.default_rng(1).normal(0, 0.1, 20))
    assert start.sidelobe_db > -15.8
    assert sidelobe_db(np.exp(1j * perturb(samples, start, 25, "CLARABEL").phases)) < -16.35


def test_uniform_line_beats_the_published_level_and_repeats_with_its_seed():
    weights = synthesize_phases(line(), QUICK).weights
    assert sidelobe_db(weights) < -16.35
    np.testing.assert_allclose(np.abs(weights), 1)
    np.testing.assert_array_equal(weights, synthesize_phases(line(), QUICK).weights)


def test_deep_point_nulls_are_made_exact():
    nulls = [(u, u) for u in (-0.5, 0.4, 0.61)]
    weights = synthesize_phases(line(nulls=nulls, null_depth_db=-92), QUICK).weights
    assert max(highest_db(weights, *null) for null in nulls) < -120
    assert sidelobe_db(weights) < -15.5


def test_wide_nulls_hold_between_their_samples():
    nulls = [(-0.8, -0.76), (0.38, 0.42)]
    weights = synthesize_phases(line(40, 0.06, nulls=nulls, null_depth_db=-75), QUICK).weights
    assert max(highest_db(weights, *null) for null in nulls) <= -75
    assert sidelobe_db(weights, 0.06) < -16.2


@pytest.mark.parametrize(("symmetry", "sign"), [("even", 1), ("odd", -1)])
def test_symmetry_is_that_of_the_phases_added_to_steering(symmetry, sign):
    problem = line(15, 0.15, 0.2, [(0.6, 0.6)], null_depth_db=-40, symmetry=symmetry)
    weights = synthesize_phases(problem, QUICK).weights
    added = weights * np.exp(2j * np.pi * 0.2 * problem.layout.xy[:, 0])
    np.testing.assert_allclose(added[::-1], added**sign, atol=1e-9)
    assert highest_db(weights, 0.6, 0.6, beam=0.2) <= -40


def test_elements_of_a_tile_share_a_phase():
    problem = line(24, 0.1, 0.05, tiled=True, bits=5)
    paired = replace(problem.layout, clusters=np.arange(24) // 2)
    problem = replace(problem, models=[replace(problem.models[0], layout=paired)])
    weights = synthesize_phases(problem, QUICK).weights
    np.testing.assert_allclose(weights[::2], weights[1::2], atol=1e-9)
    assert sidelobe_db(weights, 0.1, 0.05) < sidelobe_db(problem.steering[0], 0.1, 0.05) - 1


def test_robust_phases_keep_the_gain_cap_on_each_model_and_lower_the_worst_level():
    problem = line(16, 0.15, 0.3, max_gain_loss_db=0.3)
    models = [Coupled(problem.layout, strength) for strength in (0.2, -0.2j)]
    robust, naive = (
        synthesize_phases(replace(problem, models=some), QUICK).weights
        for some in (models, models[:1])
    )
    plain = steering_weights(problem.layout, problem.beams.directions[0], FREQUENCY)
    losses = [
        levels(m, problem, plain).level_db - levels(m, problem, robust).level_db for m in models
    ]
    assert 0.299 < max(losses) <= 0.3
    worst = [max(levels(m, problem, w).sidelobe_db() for m in models) for w in (robust, naive)]
    assert worst[0] < worst[1] - 0.05


def test_efficiency_floor_binds():
    problem = line(min_efficiency=0.95)
    weights = synthesize_phases(problem, QUICK).weights
    assert 0.95 <= abs(weights.sum()) ** 2 / 400 < 0.951


def test_result_is_no_worse_than_a_start():
    problem = line(40, 0.056)
    start = synthesize_phases(problem, PhaseSearch(effort=0.1)).weights
    again = synthesize_phases(problem, PhaseSearch(effort=1e-6, seed=5), [start]).weights
    assert sidelobe_db(again, 0.056) <= sidelobe_db(start, 0.056) + 1e-4


@pytest.mark.parametrize("bits", [4, 6])
def test_search_on_the_shifters_grid_beats_rounding(bits):
    found = synthesize_phases(line(u=0.23, bits=bits), PhaseSearch(effort=0.3))
    codes = np.angle(found.weights) * 2**bits / (2 * np.pi)
    np.testing.assert_allclose(codes, np.rint(codes), atol=1e-9)
    free, grid, plain = (
        sidelobe_db(w, beam=0.23) for w in (found.continuous, found.weights, found.rounded)
    )
    assert free <= grid < plain - 0.1


def test_simultaneous_beams_of_oriented_elements_on_a_dome():
    layout = rings([1.1, 0.85, 0.45], [14, 11, 5], [0.3, 0.75, 1.05]).facing_outward()
    directions = from_theta_phi(np.radians([35, 45]), np.radians([0, 160]))
    null = Window("theta-phi", (1.2, 1.2), (1.5, 1.5))
    beams = Beams(directions, Cone(0.55), simultaneous=True, nulls=(null,))
    patterns = IdenticalElements(layout, FREQUENCY, Cosine(1, 1))
    problem = PhaseProblem([patterns], beams, np.ones(30), PhaseLimits(-45, max_imbalance_db=0.2))
    weights = synthesize_phases(problem, PhaseSearch(effort=0.1)).weights
    found, plain = (
        levels(patterns, problem, w) for w in (weights, np.exp(1j * problem.progressive_phases))
    )
    assert found.null_depths_db.max() <= -45
    assert np.ptp(10 * np.log10(found.gains)) <= 0.2
    assert efficiency(layout, FREQUENCY, weights, directions) >= 0.3
    assert found.sidelobe_db() < plain.sidelobe_db() - 2


def test_elements_that_are_turned_over_are_brought_into_step():
    class Dipole:
        source = "test"

        def field(self, directions):
            return np.tile([1.0 + 0j, 0], (len(directions), 1))

    problem = line()
    layout = replace(problem.layout, rotations=np.pi * (np.arange(20) % 2))
    problem = replace(problem, models=[IdenticalElements(layout, FREQUENCY, Dipole())])
    weights = synthesize_phases(problem, QUICK).weights
    assert sidelobe_db(weights * (-1) ** np.arange(20)) < -16.35


@pytest.mark.parametrize("null", [(0.05, 0.05), (0.1, 0.3), (-0.9, 0.8)])
def test_null_that_reaches_into_a_main_lobe_is_refused(null):
    with pytest.raises(InputError, match=r"nulls\[0\].*inside the main lobe of beam 0"):
        line(nulls=[null], null_depth_db=-40)


SCALES = (1.0, 0.92, 1.08)


def over_a_band(problem):
    models = [replace(problem.models[0], frequency=scale * FREQUENCY) for scale in SCALES]
    return replace(problem, models=models)


def band_power(weights, u):
    """|AF|² (frequencies, directions) of a line that is half a wavelength apart at the centre."""
    phases = np.pi * np.multiply.outer(np.outer(SCALES, u), np.arange(len(weights)))
    return np.abs(np.exp(1j * phases) @ weights) ** 2


@pytest.mark.parametrize("bits", [None, 7])
def test_the_efficiency_and_the_nulls_hold_at_every_frequency_of_a_band(bits):
    limits = {"min_efficiency": 0.62, "null_depth_db": -35, "bits": bits}
    problem = line(16, 0.2, 0.5, [(-0.3, -0.3)], **limits)
    u = np.append(np.linspace(-1, 0.3, 4000), np.linspace(0.7, 1, 1000))
    found, narrow = (synthesize_phases(p, QUICK).weights for p in (over_a_band(problem), problem))
    beam, null = band_power(found, [0.5, -0.3]).T
    assert beam.min() / 16**2 >= 0.62
    assert 10 * np.log10(null / beam).max() <= -35
    assert band_power(narrow, [0.5]).min() / 16**2 < 0.62
    judged = Samples.of(over_a_band(problem), 1.0).judge(np.angle(found))
    worst = (band_power(found, u).max(axis=1) / beam).max()
    assert judged.sidelobe_db == pytest.approx(10 * np.log10(worst), abs=0.005)


def test_the_gain_loss_and_the_imbalance_hold_at_every_frequency_of_a_band():
    aims = np.array([-0.1, 0.5])
    problem = over_a_band(line(16, 0.18, aims, max_gain_loss_db=1.5, max_imbalance_db=0.8))
    gains = band_power(synthesize_phases(problem, QUICK).weights, aims)
    alone = [band_power(np.exp(-1j * np.pi * u * np.arange(16)), [u])[:, 0] / 2 for u in aims]
    assert 10 * np.log10(np.transpose(alone) / gains).max() <= 1.5
    assert np.ptp(10 * np.log10(gains), axis=1).max() <= 0.8


def test_a_band_is_sampled_for_its_highest_frequency():
    problem = over_a_band(line())
    assert problem.step == replace(problem, models=problem.models[2:]).step < line().step


@pytest.mark.parametrize("symmetry", ["none", "even"])
def test_a_port_that_is_not_driven_changes_nothing(symmetry):
    single = line(12, 0.2, 0.2, min_efficiency=0.8, symmetry=symmetry, bits=6)
    model = replace(single.models[0], layout=single.layout.with_ports(2))
    dual = replace(single, models=[model], amplitudes=np.tile([0.0, 1.0], 12))
    expected, found = (synthesize_phases(each, QUICK).weights for each in (single, dual))
    assert not found[::2].any()
    assert abs(found[1::2] @ np.exp(0.2j * np.pi * np.arange(12))) ** 2 / 12**2 >= 0.8
    assert sidelobe_db(found[1::2], 0.2, 0.2) <= sidelobe_db(expected, 0.2, 0.2) + 0.2
