"""Printed elements of a user's own, and what is refused as a patch."""

import runpy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import shapely
from patches import FREQUENCY, LAMBDA, PATCH, SUBSTRATE, board_with, error_db, simulate

from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import BROADSIDE, from_uv
from beamwright.elements.artwork import Artwork
from beamwright.elements.patch import Substrate
from beamwright.elements.printed import Patch, PrintedElement
from beamwright.em.openems.matching import isolated_board, match_feed, simulate_isolated
from beamwright.em.openems.whole_array import mirror_of, simulate_ports
from beamwright.errors import InputError

SIDE = 4.2e-3


@pytest.fixture(scope="module")
def element(examples):
    return runpy.run_path(str(examples / "custom_element.py"))["TriangularPatch"](SIDE, SUBSTRATE)


def slotted(width):
    """A square with a slot of `width` wavelengths cut into each of its two sides."""
    slots = shapely.box([-1, 0.07], -width / 2, [-0.07, 1], width / 2)
    metal = shapely.box(-0.14, -0.14, 0.14, 0.14) - shapely.union_all(slots)
    return replace(PATCH, outline=LAMBDA * shapely.get_coordinates(metal)[:-1])


def resonance(patch, quality):
    return simulate_isolated(isolated_board(patch, FREQUENCY, quality), simulate).resonance


def test_the_examples_triangle_resonates_where_the_cavity_model_has_it(element):
    """f = 2c / (3a√ε), with the side a widened by the fringing of a disc of the same area."""
    height, permittivity = SUBSTRATE.thickness, SUBSTRATE.permittivity
    ratio = np.pi * SIDE * np.sqrt(np.sqrt(3) / (4 * np.pi)) / (2 * height)
    side = SIDE * np.sqrt(1 + (np.log(ratio) + 1.7726) / (ratio * permittivity))
    expected = 2 * SPEED_OF_LIGHT / (3 * side * np.sqrt(permittivity))
    assert isinstance(element, PrintedElement)
    assert resonance(element.geometry(FREQUENCY), "fine") == pytest.approx(expected, rel=0.02)


def test_the_triangles_probe_is_matched_along_its_axis(element):
    matched = match_feed(element.geometry(FREQUENCY), FREQUENCY, simulate)
    assert matched.patch.feed[0] == 0
    assert abs(matched.reflection(FREQUENCY)) < 0.2


def test_the_example_runs_and_two_triangles_have_the_gain_of_two_patches(examples, capsys):
    runpy.run_path(str(examples / "custom_element.py"), run_name="__main__")
    assert 7.5 < float(capsys.readouterr().out.split()[-2]) < 10.5


def test_a_triangle_is_mirrored_only_in_its_own_axis(element):
    triangle, pair = element.geometry(FREQUENCY), [[-0.3, 0], [0.3, 0]]
    assert mirror_of(board_with(pair, triangle)).images.tolist() == [1, 0]
    assert mirror_of(board_with(pair, replace(triangle, feed=(-5e-4, 0)))) is None


def test_triangles_that_point_opposite_ways_are_images_of_each_other(element):
    board = board_with([[-0.3, 0], [0.3, 0]], element.geometry(FREQUENCY), [0, np.pi])
    response = simulate_ports(board, simulate)
    s, patterns = response.scattering.at(FREQUENCY), response.at(FREQUENCY)
    first, second = (patterns.element_fields(from_uv([0, a * 0.5], [0, a * 0.3])) for a in (1, -1))
    assert s[0, 0] == pytest.approx(s[1, 1], abs=0.01)
    assert error_db(first[..., 0], -second[..., 1]) < -35
    along_x, along_y = np.abs(patterns.element_fields(BROADSIDE[None])[0, :, 0])
    assert along_x < 0.1 * along_y
    assert all(check.passed for check in response.checks)
    artwork = Artwork.of("", board.patch, board.layout, board.bounds)
    assert artwork.patches[1] == pytest.approx(-artwork.patches[0])
    assert artwork.feeds[1] == pytest.approx(-artwork.feeds[0])


def test_triangles_may_interlock_but_not_overlap(element):
    triangle, centres = element.geometry(FREQUENCY), [[0, 0], [0.3, 0.115]]
    assert len(board_with(centres, triangle, [0, np.pi]).scene(np.ones(2)).ports) == 2
    with pytest.raises(InputError, match="Two patches touch"):
        board_with([[0, 0], [0.2, 0]], triangle).scene(np.ones(2))


def test_slots_lower_the_resonance_by_as_much_on_two_meshes():
    coarse, fine = (resonance(slotted(0.055), quality) for quality in ("draft", "standard"))
    assert coarse == pytest.approx(fine, rel=0.02)
    assert fine < 0.92 * FREQUENCY


def test_a_slot_that_the_mesh_would_close_is_refused():
    with pytest.raises(InputError, match="narrower than a mesh cell"):
        board_with([[0, 0]], slotted(0.01)).scene(np.ones(1))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Substrate(0, 2.2), "thickness is 0"),
        (lambda: Substrate("0.5 mm", 2.2), "in metres"),
        (lambda: Substrate(5e-4, 0.5), "permittivity of at least 1"),
        (lambda: Substrate(5e-4, 2.2, np.nan), "loss tangent"),
        (lambda: Patch(-3e-3, SUBSTRATE), "size is -0.003"),
        (lambda: Patch((3e-3,) * 3, SUBSTRATE), "size is"),
        (lambda: Patch(3e-3, 2.2), "no Substrate"),
        (lambda: Patch(3e-3, SUBSTRATE, shape="square"), "no shape 'square'"),
        (lambda: Patch(3e-3, SUBSTRATE, polarization="v"), "x, y, rhcp, lhcp, dual"),
        (lambda: Patch(3e-3, SUBSTRATE, feed="best"), "matched"),
        (lambda: Patch(3.15, SUBSTRATE).geometry(FREQUENCY), "check the units"),
        (lambda: Patch(3e-3, SUBSTRATE).geometry(28.5), "check the units"),
        (lambda: Patch(3e-3, Substrate(0.5, 2.2)).geometry(FREQUENCY), "thicker than the patch"),
        (lambda: Patch(3e-3, SUBSTRATE, feed=1.45e-3).geometry(FREQUENCY), "off the patch"),
        (lambda: Patch(3e-3, SUBSTRATE, pin_diameter=0).geometry(FREQUENCY), "diameter is 0"),
        (lambda: replace(PATCH, outline=PATCH.outline[:2]), "three or more corners"),
        (lambda: replace(PATCH, feed=(0, 0, 0)), r"as \(x, y\)"),
        (lambda: replace(PATCH, outline=PATCH.outline[[0, 2, 1, 3]]), "crosses itself"),
        (lambda: replace(PATCH, outline=PATCH.outline + 7e-4), "far from its centroid"),
        (lambda: replace(slotted(0.055), feed=(0.1 * LAMBDA, 0)), "off the patch"),
        (lambda: replace(PATCH, further_feeds=(PATCH.feed,)), "two probes touch"),
        (lambda: replace(PATCH, cavity_radius=3e-3), "a cavity takes one probe"),
        (lambda: board_with([[0, 0]], replace(PATCH, outline=1e3 * PATCH.outline)).cell, "units"),
    ],
)
def test_what_is_no_patch_is_refused_with_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_importing_solvers_and_file_formats_loads_no_library_for_files():
    code = (
        "import sys, beamwright.em.openems.solvers, beamwright.em.coupling.solver, "
        "beamwright.files.patterns.sets, beamwright.files.artwork, beamwright.files.touchstone; "
        "print({'skrf', 'h5py', 'ezdxf'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
