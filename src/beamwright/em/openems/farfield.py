"""From the fields on a closed box to the far field, by the equivalence principle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.quantities import FREE_SPACE_IMPEDANCE, Complexes, Floats, wavenumber

_DIRECTIONS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Face:
    """One side of the box. Fields have the shape (x, y, z, 3), one sample thick."""

    lines: Sequence[Floats]
    normal: Floats  # outward
    electric: Complexes
    magnetic: Complexes

    def currents(self) -> Complexes:
        """η₀ J = η₀ n̂ × H and M = −n̂ × E, each times its sample's area: shape (x, y, z, 6)."""
        area = np.einsum("i,j,k->ijk", *map(_trapezoid_weights, self.lines))
        electric = FREE_SPACE_IMPEDANCE * np.cross(self.normal, self.magnetic)
        magnetic = -np.cross(self.normal, self.electric)
        return np.concatenate([electric, magnetic], axis=-1) * area[..., None]


def far_field(faces: Sequence[Face], frequency: float, directions: Floats) -> Complexes:
    """r·E exp(+jkr) = −jk/4π (η₀N − r̂ × L)⊥, as Ludwig-3 components (M, 2).

    N and L are the integrals of J and M times exp(+jk r̂·r). No radius enters.
    """
    k = wavenumber(frequency)
    integrals = np.sum([_radiation_integrals(face, k * directions) for face in faces], axis=0)
    field = integrals[:, :3] - np.cross(directions, integrals[:, 3:])
    return -1j * k / (4 * np.pi) * np.einsum("mpi,mi->mp", ludwig3_basis(directions), field)


def _radiation_integrals(face: Face, wave_vectors: Floats) -> Complexes:
    """The phase separates by axis, so the sum over the longer one is a matrix product."""
    longer, shorter, thin = np.argsort([-len(lines) for lines in face.lines], kind="stable")
    tangential = np.flatnonzero(np.tile(face.normal == 0, 2))
    currents = face.currents()[..., tangential].transpose(longer, shorter, thin, 3)
    matrix = currents.reshape(len(currents), -1).astype(np.complex64)
    integrals = np.zeros((len(wave_vectors), 6), complex)
    for start in range(0, len(wave_vectors), _DIRECTIONS_AT_ONCE):
        block = slice(start, start + _DIRECTIONS_AT_ONCE)
        first, second, third = (
            _phases(wave_vectors[block, axis], face.lines[axis]) for axis in (longer, shorter, thin)
        )
        partial = (first @ matrix).reshape(len(first), -1, len(tangential))
        integrals[block, tangential] = (second[:, None] @ partial)[:, 0] * third
    return integrals


def _phases(wavenumbers: Floats, lines: Floats) -> Complexes:
    # Single precision is what openEMS stores, and its sine and cosine are many times faster.
    angles = np.outer(wavenumbers, lines).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


def _trapezoid_weights(lines: Floats) -> Floats:
    if len(lines) == 1:
        return np.ones(1)
    steps = np.diff(lines)
    return (np.append(steps, 0) + np.append(0, steps)) / 2
