"""Beamwright's own pattern file: every port and frequency, described by its attributes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.arrays.directions import spherical_to_ludwig3
from beamwright.arrays.layout import Layout
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns
from beamwright.errors import InputError
from beamwright.files.limits import MAX_PATTERN_SAMPLES, check_count
from beamwright.files.patterns.far_field import FarField, PatternSet, Port, spherical_components
from beamwright.files.text import file_size

_FORMAT = "beamwright-patterns"
_NEWEST_VERSION = 2  # adds the attribute `ports`; a file with one port an element stays version 1
_AXES_WITH_PORTS = "frequency, port (element by element), theta, phi"
_ATTRIBUTES = {
    "format": _FORMAT,
    "format_version": 1,
    "axes": "frequency, element, theta, phi",
    "normalization": "|e_theta|^2 + |e_phi|^2 is realized gain",
    "phase_origin": "array",
    "time_convention": "exp(+j omega t)",
}


def write_patterns_h5(path: Path | str, patterns: Sequence[EmbeddedPatterns]) -> None:
    """`patterns` has one set for each frequency, all of one layout and on one grid."""
    import h5py

    layout, grid = patterns[0].layout, patterns[0].grid
    axes = {
        "frequencies": ([at.frequency for at in patterns], "Hz"),
        "theta": (grid.theta, "rad"),
        "phi": (grid.phi, "rad"),
        "positions": (layout.elements.positions, "m"),
        "rotations": (layout.elements.rotations, "rad"),
    }
    shape = (len(patterns), len(layout), *grid.shape)
    # The newer layout and the checksums make damage to the file show.
    with h5py.File(path, "w", libver=("v110", "v110")) as file:
        file.attrs.update(_ATTRIBUTES | {"source": patterns[0].source})
        if layout.ports > 1:
            file.attrs.update(format_version=2, ports=layout.ports, axes=_AXES_WITH_PORTS)
        for name, (values, unit) in axes.items():
            file.create_dataset(name, data=values, fletcher32=True).attrs["unit"] = unit
        create = partial(file.create_dataset, chunks=(1, 1, *grid.shape), fletcher32=True)
        e_theta, e_phi = create("e_theta", shape, "c8"), create("e_phi", shape, "c8")
        for index, n in np.ndindex(shape[:2]):
            field = spherical_components(patterns[index].values[..., n], grid.phi)
            e_theta[index, n], e_phi[index, n] = field[..., 0], field[..., 1]


def read_patterns_h5(path: Path | str) -> list[EmbeddedPatterns]:
    """Read the embedded patterns that a run wrote to `patterns.h5`.

    Args:
        path: The file.

    Returns:
        One set of patterns for each frequency, in single precision. Each has its `frequency` in
        hertz and a `layout` with one row for each port. Its `element_fields(directions)` gives
        the Ludwig-3 fields, shape (directions, 2, ports), whose squared magnitude is realized
        gain and whose phase is referred to the array's origin.

    Example:
        >>> import tempfile
        >>> from beamwright.files.patterns.hdf5 import write_patterns_h5
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), feed=6e-4)
        >>> board = bw.lattice((2, 1), (5.3e-3, 5.3e-3)), 28.5e9, (), patch.geometry(28.5e9)
        >>> bounds = np.outer([-1, 1], [8e-3, 5e-3])
        >>> response = bw.OpenEMS(quality="draft").solve(bw.Board(*board, bounds))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_patterns_h5(f"{folder}/patterns.h5", response.patterns)
        ...     (patterns,) = bw.read_patterns_h5(f"{folder}/patterns.h5")
        >>> patterns.element_fields(np.array([[0.0, 0.0, 1.0]])).shape
        (1, 2, 2)
    """
    with _opened(Path(path)) as file:
        grid = AngularGrid(file["theta"][()], file["phi"][()])
        layout, frequencies = _layout(file), file["frequencies"][()]
        ports = int(file.attrs.get("ports", 1))
        shape = (len(frequencies), len(layout) * ports, *grid.shape)
        if not all(shape) or {file["e_theta"].shape, file["e_phi"].shape} != {shape}:
            raise ValueError("the fields do not match their axes")
        layout, source, patterns = layout.with_ports(ports), str(file.attrs["source"]), []
        for index, frequency in enumerate(frequencies):
            spherical = np.stack([file["e_theta"][index], file["e_phi"][index]], axis=-1)
            if not np.isfinite(spherical).all():
                raise ValueError("the fields hold NaN or infinity")
            values = np.moveaxis(spherical_to_ludwig3(spherical, grid.phi), 0, -1)
            patterns.append(EmbeddedPatterns(layout, float(frequency), grid, values, source))
        return patterns


def read_layout_h5(path: Path) -> Layout:
    with _opened(path) as file:
        return _layout(file)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    file_size(path)
    try:
        with h5py.File(path, "r") as file:
            _check_format(path, file)
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: the HDF5 file is damaged ({error}). Copy it again.") from None


def read_h5_set(path: Path) -> PatternSet:
    patterns = read_patterns_h5(path)
    layout, grid, ports = patterns[0].layout, patterns[0].grid, []
    for n in range(len(layout)):
        fields = [FarField(p.frequency, grid.theta, grid.phi, p.values[..., n]) for p in patterns]
        ports.append(Port(path, fields, "realized gain"))
    return PatternSet("Beamwright HDF5", ports, "array", layout)


def _check_format(path: Path, file: Any) -> None:
    if file.attrs.get("format") != _FORMAT:
        raise InputError(f"{path}: this HDF5 file is not Beamwright's. Export patterns as text.")
    if file.attrs["format_version"] > _NEWEST_VERSION:
        raise InputError(f"{path}: a newer Beamwright wrote this file. Upgrade to read it.")
    samples = file["e_theta"].size
    check_count(path, samples, MAX_PATTERN_SAMPLES, "pattern samples", "Keep fewer frequencies.")


def _layout(file: Any) -> Layout:
    return Layout.at(file["positions"][()], file["rotations"][()])
