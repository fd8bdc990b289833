from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from patches import cavity_patch
from scipy import special

from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.quantities import total_power, wavelength
from beamwright.arrays.sampled import AngularGrid
from beamwright.elements.patch import Coax, Substrate
from beamwright.elements.spline_patch import ShapeSpace, SplinePatch
from beamwright.em.modal.array import ModalArray
from beamwright.em.modal.cavity import CoaxialAperture
from beamwright.em.modal.element import scatterer
from beamwright.em.modal.moments import mutual_admittance

FREQUENCY = 28e9
LAMBDA = wavelength(FREQUENCY)
SPACE = ShapeSpace(FREQUENCY, Substrate(1.1e-3, 3.5), 0.49 * LAMBDA, 0.43e-3, 0.48e-3, 0.27e-3)
LOPSIDED = [1.3, 1.4, 1.4, 1.6, 1.5, 1.4, 1.0, 1.1]
SKY = AngularGrid.regular(np.radians(3), np.pi / 2)
RING = ModalArray(
    ((0, 0), *((x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y)),
    (0.49 * LAMBDA, 0.65 * LAMBDA),
    2.5e-3,
    (FREQUENCY,),
    tuple(map(tuple, SKY.directions().reshape(-1, 3).tolist())),
)


def impedances(element, frequencies):
    reflection = scatterer(element, np.array(frequencies), element.cavity_radius).reflection
    return 50 * (1 + reflection) / (1 - reflection)


@settings(max_examples=15)
@given(st.lists(st.floats(0, 1), min_size=13, max_size=13))
def test_what_no_port_takes_back_is_radiated(genes):
    (waves,), (fields,) = RING.solve(SPACE.decode(np.array(genes)))
    radiated = total_power(fields) @ SKY.solid_angles().ravel() / (4 * np.pi)
    assert radiated + total_power(waves) == pytest.approx(1, abs=0.005)


def test_a_mirrored_element_has_mirrored_couplings_and_the_other_hand():
    element = cavity_patch(LOPSIDED, 0.6, angle=0.4)
    image = cavity_patch([LOPSIDED[0], *LOPSIDED[:0:-1]], 0.6, angle=-0.4)
    ((waves,), (fields,)), ((mirrored,), (other,)) = RING.solve(element), RING.solve(image)
    order = [RING.places.index((x, -y)) for x, y in RING.places]
    assert mirrored[order] == pytest.approx(waves, abs=1e-3)
    assert other[0] == pytest.approx(fields[0] * [1, -1], abs=1e-3)
    assert abs(fields[0, 1]) > 0.1


@pytest.mark.parametrize("distance", [0.3, 0.5, 1.2])
def test_two_small_slots_couple_as_magnetic_dipoles(distance):
    # Balanis, Antenna Theory: the mutual impedance of short dipoles, side by side and in line.
    k, x = 0.01, 2 * np.pi * distance
    admittance = mutual_admittance(np.array([x / k, 0]), k)
    along_x, along_y = 0, len(admittance) // 2
    delay = 1j * np.exp(-1j * x) / x**3
    ratio = admittance[along_x, along_x] / admittance[along_y, along_y]
    side_by_side, in_line = 1.5 * (x**2 - 1j * x - 1) * delay, 3 * (1 + 1j * x) * delay
    assert ratio == pytest.approx(side_by_side / in_line, rel=1e-3)


def test_a_disc_in_a_wide_cavity_resonates_as_in_balanis_example():
    # 10 GHz on 1.588 mm of permittivity 2.2 takes a radius of 5.25 mm, by a formula that is
    # meant for thinner substrates.
    circle = cavity_patch([5.25] * 8, 2.0).control_points
    disc = SplinePatch(circle, (2e-3, 0), Coax(0.15e-3), Substrate(1.588e-3, 2.2), 11e-3)
    frequencies = np.linspace(9e9, 11e9, 41)
    peak = frequencies[impedances(disc, frequencies).real.argmax()]
    assert peak == pytest.approx(10e9, rel=0.05)


def test_at_low_frequency_a_thin_patch_is_kirchhoffs_capacitor():
    radius, height, frequency = 1.5e-3, 0.15e-3, 1e9
    disc = replace(cavity_patch([1.5] * 8, 0.5, 0.1), substrate=Substrate(height, 1.0))
    fringing = 2 * height / (np.pi * radius) * (np.log(np.pi * radius / (2 * height)) + 1.7726)
    expected = 8.8542e-12 * np.pi * radius**2 / height * (1 + fringing)
    found = -1 / (2 * np.pi * frequency * impedances(disc, [frequency])[0].imag)
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("order", [0, 1])
def test_nothing_happens_where_the_closed_cavity_would_resonate(order):
    """The modes' poles must cancel those of the closed forms, or a spike shows."""
    element = cavity_patch(LOPSIDED, 0.6, 0.6, loss_tangent=0.0)
    pole = special.jn_zeros(order, 1)[0] * SPEED_OF_LIGHT / (2 * np.pi * 2.5e-3 * np.sqrt(3.5))
    below, near, above = scatterer(
        element, pole * np.array([0.998, 1.00001, 1.002]), 2.5e-3
    ).reflection
    assert near == pytest.approx((below + above) / 2, abs=0.002)


@pytest.mark.parametrize(("ratio", "product"), [(2.0, 2.031), (3.0, 2.056), (4.0, 2.055)])
def test_the_lines_first_higher_mode_has_the_cutoff_of_marcuvitz_table(ratio, product):
    assert CoaxialAperture(0.0, 1.0, ratio).cutoff * (1 + ratio) == pytest.approx(
        product, abs=0.003
    )
