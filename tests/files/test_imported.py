"""Imported patterns as the stages see them."""

import numpy as np
import pytest

from beamwright.arrays.beams import steering_weights
from beamwright.arrays.directions import from_theta_phi, from_uv
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.scattering import Scattering
from beamwright.campaign import parse_campaign
from beamwright.campaign.job import design_of
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.files.patterns.hdf5 import write_patterns_h5
from beamwright.files.patterns.hfss import write_ffd_set
from beamwright.files.touchstone import write_touchstone
from beamwright.flows import pipeline

DIRECTIONS = from_theta_phi(*np.random.default_rng(0).uniform(0, (1.5, 6.28), (200, 2)).T)
SQUARE = lattice((2, 2), (0.018, 0.018))
LATTICE = {"lattice": {"size": [2, 2], "pitch": "18 mm"}}


@pytest.fixture
def campaign(tmp_path):
    def make(element, **tables):
        content = {"frequency": "10 GHz", "element": {"kind": "imported", **element}, **tables}
        return parse_campaign(content, tmp_path / "campaign.toml")

    return make


@pytest.mark.parametrize("source", ["ffd/elements.txt", "patterns.h5"])
def test_export_then_import_gives_the_same_beams(irregular_array, campaign, tmp_path, source):
    write_ffd_set(tmp_path / "ffd", irregular_array)
    write_patterns_h5(tmp_path / "patterns.h5", irregular_array)
    design = design_of(campaign({"patterns": source}, band=["10 GHz", "11 GHz"]))
    np.testing.assert_allclose(design.layout.positions, irregular_array[0].layout.positions)
    for exported in irregular_array:
        imported = design.model.at(exported.frequency)
        assert imported.source == "imported"
        for beam in (from_uv(0, 0), from_uv(0.6, -0.35)):
            weights = steering_weights(design.layout, beam, exported.frequency)
            np.testing.assert_allclose(
                imported.beam(weights)(DIRECTIONS), exported.beam(weights)(DIRECTIONS), atol=2e-6
            )


@pytest.mark.parametrize(
    ("suffix", "shared", "keys"),
    [
        ("ffd", False, {}),
        ("ffs", True, {}),
        ("ffe", True, {}),
        ("ffd", True, {"phase_origin": "array"}),
        ("ffs", False, {"phase_origin": "element"}),
    ],
)
def test_position_phase_is_added_once(dipole_writers, dipole, campaign, save, suffix, shared, keys):
    for n, position in enumerate(SQUARE.positions):
        save(f"port{n}.{suffix}", dipole_writers[suffix](position * shared))
    element = {"patterns": f"port*.{suffix}"}
    design = design_of(campaign(element | keys, array=LATTICE))
    phases = position_phases(DIRECTIONS, SQUARE.positions, 10e9)
    fields = design.model.at(10e9).element_fields(DIRECTIONS)
    np.testing.assert_allclose(fields, dipole(DIRECTIONS)[..., None] * phases[:, None], atol=1e-3)
    if keys:
        with pytest.raises(InputError, match=f'Set phase_origin = "{keys["phase_origin"]}"'):
            design_of(campaign(element, array=LATTICE))


def test_the_origin_that_a_cst_file_states_is_used(dipole_writers, dipole, campaign, save):
    for n, position in enumerate(SQUARE.positions):
        save(f"port{n}.ffs", dipole_writers["ffs"](position, origin=(0.004 * n, 0, 0.002)))
    design = design_of(campaign({"patterns": "*.ffs"}, array=LATTICE))
    phases = position_phases(DIRECTIONS, SQUARE.positions, 10e9)
    fields = design.model.at(10e9).element_fields(DIRECTIONS)
    np.testing.assert_allclose(fields, dipole(DIRECTIONS)[..., None] * phases[:, None], atol=1e-3)


def test_ports_follow_their_elements_into_another_order(irregular_array, campaign, save, tmp_path):
    exported, order = irregular_array[0], [3, 0, 4, 1, 2]
    matrix = np.arange(25).reshape(5, 5) / 100 + 0j
    sweep = Scattering(np.array([9e9, 11e9]), np.array([0 * matrix, 2 * matrix]), "x")
    write_touchstone(tmp_path / "a.s5p", sweep)
    write_patterns_h5(tmp_path / "a.h5", [exported])
    save("xy.csv", "x_m,y_m\n" + "".join(f"{x},{y}\n" for x, y in exported.layout.xy[order]))
    element = {"patterns": "a.h5", "touchstone": "a.s5p"}
    design = design_of(campaign(element, array={"positions": "xy.csv"}))
    np.testing.assert_allclose(
        design.model.scattering.at(10e9), matrix[order][:, order], atol=1e-12
    )
    values = design.model.at(10e9).values
    np.testing.assert_allclose(values[:-1], exported.values[:-1, ..., order], atol=1e-6)


def test_moved_elements_take_the_mean_pattern(dipole_writers, dipole, campaign, save):
    for n, position in enumerate(SQUARE.positions):
        save(f"port{n}.ffs", dipole_writers["ffs"](position))
    design = design_of(campaign({"patterns": "*.ffs"}, array=LATTICE))
    patterns = design.with_layout(Layout.at([(0, 0), (0.02, 0)])).model.at(10e9)
    assert patterns.source == "imported, mean element"
    fields = patterns.element_fields(DIRECTIONS)[..., 0]
    np.testing.assert_allclose(fields, dipole(DIRECTIONS), atol=1e-3)


def test_one_pattern_serves_every_element_at_its_incident_power(
    dipole_files, dipole, campaign, save
):
    save("a.ffd", dipole_files["a.ffd"])
    design = design_of(campaign({"patterns": "a.ffd", "incident_power": "4 W"}, array=LATTICE))
    fields = design.model.at(10e9).element_fields(from_uv([0], [0]))
    np.testing.assert_allclose(fields[0].T, [dipole(from_uv(0, 0)) / 2] * 4, atol=1e-4)
    weak = design_of(campaign({"patterns": "a.ffd", "incident_power": "0.25 W"}))
    assert "4 times its incident power" in weak.element.warnings[0]


@pytest.mark.parametrize(
    ("element", "tables", "message"),
    [
        ({"patterns": "a.h5"}, {"frequency": "12 GHz"}, "no pattern at 12 GHz; it holds 10, 11"),
        ({"patterns": "a.h5"}, {"array": LATTICE}, "not where the 5 imported ports are"),
        ({"patterns": "a.h5", "incident_power": "1 W"}, {}, "these files need none"),
        ({"patterns": "a.h5", "touchstone": "a.s1p"}, {}, "has 1 ports for 5 elements"),
        ({"patterns": "ffd/*.ffd"}, {"array": LATTICE}, "5 patterns for 4 elements"),
        ({"patterns": "ffd/*.ffd"}, {}, "element.positions"),
        ({"patterns": "*.ffs"}, {}, "no file matches"),
        ({"patterns": "cut.ffd"}, {}, "covers only part"),
    ],
)
def test_mismatches_are_named(irregular_array, campaign, save, tmp_path, element, tables, message):
    write_patterns_h5(tmp_path / "a.h5", irregular_array)
    write_ffd_set(tmp_path / "ffd", irregular_array[:1])
    save("a.s1p", "# GHz S RI R 50\n10 0.1 0\n")
    save("cut.ffd", "0 90 4\n0 0 1\n" + "1 0 0 0\n" * 4)
    with pytest.raises(InputError, match=message):
        design_of(campaign(element, **tables))


def test_a_touchstone_file_of_another_model_is_noticed(dipole_writers, campaign, save, tmp_path):
    for n, position in enumerate(SQUARE.positions):
        save(f"port{n}.ffs", dipole_writers["ffs"](position))
    job = campaign({"patterns": "*.ffs", "touchstone": "a.s4p"}, array=LATTICE)
    for reflection, expected in ((0, []), (0.5, ["The power balance of port 3 differs"])):
        matrices = np.diag([0, 0, reflection, 0j])[None]
        write_touchstone(tmp_path / "a.s4p", Scattering(np.array([10e9]), matrices, "x"))
        assert [text[:35] for text in design_of(job).element.warnings] == expected


@pytest.mark.usefixtures("blank_page")
def test_tiling_runs_on_embedded_patterns(dipole_writers, campaign, save, tmp_path):
    for n, position in enumerate(lattice((4, 4), (0.015, 0.015)).positions):
        save(f"port{n}.ffs", dipole_writers["ffs"](position))
    job = campaign(
        {"patterns": "*.ffs"},
        array={"lattice": {"size": [4, 4], "pitch": "15 mm"}},
        beams={"directions": [{"u": 0, "v": 0}], "main_lobe_radius": 0.6, "max_sidelobe": "-10 dB"},
        tiling={
            "tiles": {"rectangles_up_to": [2, 1]},
            "max_clusters": 12,
            "front_points": 0,
            "effort": 0.01,
        },
    )
    outcome = pipeline.execute(job, "tile", tmp_path / "out", Context(workers=1))
    assert outcome.passed
    assert "imported" in outcome.requirements[0].source


def test_phase_synthesis_runs_on_an_element_map(irregular_array, campaign, tmp_path):
    write_ffd_set(tmp_path / "ffd", irregular_array[:1])
    beams = {"directions": [{"u": 0.3, "v": 0}], "main_lobe_radius": 0.6}
    job = campaign({"patterns": "ffd/elements.txt"}, beams=beams, phases={})
    outcome = pipeline.execute(job, "phases", tmp_path / "out", Context(workers=1))
    assert outcome.summary["imported"]["phase_origin"] == "element"
    assert {"imported" in figure.source for figure in outcome.figures} == {True}
    assert len((tmp_path / "out" / "weights.csv").read_text().splitlines()) == 1 + 5


def test_hfss_patterns_are_referred_to_their_own_elements(irregular_array, campaign, tmp_path):
    write_ffd_set(tmp_path / "ffd", irregular_array[:1])
    element = {"patterns": "ffd/elements.txt"}
    assert design_of(campaign(element)).element.warnings == []
    wrong = design_of(campaign(element | {"phase_origin": "array"}))
    assert "unlike" in wrong.element.warnings[0]
