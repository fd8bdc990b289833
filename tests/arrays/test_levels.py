import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.signal.windows import chebwin

from beamwright.arrays.array_factor import array_factor_grid, position_phases
from beamwright.arrays.beams import Beams, directions_between, steering_weights
from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import BROADSIDE, from_theta_phi, from_uv, ludwig3_basis
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.levels import efficiency, measure_beams, worst_sidelobe_db
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import to_db, total_power
from beamwright.arrays.regions import Cone, Region, UvEllipse, Window
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns
from beamwright.campaign import read_campaign
from beamwright.elements.analytic import Cosine, Isotropic

ONE_METRE = SPEED_OF_LIGHT
seeds = st.integers(0, 10_000)


class ShortDipole:
    source = "analytic"

    def field(self, directions):
        return np.sqrt(1.5) * ludwig3_basis(directions)[..., 0].astype(complex)


def test_the_regular_8_by_8_array_has_the_published_sidelobe(examples):
    beams = read_campaign(examples / "layout-64-bounded.toml").beams.beams()
    layout = lattice((8, 8), (0.5, 0.5))
    weights = steering_weights(layout, beams.directions, ONE_METRE)
    levels = measure_beams(IdenticalElements(layout, ONE_METRE, Cosine(1, 1)), beams, weights)
    assert worst_sidelobe_db(levels, "broadside") == pytest.approx(-12.8, abs=0.01)


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_a_chebyshev_line_has_its_design_level():
    patterns = IdenticalElements(lattice((1, 20), (0.5, 0.5)), ONE_METRE, Isotropic())
    beams = Beams(BROADSIDE[None], UvEllipse(0.16, 0.16))
    (level,) = measure_beams(patterns, beams, chebwin(20, 30)[None] + 0j)
    assert level.sidelobe_db() == pytest.approx(-30, abs=1e-4)


@given(seeds, st.sampled_from([UvEllipse(0.2, 0.35), Cone(0.3)]), st.booleans())
def test_no_dense_sample_exceeds_the_true_peak(seed, lobe, in_sector):
    rng = np.random.default_rng(seed)
    layout = Layout.at(rng.uniform(-1.5, 1.5, (8, 2)))
    window = Window("uv", (-0.9, 0.8), (-0.3, 0.6)) if in_sector else None
    beams = Beams(from_uv(*rng.uniform(-0.6, 0.6, (2, 1))), lobe, window)
    patterns = IdenticalElements(layout, ONE_METRE, Cosine(1, 2))
    weights = steering_weights(layout, beams.directions, ONE_METRE) / np.sqrt(8)
    (level,) = measure_beams(patterns, beams, weights)
    region = beams.sidelobe_region(layout, beams.directions)
    dense = total_power(patterns.beam(weights[0])(region.samples(0.01))).max()
    assert region.contains(level.sidelobe_direction)
    assert -1e-4 <= to_db(level.sidelobe_gain / dense) <= 0.15


def test_a_beam_points_where_its_weights_say():
    layout, aim = lattice((6, 6), (0.5, 0.5)), from_uv(0.4, -0.2)
    weights = steering_weights(layout, aim, ONE_METRE)
    u = np.linspace(-1, 1, 21)
    factor = np.abs(array_factor_grid(layout.xy, weights, ONE_METRE, u, u))
    assert u[list(np.unravel_index(factor.argmax(), factor.shape))] == pytest.approx([0.4, -0.2])
    assert efficiency(layout, ONE_METRE, weights, aim[None]) == pytest.approx(1)
    # With exp(+jωt), the element nearer to the beam's direction waits.
    assert np.angle(weights[1] / weights[0]) < 0


@pytest.mark.parametrize("element", [Isotropic(), Cosine(1, 1), Cosine(1, 2), Cosine(3, 0.5)])
def test_analytic_elements_radiate_their_incident_power(element):
    grid = AngularGrid.regular(np.radians(0.5))
    gains = total_power(element.field(grid.directions().reshape(-1, 3)))
    assert gains @ grid.solid_angles().ravel() == pytest.approx(4 * np.pi, rel=2e-3)


@given(seeds)
def test_a_turned_element_radiates_as_a_turned_dipole(seed):
    rng = np.random.default_rng(seed)
    normal = from_theta_phi(*rng.uniform(0, 3, 2))
    layout = Layout.at([[0, 0, 0]], rng.uniform(0, 6), normal)
    directions = from_theta_phi(*rng.uniform(0.1, 3, (2, 20)))
    fields = IdenticalElements(layout, ONE_METRE, ShortDipole()).element_fields(directions)
    (frame,) = layout.frames()
    assert frame[:, 2] == pytest.approx(normal)
    assert fields[..., 0] == pytest.approx(np.sqrt(1.5) * ludwig3_basis(directions) @ frame[:, 0])


@pytest.mark.parametrize("pitch", [0.5, 9.0])
def test_sampled_patterns_interpolate_arrays_of_any_size(pitch):
    exact = IdenticalElements(lattice((3, 2), (pitch, pitch)), ONE_METRE, ShortDipole())
    grid = AngularGrid.regular(np.radians(3))
    values = exact.element_fields(grid.directions().reshape(-1, 3)).reshape(*grid.shape, 2, 6)
    sampled = EmbeddedPatterns(exact.layout, ONE_METRE, grid, values, "test")
    directions = Region(Window("uv", (-1, 1), (-1, 1))).samples(0.037)
    weights = position_phases(from_uv(0.3, 0.1), exact.layout.positions, ONE_METRE)
    assert sampled.beam(weights)(directions) == pytest.approx(
        exact.beam(weights)(directions), abs=1e-4
    )


def test_beams_between_lie_in_the_widest_gaps():
    beams = Beams(from_uv([0, -0.6, 0.6], 0), UvEllipse(0.2, 0.2))
    assert sorted(directions_between(beams, 2)[:, 0]) == pytest.approx([-0.3, 0.3])
    assert not len(directions_between(Beams(BROADSIDE[None], UvEllipse(0.2, 0.2)), 2))
