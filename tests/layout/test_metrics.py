import numpy as np
import pytest
from scipy.spatial.distance import cdist

from beamwright.arrays import metrics
from beamwright.arrays.beams import steering_weights
from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import BROADSIDE, from_uv
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.regions import UvEllipse
from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.elements.circular import CircularlyPolarized, SequentialMean, rotated


def directivity(field, direction, diameter):
    return np.sum(abs(field(direction[None])) ** 2) / metrics.radiated_power(field, diameter)


def beam(layout, direction):
    """At a wavelength of one metre."""
    patterns = IdenticalElements(layout, SPEED_OF_LIGHT, Isotropic())
    return patterns.beam(steering_weights(layout, direction, SPEED_OF_LIGHT))


def test_directivity_of_isotropic_elements_has_a_closed_form():
    layout, direction = Layout.at(np.random.default_rng(0).uniform(-3, 3, (20, 2))), from_uv(0.4, 0)
    weights = steering_weights(layout, direction, SPEED_OF_LIGHT)
    radiated = (weights.conj() @ np.sinc(2 * cdist(layout.xy, layout.xy)) @ weights).real
    found = directivity(beam(layout, direction), direction, layout.diameter)
    assert found == pytest.approx(400 / radiated, rel=1e-6)


def test_a_cosine_element_has_its_textbook_figures():
    field = Cosine(2, 2).field
    assert directivity(field, BROADSIDE, 0) == pytest.approx(6)
    assert metrics.beamwidths(field, BROADSIDE, 0) == pytest.approx(np.pi / 2)
    collected = metrics.beam_collection_efficiency(field, BROADSIDE, UvEllipse(0.5, 0.5), 0)
    assert collected == pytest.approx(1 - 0.75**2)


def test_an_even_pattern_is_collected_in_proportion_to_area():
    lobe, direction = UvEllipse(0.3, 0.1), from_uv(0.5, 0.2)
    collected = metrics.beam_collection_efficiency(Isotropic().field, direction, lobe, 0)
    assert collected == pytest.approx(0.03)


def test_a_scanned_line_has_its_textbook_beamwidth():
    layout, direction = lattice((40, 1), (0.5, 0.5)), from_uv(0.5, 0)
    along, _ = metrics.beamwidths(beam(layout, direction), direction, layout.diameter)
    assert along == pytest.approx(0.886 / 20 / np.cos(np.pi / 6), rel=2e-3)
    assert np.isnan(metrics.beamwidths(beam(layout, BROADSIDE), BROADSIDE, layout.diameter)[1])


def test_a_right_handed_field_turns_from_x_toward_y():
    field = CircularlyPolarized(Isotropic(), "right", 3.0).field(BROADSIDE[None])[0]
    now, later = field.real, (field * np.exp(0.1j)).real
    assert now[0] * later[1] - now[1] * later[0] > 0
    assert metrics.axial_ratio_db(field) == pytest.approx(3.0)
    right, left = metrics.circular_components(field)
    assert left / right == pytest.approx(((10**0.15 - 1) / (10**0.15 + 1)) ** 2)


@pytest.mark.parametrize("hand", ["right", "left"])
def test_four_turned_linear_elements_make_a_circular_wave_at_half_the_gain(hand):
    linear = CircularlyPolarized(Isotropic(), hand, 300.0)
    powers = metrics.circular_components(SequentialMean(linear, 4, hand).field(BROADSIDE[None])[0])
    assert powers == pytest.approx((0.5, 0) if hand == "right" else (0, 0.5))


def test_turning_about_z_agrees_with_the_general_rotation():
    element = CircularlyPolarized(Cosine(1, 4), "left", 5.0)
    directions = from_uv(*np.random.default_rng(0).uniform(-0.7, 0.7, (2, 20)))
    general = IdenticalElements(Layout.at([(0, 0)], 0.8), 1e9, element).element_fields(directions)
    assert rotated(element, directions, 0.8) == pytest.approx(general[..., 0])
