import numpy as np
import pytest

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT
from beamwright.arrays.directions import from_theta_phi, ludwig3_basis
from beamwright.em.openems.outputs import Face, far_field

K = 2 * np.pi
MOMENT, PLACE = np.array([0.3, 1j, 0.5]), np.array([0.1, -0.05, 0.02])
DIRECTIONS = from_theta_phi(np.linspace(0, np.pi, 40), np.linspace(0, 20, 40))
EXACT = (
    -1j * K * FREE_SPACE_IMPEDANCE / (4 * np.pi) * (ludwig3_basis(DIRECTIONS) @ MOMENT)
) * np.exp(1j * K * DIRECTIONS @ PLACE)[:, None]


def dipole_face(lines, normal):
    """The exact near field of a current element."""
    offsets = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1) - PLACE
    r = np.linalg.norm(offsets, axis=-1, keepdims=True)
    unit, near = offsets / r, 1 / (1j * K * r)
    wave = 1j * K * np.exp(-1j * K * r) / (4 * np.pi * r)
    radial = unit * (unit @ MOMENT)[..., None]
    electric = (radial - MOMENT) + (3 * radial - MOMENT) * (near + near**2)
    magnetic = np.cross(MOMENT, unit) * (1 + near)
    return Face(lines, normal, FREE_SPACE_IMPEDANCE * wave * electric, wave * magnetic)


def error_with(half_sizes, samples):
    faces = []
    for axis in range(3):
        for side in (-1, 1):
            lines = [np.linspace(-half, half, samples) for half in half_sizes]
            lines[axis] = np.array([side * half_sizes[axis]])
            faces.append(dipole_face(lines, side * np.eye(3)[axis]))
    return np.abs(far_field(faces, SPEED_OF_LIGHT, DIRECTIONS) - EXACT).max() / np.abs(EXACT).max()


@pytest.mark.parametrize("half_sizes", [(0.5, 0.4, 0.3), (1.0, 1.2, 0.6)])
def test_a_dipoles_far_field_does_not_depend_on_where_it_is_sampled(half_sizes):
    assert error_with(half_sizes, 81) < 2e-3


def test_the_transform_converges_with_second_order():
    coarse, fine = (error_with((0.6, 0.5, 0.4), samples) for samples in (21, 41))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)
