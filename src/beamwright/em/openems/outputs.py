"""Reading a run's probes and dumps, and its far field from them by the equivalence principle."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE
from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.quantities import Complexes, Floats, total_power, wavenumber
from beamwright.arrays.sampled import AngularGrid
from beamwright.em.openems.scene import Recording, Scene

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
        along = [_phases(wave_vectors[block, n], face.lines[n]) for n in (longer, shorter, thin)]
        first, second, third = along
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


def read_recording(scene: Scene, folder: Path, seconds: float) -> Recording:
    ports = range(len(scene.ports))
    voltages = np.array([_mean_of_probes(folder, f"voltage_{n}") for n in ports])
    currents = np.array([_mean_of_probes(folder, f"current_{n}") for n in ports])
    grid = AngularGrid.regular(scene.angular_step)
    directions = grid.directions().reshape(-1, 3)
    waves = [
        far_field(read_faces(folder, index), frequency, directions)
        for index, frequency in enumerate(scene.frequencies)
    ]
    fields = np.reshape(waves, (-1, *grid.shape, 2)) / np.sqrt(FREE_SPACE_IMPEDANCE)
    return Recording(
        times=voltages[0, 0],
        voltages=voltages[:, 1],
        current_times=currents[0, 0],
        currents=currents[:, 1],
        far_fields=fields.astype(np.complex64),
        radiated=np.sum(total_power(fields) * grid.solid_angles(), axis=(1, 2)),
        dissipated=np.array([_dissipated(scene, folder, n) for n in range(len(fields))]),
        seconds=seconds,
    )


def read_faces(folder: Path, frequency_index: int) -> list[Face]:
    faces = []
    for number in range(6):
        lines, electric = _read_dump(folder / f"surface_E_{number}.h5", frequency_index)
        _, magnetic = _read_dump(folder / f"surface_H_{number}.h5", frequency_index)
        normal = np.eye(3)[number // 2] * (1 if number % 2 else -1)
        faces.append(Face(lines, normal, electric, magnetic))
    return faces


def _mean_of_probes(folder: Path, name: str) -> Floats:
    """Times and values, shape (2, T)."""
    paths = sorted(folder.glob(f"{name}_*"))
    if not paths:
        raise FileNotFoundError(f"no probe {name}")
    return np.mean([np.loadtxt(p, comments="%", usecols=(0, 1), ndmin=2).T for p in paths], axis=0)


def _read_dump(path: Path, frequency_index: int) -> tuple[list[Floats], Complexes]:
    """The mesh lines, and the spectrum (x, y, z, 3)."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        lines = [np.array(file["Mesh"][axis], float) for axis in "yzx"]
        name = f"FieldData/FD/f{frequency_index}"
        real, imaginary = (np.array(file[f"{name}_{part}"], float) for part in ("real", "imag"))
    # openEMS stores (3, z, y, x), and doubles its spectra to make them one-sided. The worker has
    # rotated the model so that our x, y and z are its y, z and x.
    return lines, (real + 1j * imaginary).transpose(2, 1, 3, 0)[..., [1, 2, 0]] / 2


def _dissipated(scene: Scene, folder: Path, frequency_index: int) -> float:
    """Σ σ|E|² over the edges of the mesh, each with the share of its cells that is dielectric."""
    if scene.dielectric.conductivity == 0:
        return 0.0
    lines, field = _read_dump(folder / "substrate_E.h5", frequency_index)
    after = [np.append(np.diff(axis), 0) for axis in lines]
    around = [(steps + np.roll(steps, 1)) / 2 for steps in after]
    total = 0.0
    for axis in range(3):
        lengths = [after[n] if n == axis else around[n] for n in range(3)]
        total += np.einsum("ijk,i,j,k->", np.abs(field[..., axis]) ** 2, *lengths)
    return scene.dielectric.conductivity * total
