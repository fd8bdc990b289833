"""Pattern files and arrays of the closed-form dipole."""

import numpy as np
import pytest
from files.dipole import (
    FREQUENCY,
    VOLTS_FOR_1_W,
    cst_azimuth_elevation,
    cst_circular,
    cst_spherical,
    cut,
    decibels,
    dipole_vector,
    ffd,
    ffe,
    ffs,
    table,
)

from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns


@pytest.fixture(scope="session")
def dipole_files():
    """The text of one antenna's file in each format, by file name."""
    return {
        "a.ffd": ffd(),
        "a.ffs": ffs(),
        "volts.txt": cst_spherical("V   ", "V  ", lambda x: x * VOLTS_FOR_1_W / np.sqrt(2)),
        "dbi.txt": cst_spherical("Dir.", "dBi", decibels),
        "ratio.txt": cst_spherical("Dir.", "   ", np.square),
        "circular.txt": cst_circular(ludwig3=False),
        "circular_ludwig3.txt": cst_circular(ludwig3=True),
        "azimuth_elevation.txt": cst_azimuth_elevation(),
        "a.ffe": ffe(),
        "polar.cut": cut(conical=False),
        "conical.cut": cut(conical=True),
        "range.csv": table(),
    }


@pytest.fixture(scope="session")
def dipole_writers():
    """Each takes the dipole's displacement from the phase origin."""
    return {"ffd": ffd, "ffs": ffs, "ffe": ffe}


@pytest.fixture(scope="session")
def dipole():
    """The true Ludwig-3 field at directions (..., 3)."""
    return lambda d: np.einsum("...pi,...i->...p", ludwig3_basis(d), dipole_vector(d))


@pytest.fixture(scope="session")
def irregular_array(dipole):
    """Five unequal dipoles, at 10 and 11 GHz."""
    random, grid = np.random.default_rng(3), AngularGrid.regular(np.radians(6))
    layout = Layout.at(random.uniform(-0.03, 0.03, (5, 2)))
    directions = grid.directions()
    ripple = 1 + 0.2 * directions @ random.normal(size=(3, 5)) * np.exp(1j * np.arange(5))
    own = dipole(directions)[..., None] * ripple[..., None, :] * 0.8
    return [
        EmbeddedPatterns(
            layout,
            f,
            grid,
            own * position_phases(directions, layout.positions, f)[..., None, :],
            "x",
        )
        for f in (FREQUENCY, 1.1 * FREQUENCY)
    ]


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
