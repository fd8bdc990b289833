import numpy as np
import pytest

from beamwright.arrays.beams import Beams, steering_weights
from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import from_uv
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import total_power
from beamwright.arrays.regions import UvEllipse, Window
from beamwright.arrays.sinr import draw_users, regular_counterpart, sinr
from beamwright.arrays.tapers import chebyshev
from beamwright.arrays.tolerances import Tolerances, built_levels, built_power, draw_builds
from beamwright.elements.analytic import Isotropic
from beamwright.errors import InputError

FREQUENCY = SPEED_OF_LIGHT
LINE = IdenticalElements(lattice((32, 1), (0.5, 0.5)), FREQUENCY, Isotropic())
BEAMS = Beams(from_uv([0.0], 0), UvEllipse(0.25, 0.25))


def monte_carlo(weights, tolerances, count):
    builds = draw_builds(tolerances, 32, count, seed=0)
    return built_levels(LINE, BEAMS, weights + 0j, tolerances, builds)


@pytest.mark.parametrize(
    ("tolerances", "variance"),
    [
        (Tolerances(phase=0.05), 0.05**2),
        (Tolerances(amplitude_db=0.5), (0.5 / 8.686) ** 2),
        (Tolerances(position=0.01), (2 * np.pi * 0.01) ** 2),
        (Tolerances(dead=0.02), 0.02),
    ],
)
def test_mean_sidelobe_is_the_classical_floor(tolerances, variance):
    """Under a −90 dB taper only the errors radiate, with the gain σ² of an isotropic scatterer."""
    levels = monte_carlo(chebyshev(32, -90), tolerances, 2000)
    assert levels.mean_sidelobe_gain == pytest.approx(variance, rel=0.08)
    assert levels.predicted_sidelobe_gain == pytest.approx(variance, rel=0.025)


def test_closed_form_holds_for_large_errors_too():
    levels = monte_carlo(np.ones(32), Tolerances(0.5, 2.0, 0.05, 0.1), 2000)
    assert levels.mean_sidelobe_gain == pytest.approx(levels.predicted_sidelobe_gain, rel=0.02)


def test_perfect_builds_have_the_nominal_level():
    np.testing.assert_allclose(
        monte_carlo(chebyshev(32, -30), Tolerances(), 3).sidelobe_db, -30, atol=1e-3
    )


def test_build_radiates_like_the_array_with_its_errors():
    builds, directions = (
        draw_builds(Tolerances(0.2, 1, 0.1, 0.1), 32, 1, 0),
        from_uv([0.1, 0.6], 0.3),
    )
    moved = Layout.at(LINE.layout.positions + builds.shifts[0])
    field = IdenticalElements(moved, FREQUENCY, Isotropic()).beam(builds.channels[0])(directions)
    power = built_power(LINE, np.ones(32, complex), builds, directions)[:, 0]
    np.testing.assert_allclose(power, total_power(field), rtol=1e-4)


def test_sinr_of_two_users_follows_the_dirichlet_kernel():
    gaps = np.array([1 / 16, 0.1])
    users = from_uv(np.column_stack([[0.2, 0.2], 0.2 + gaps]), 0)
    leak = (np.sin(16 * np.pi * gaps) / np.sin(np.pi * gaps / 2)) ** 2 / 32
    ratios = sinr(LINE, lambda at: steering_weights(LINE.layout, at, FREQUENCY), users, 10.0)
    np.testing.assert_allclose(ratios, np.tile(32 / (leak + 0.1), (2, 1)).T)


def test_users_stay_in_the_sector_and_apart():
    sector = Window("azimuth-elevation", (-1, 1), (-0.25, 0.25))
    users = draw_users(sector, 4, 200, 0.3, seed=0)
    assert sector.contains(users).all()
    gaps = np.linalg.norm(users[:, :, None, :2] - users[:, None, :, :2], axis=-1)
    assert (gaps + np.eye(4)).min() >= 0.3
    with pytest.raises(InputError, match="no room for 30 users"):
        draw_users(sector, 30, 10, 0.3, seed=0)


def test_regular_counterpart_is_a_half_wave_square():
    scattered = Layout.at(np.random.default_rng(0).uniform(-3, 3, (16, 2)))
    regular = regular_counterpart(scattered, FREQUENCY)
    np.testing.assert_allclose(regular.positions, lattice((4, 4), (0.5, 0.5)).positions)
