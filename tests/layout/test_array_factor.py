"""Every way in which a beam is summed, against the sum written out."""

import numpy as np
import pytest

from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import from_theta_phi, from_uv, ludwig3_basis
from beamwright.arrays.layout import Layout, lattice, rings
from beamwright.arrays.patterns import IdenticalElements
from beamwright.elements.analytic import Isotropic

RANDOM = np.random.default_rng(0)
SCATTERED = RANDOM.uniform(-9, 9, (60, 3))
LATTICE = lattice((9, 6), (0.5, 0.7))
LAYOUTS = {
    "irregular": Layout.at(SCATTERED[:, :2]),
    "raised": Layout.at(SCATTERED * (1, 1, 0) + (0, 0, 0.3)),
    "volume": Layout.at(SCATTERED),
    "thinned lattice": Layout.at(LATTICE.positions[5:] + np.array([0, 0, 0.2])),
    "line": lattice((40, 1), (0.5, 0.5)),
    "two ports": LATTICE.with_ports(2),
    "rotated": Layout.at(LATTICE.xy, np.arange(54) % 3),
    "conformal": rings([1, 2], [5, 9], [0.5, 0]).facing_outward(),
}
AXIS = np.linspace(-0.7, 0.7, 23)
DIRECTIONS = {
    "grid": from_uv(AXIS[:, None], AXIS[3:]).reshape(-1, 3)[7:],
    "cut": from_uv(AXIS, 0.1),
    "sphere": from_theta_phi(*RANDOM.uniform(0, 3, (2, 900))),
    "none": np.empty((0, 3)),
}


class ShortDipole:
    source = "test"

    def field(self, directions):
        return ludwig3_basis(directions)[..., 0].astype(complex)


@pytest.mark.parametrize("directions", DIRECTIONS.values(), ids=DIRECTIONS)
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_a_beam_of_dipoles_is_the_sum_of_their_fields(layout, directions):
    weights = np.random.default_rng(1).normal(size=(len(layout), 2)) @ (1, 1j)
    terms = np.exp(2j * np.pi * directions @ layout.positions.T) * weights
    expected = np.einsum("mpi,mi->mp", ludwig3_basis(directions), terms @ layout.frames()[..., 0])
    field = IdenticalElements(layout, SPEED_OF_LIGHT, ShortDipole()).beam(weights)(directions)
    assert field.shape == expected.shape
    np.testing.assert_allclose(field, expected, rtol=0, atol=1e-12)


def test_the_exact_nulls_of_a_lattice_are_deeper_than_250_db():
    patterns = IdenticalElements(lattice((16, 16), (0.5, 0.5)), SPEED_OF_LIGHT, Isotropic())
    nulls = np.arange(1, 6) / 8
    for directions in (from_uv(nulls, nulls / 3), from_uv(nulls[:, None], AXIS).reshape(-1, 3)):
        assert np.abs(patterns.beam(np.ones(256) / 256)(directions)).max() < 10 ** (-250 / 20)
