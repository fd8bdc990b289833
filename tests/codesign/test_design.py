"""The design as a value: what each change drops, and what it refuses to hold."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import beamwright as bw
from beamwright.arrays.beams import Beams, Weights
from beamwright.arrays.directions import from_uv
from beamwright.arrays.layout import Lattice, Layout, lattice
from beamwright.arrays.regions import UvEllipse, Window
from beamwright.arrays.response import Check
from beamwright.codesign import steps
from beamwright.codesign.design import Design
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.phases.problems import PhaseSettings
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.thermal.assembly import ThermalSettings
from beamwright.codesign.tiling.front import TilingSettings
from beamwright.elements.analytic import Cosine
from beamwright.elements.patch import Substrate
from beamwright.elements.printed import Patch
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.files.patterns.hdf5 import read_patterns_h5
from beamwright.files.patterns.imported import ImportedArray
from beamwright.files.result_tables import read_weights
from beamwright.optimizers.phases.synthesis import PhaseSearch
from beamwright.reports.delivery import chapters_of, deliver
from beamwright.thermal.stack import Layer, Plate

ONE = Context(workers=1)
LINE = lattice((8, 1), (5e-3, 5e-3))
BEAMS = Beams(from_uv([0.0], [0.0]), UvEllipse(0.3, 0.3))
DESIGN = Design(30e9, Cosine(1, 1), LINE, BEAMS)
LIMITS = Requirements(max_sidelobe_db=-12, max_clusters=6, max_junction_c=125)
QUICK = PhaseSettings(search=PhaseSearch(effort=0.01))
BASE = Plate("heatsink", (0.06, 0.02), (Layer(0.003, 170, 170),), 500)


def states(design, limits=LIMITS):
    return [item.met for item in steps.evaluate(design, limits).requirements]


@pytest.fixture(scope="module")
def finished():
    dominoes = TilingSettings(rectangles_up_to=(2, 1), effort=0.002, front_points=0)
    chips = ThermalSettings((BASE,), (3e-3, 3e-3), 1.0, tolerance=0.05)
    tiled = steps.optimize_tiling(DESIGN, LIMITS, dominoes, ONE)
    return steps.solve_thermal(tiled.with_response(tiled.model), LIMITS, chips, ONE)


def test_a_new_layout_drops_all_that_came_from_the_old_one(finished):
    assert states(finished) == [True, True, True]
    moved = finished.with_layout(lattice((8, 1), (9.9e-3, 5e-3)))
    assert (moved.weights, moved.response, moved.chips, moved.results) == (None, None, None, ())
    assert states(moved) == [False, False, None]


@pytest.mark.parametrize(
    "change",
    [
        {"layout": lattice((8, 1), 4.9e-3)},
        {"element": Cosine(2, 2)},
        {"band": (30e9, 30e9)},
        {"beams": replace(BEAMS, directions=from_uv(0.01, 0))},
        {"chips": np.zeros((6, 2))},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_field_changed_by_replace_leaves_no_stale_result(finished, change):
    verified = replace(finished, verified=(finished.model.superposed(np.ones((1, 8)), 30e9),))
    changed = replace(verified, **change)
    assert verified.verified and not changed.verified
    assert states(changed)[2] is None
    assert (changed.response is None) == bool(change.keys() & {"layout", "element"})
    assert (changed.weights is None) == ("layout" in change)


def test_a_new_name_or_an_equal_value_drops_nothing(finished):
    stored = pickle.loads(pickle.dumps(replace(finished, name="other")))
    assert states(replace(stored, frequency=30e9, element=Cosine(1, 1))) == [True, True, True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Design(-28e9, layout=LINE), "number of hertz"),
        (lambda: Design(layout=LINE), "number of hertz"),
        (lambda: Beams([0.1, 0.2], 0.3), "unit vectors"),
        (lambda: Beams(from_uv(0, 0), -0.3), "radius above 0"),
        (lambda: states(replace(DESIGN, beams=Beams(from_uv(1, 1), 0.3))), "no unit vector"),
    ],
)
def test_slips_in_python_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_one_direction_one_radius_and_one_pitch_will_do():
    brief = Design(30e9, Cosine(1, 1), lattice((8, 1), 5e-3), Beams(from_uv(0, 0), 0.3))
    assert (
        steps.evaluate(brief, LIMITS).requirements[0]
        == steps.evaluate(DESIGN, LIMITS).requirements[0]
    )


def test_a_self_check_that_gave_no_number_is_not_hidden_by_one_that_passed():
    checks = [Check("Power", value, 5.0, "%") for value in (1.0, np.nan, 2.0)]
    design = DESIGN.with_response(replace(DESIGN.model, checks=checks))
    assert not steps.evaluate(design, Requirements(max_sidelobe_db=-12)).passed


def test_weights_that_differ_within_a_tile_need_more_controls(finished):
    free = finished.with_weights(Weights(np.array([30e9]), np.hanning(10)[None, None, 1:-1] + 0j))
    assert steps.evaluate(free, LIMITS).requirements[1].value > 6
    assert states(free)[2] is None


def test_stale_parts_cannot_be_put_together(finished):
    with pytest.raises(InputError, match="another layout"):
        DESIGN.with_layout(lattice((8, 1), 6e-3)).with_response(finished.response)
    with pytest.raises(InputError, match=r"Give 1 set\(s\) of 8 ports"):
        DESIGN.with_weights(Weights(np.array([30e9]), np.ones((1, 1, 7), complex)))
    with pytest.raises(InputError, match="no patterns at 29 GHz"):
        steps.evaluate(replace(finished, band=(29e9, 31e9)), LIMITS)


def test_a_null_must_hold_for_the_beams_between_those_of_a_sector():
    """Each listed beam has a null of the array factor at u = 0.9; the beams between have none."""
    sector, null = Window("uv", (-0.1, 0.4), (0, 0)), Window("uv", (0.9, 0.9), (0, 0))
    listed = from_uv([0.15, -0.1, 0.4], [0, 0, 0])
    design = Design(
        29.9792458e9, layout=LINE, beams=replace(BEAMS, directions=listed, nulls=(null,))
    )
    limits = Requirements(null_depth_db=-60)
    assert states(design, limits) == [True]
    scanning = replace(design, beams=replace(design.beams, sector=sector))
    (depth,) = steps.evaluate(scanning, limits).requirements
    u = np.linspace(0.5, 1.0, 2001)
    worst = 20 * np.log10(np.abs(np.sin(4 * np.pi * u) / np.sin(np.pi * u / 2)).max() / 8)
    assert depth.value == pytest.approx(worst, abs=0.01)
    assert "the beam toward u = 0.2" in depth.note


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        (lattice((1, 3), (9.0, 5e-3)), Lattice((1, 3), (5e-3, 5e-3))),
        (Layout.at(LINE.xy[::-1]), None),
        (Layout.at(LINE.xy + 1e-3), None),
        (Layout.at(LINE.xy, rotations=1.0), None),
    ],
)
def test_only_a_centred_lattice_in_its_own_order_is_taken_for_one(layout, expected):
    assert Lattice.of(layout) == expected


def test_two_ports_and_a_band_go_through_the_stages_to_the_files_and_back(tmp_path):
    patch = Patch(3.15e-3, Substrate(0.508e-3, 2.2, 0.0009), polarization="dual", feed=0.6e-3)
    beams = Beams(from_uv([0.2], [0.0]), UvEllipse(0.9, 0.9))
    pair = lattice((2, 1), (5.3e-3, 5.3e-3))
    design = Design(28.5e9, patch, pair, beams, (28e9, 29e9), port_weights=(0, 1))
    limits = Requirements(max_sidelobe_db=-3, max_gain_loss_db=0.2)
    meshes = FullwaveSettings(quality="draft", verification="standard")
    design = steps.simulate_array(design, limits, meshes, ONE)
    design = steps.optimize_phases(design, limits, replace(QUICK, bits=6), ONE)
    before = steps.evaluate(design, limits)
    design = steps.verify(design, limits, meshes, ONE)
    evaluation = steps.evaluate(design, limits)
    assert evaluation.passed
    assert "standard mesh" in evaluation.requirements[0].source
    coarse, fine = ([b.levels.gain_dbi for b in e.analysis.beams] for e in (before, evaluation))
    assert len(fine) == 3 and fine == pytest.approx(coarse, abs=0.3) and fine != coarse

    folder = tmp_path / "out"
    deliver(folder, {"name": "dual"}, [*chapters_of(design, limits, evaluation)], evaluation, {})
    weights = read_weights(folder / "weights.csv")
    assert np.abs(weights.values) == pytest.approx(np.tile([0, 1, 0, 1], (1, 3, 1)))
    assert [each.values.shape[-1] for each in read_patterns_h5(folder / "patterns.h5")] == [4] * 3
    files = ImportedArray(folder / "patterns.h5", 28.5e9, folder / "array.s4p")
    again = Design(28.5e9, files, pair, beams, design.band, weights=weights)
    found = steps.evaluate(again, limits).requirements[0]
    assert (found.value, found.source) == (
        pytest.approx(before.requirements[0].value, abs=0.01),
        "imported",
    )
    with pytest.raises(InputError, match="undo the polarization"):
        steps.optimize_phases(replace(design, port_weights=(1, 1j)), limits, QUICK, ONE)


def test_a_new_taper_is_not_hidden_behind_old_weights():
    weighted = DESIGN.with_weights(Weights(np.array([30e9]), np.ones((1, 1, 8), complex)))
    waves = np.abs(replace(weighted, taper=np.hamming(8)).excitation.values[0, 0])
    assert waves / waves.max() == pytest.approx(np.hamming(8) / np.hamming(8).max())


@pytest.mark.parametrize("key", ["layout", "beams", "weights"])
def test_a_bare_array_is_refused_with_the_class_to_use(key):
    with pytest.raises(InputError, match=f"Give a bw.{key.title()}"):
        replace(DESIGN, **{key: np.ones((8, 2))})


def test_thermal_settings_that_flatter_the_chips_are_told():
    base = bw.Plate("heatsink", (0.05, 0.03), (bw.Layer(0.003, 170, 170),), 500)

    def told(plate, power):
        chips = bw.ThermalSettings((plate,), (3e-3, 3e-3), power, tolerance=0.1)
        design = bw.solve_thermal(DESIGN, Requirements(), chips)
        return " ".join(bw.evaluate(design, Requirements()).warnings)

    assert "no junction resistance" in told(base, 1.0)
    packaged = replace(base, junction_resistance=6.0)
    assert "dissipate nothing" in told(packaged, 0.0)
    assert told(packaged, 1.0) == ""
