from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings, strategies as st

from beamwright.arrays.quantities import wavelength
from beamwright.elements.patch import Substrate, quality_factor
from beamwright.elements.spline_patch import ShapeSpace, height_for, resonant_radius
from beamwright.errors import InputError

FREQUENCY = 28e9
LAMBDA = wavelength(FREQUENCY)
SPACE = ShapeSpace(
    FREQUENCY,
    Substrate(0.1 * LAMBDA, 3.5),
    0.49 * LAMBDA,
    0.04 * LAMBDA,
    0.045 * LAMBDA,
    0.025 * LAMBDA,
)
GENE = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)


@settings(max_examples=150)
@given(st.data(), st.sampled_from([6, 8, 16]), st.floats(0.36, 1.0), st.floats(0.01, 0.066))
def test_any_genes_give_a_patch_that_can_be_built(data, points, cell, probe):
    space = replace(SPACE, control_points=points, cell=cell * LAMBDA, pin_diameter=probe * LAMBDA)
    genes = data.draw(st.lists(GENE, min_size=points + 5, max_size=points + 5))
    element = space.decode(np.array(genes))
    metal, feed = shapely.Polygon(element.patch.outline), shapely.Point(element.feed)
    assert metal.is_valid
    assert metal.contains(feed.buffer(element.pin_diameter / 2))
    assert np.hypot(*element.feed) + element.coax.outer_radius <= element.cavity_radius * (1 + 1e-9)
    gap = element.cavity_radius - np.linalg.norm(element.patch.outline, axis=1).max()
    assert gap >= space.gap * (1 - 1e-9)
    assert 2 * element.cavity_radius + space.wall <= space.cell * (1 + 1e-9)
    assert shapely.distance(metal.exterior, shapely.points(element.control_points)).max() < 1e-12


def test_the_circular_genes_give_the_resonant_circle():
    element = SPACE.decode(SPACE.circular(0.5))
    radii = np.linalg.norm(element.patch.outline, axis=1)
    assert radii == pytest.approx(resonant_radius(SPACE.substrate, FREQUENCY))
    assert element.feed_angle == pytest.approx(0.5)


def test_what_the_user_fixes_stays_fixed():
    space = replace(SPACE, fixed_height=True, fixed_probe=True, feed_angle=np.pi)
    element = space.decode(np.random.default_rng(0).random(13))
    assert element.substrate.thickness == SPACE.substrate.thickness
    assert element.pin_diameter == SPACE.pin_diameter
    assert element.feed[0] < 0
    assert element.feed[1] == pytest.approx(0, abs=1e-15)


def test_the_resonant_radius_is_that_of_balanis_example():
    # Antenna Theory's circular patch: 10 GHz on 1.588 mm of permittivity 2.2 takes 5.25 mm.
    # The book takes one step of the iteration, which leaves it 1 % high.
    assert resonant_radius(Substrate(1.588e-3, 2.2), 10e9) == pytest.approx(5.25e-3, rel=0.015)


def test_the_height_gives_the_bandwidth_of_a_resonator():
    height = height_for(0.05, -9.5424, 3.5, FREQUENCY)  # a VSWR of 2
    quality = quality_factor(Substrate(height, 3.5), FREQUENCY)
    assert quality == pytest.approx(1 / (0.05 * np.sqrt(2)), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "key"), [({"cell": 0.3 * LAMBDA}, "pitch"), ({"pin_diameter": LAMBDA / 8}, "pin")]
)
def test_what_cannot_fit_is_refused(change, key):
    with pytest.raises(InputError, match=key):
        replace(SPACE, **change)
