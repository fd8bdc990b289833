import numpy as np
import pytest

from beamwright.elements.patch import PatchGeometry, Substrate, ellipse
from beamwright.em.openems import raster
from beamwright.em.openems.capacitance import Lattice, matched_metal, real_capacitances
from beamwright.em.openems.mesh import choose_cell


def test_the_lattice_gives_kirchhoffs_capacitance_of_a_disc():
    radius, height = 1.0, 0.1
    disc = PatchGeometry(ellipse(2, 2), (0.5, 0), 0.1, Substrate(height, 1.0), "round")
    fringing = 2 * height / (np.pi * radius) * (np.log(np.pi * radius / (2 * height)) + 1.7726)
    expected = np.pi * radius**2 / height * (1 + fringing)
    assert real_capacitances(disc, disc.outline)[0, 0] == pytest.approx(expected, rel=0.04)


def test_a_coarse_drawing_keeps_the_capacitance_that_tunes_the_patch():
    by_area, matched = [], []
    for size in np.random.default_rng(1).uniform(2.4e-3, 3.4e-3, (6, 2)):
        patch = PatchGeometry(ellipse(*size), (0.5e-3, 0), 0.2e-3, Substrate(1e-3, 3.5), "round")
        cell = choose_cell(patch, 28e9, "standard", np.zeros(1), None)
        room = raster.nodes_within(2.5e-3, cell)
        lattice, real = Lattice.of(patch, room, cell), real_capacitances(patch, patch.outline)
        for errors, metal in (
            (by_area, raster.metal_nodes(patch.outline, cell)),
            (matched, matched_metal(patch, patch.outline, room, cell)),
        ):
            errors.append(abs(lattice.capacitances(metal)[1, 1] / real[1, 1] - 1))
    assert np.mean(matched) < np.mean(by_area) / 2
