"""Reading the probes and dumps that a run leaves in its folder."""

from pathlib import Path

import numpy as np

from beamwright.arrays.quantities import FREE_SPACE_IMPEDANCE, Complexes, Floats, total_power
from beamwright.arrays.sampled import AngularGrid
from beamwright.em.openems.farfield import Face, far_field
from beamwright.em.openems.scene import Recording, Scene


def read_recording(scene: Scene, folder: Path, seconds: float) -> Recording:
    ports = range(len(scene.ports))
    voltages, currents = (
        np.array([_mean_of_probes(folder, f"{kind}_{n}") for n in ports])
        for kind in ("voltage", "current")
    )
    grid = AngularGrid.regular(scene.angular_step)
    directions = grid.directions().reshape(-1, 3)
    fields = np.array(
        [
            far_field(read_faces(folder, index), frequency, directions).reshape(*grid.shape, 2)
            for index, frequency in enumerate(scene.frequencies)
        ]
    ) / np.sqrt(FREE_SPACE_IMPEDANCE)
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
        real, imaginary = (
            np.array(file[f"FieldData/FD/f{frequency_index}_{part}"], float)
            for part in ("real", "imag")
        )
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
