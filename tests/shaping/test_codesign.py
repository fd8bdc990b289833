import json
from types import SimpleNamespace

import ezdxf
import numpy as np
import pytest
import shapely

from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.quantities import to_db, total_power, wavelength
from beamwright.campaign import parse_campaign
from beamwright.campaign.job import Job
from beamwright.codesign import lattices
from beamwright.codesign.shaping.model import RingModel
from beamwright.em.openems.process import MachineError
from beamwright.errors import InputError, SolverError
from beamwright.execution.context import Context
from beamwright.execution.machines import ThisMachine
from beamwright.files.patterns.hdf5 import read_patterns_h5
from beamwright.files.touchstone import read_touchstone
from beamwright.flows import pipeline

CONTENT = {
    "frequency": "28 GHz",
    "band": ["27.6 GHz", "28.4 GHz"],
    "array": {"lattice": {"size": [4, 2], "pitch": "0.5 lambda"}},
    "element": {
        "kind": "spline-patch",
        "substrate": {"permittivity": 2.2, "loss_tangent": 0.001},
        "feed_angle": "90 deg",
    },
    "beams": {
        "directions": [{"u": 0.0}, {"u": 0.2}],
        "main_lobe_radius": {"u": 0.6, "v": 1.1},
        "max_sidelobe": "-8 dB",
    },
    "fullwave": {"rings": 1, "quality": "draft"},
    "shaping": {
        "min_gain": "3 dBi",
        "max_coupling": "-25 dB",
        "evaluations": 9,
        "confirmations": 4,
        "max_lattices": 1,
    },
    "tiling": {
        "tiles": {"rectangles_up_to": [2, 2]},
        "max_clusters": 5,
        "effort": 0.002,
        "front_points": 0,
    },
}


def campaign_of(**changes):
    """A table's changes are merged into it; None removes it."""
    merged = {
        key: CONTENT.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in changes.items()
    }
    return parse_campaign({k: v for k, v in (CONTENT | merged).items() if v is not None})


class Unreliable:
    """This machine, but its run of the given number raises."""

    slots = 1

    def __init__(self, number, error):
        self.left, self.error = number, error

    def solve(self, *arguments):
        self.left -= 1
        if self.left == 0:
            raise self.error
        return ThisMachine(1).solve(*arguments)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """The loop through openEMS: cut off at its third run, resumed, and with one run crashing."""
    folder = tmp_path_factory.mktemp("codesign") / "out"
    with pytest.raises(MachineError):
        cut_off = Unreliable(3, MachineError("The disk is full."))
        pipeline.execute(campaign_of(), "run", folder, Context(1, machines=cut_off))
    crashing = Unreliable(1, SolverError("openEMS crashed."))
    return pipeline.execute(campaign_of(), "run", folder, Context(1, machines=crashing))


def test_the_search_resumes_and_survives_a_crash(result):
    shaping = result.summary["shaping"]
    assert result.summary["fullwave"]["runs_reused"] == 2
    assert (len(shaping["confirmed"]), shaping["lost"]) == (3, 1)
    assert "Shaping lost 1 candidate(s). openEMS crashed." in result.warnings


def test_the_element_is_the_best_matched_that_was_simulated(result):
    shaping = result.summary["shaping"]
    # How near three runs come to −10 dB hangs on rounding. benchmarks/shaping_level.py holds that.
    each = [one["requirements"]["reflection_db"]["worst"] for one in shaping["confirmed"]]
    assert shaping["requirements"]["reflection_db"]["worst"] < min(min(each) + 1, -6)
    assert min(each) < shaping["start"]["requirements"]["reflection_db"]["worst"]
    assert "draft" in shaping["source"]
    assert "standard" in shaping["verification"]["source"]


def test_the_element_and_the_mask_are_judged_on_the_verification_mesh(result):
    verified = result.summary["shaping"]["verification"]
    judged = {item.name: item for item in result.requirements}
    assert judged["Reflection"].value == verified["requirements"]["reflection_db"]["worst"]
    assert (
        judged["Reflection"].value
        != result.summary["shaping"]["requirements"]["reflection_db"]["worst"]
    )
    assert judged["Reflection"].source == judged["Sidelobe mask"].source == verified["source"]


def test_the_files_bear_the_summary_out(result):
    folder, element = result.folder / "element", result.summary["shaping"]["element"]
    shaping = result.summary["shaping"]["verification"]["requirements"]
    network = read_touchstone(folder / "reflection.s1p")
    reflected = np.abs(network.matrices[:, 0, 0]) ** 2
    worst = to_db(reflected[np.abs(network.frequencies - 28e9) < 0.4001e9].max())
    assert worst == pytest.approx(shaping["reflection_db"]["worst"], abs=1e-6)

    patterns = read_patterns_h5(folder / "pattern.h5")
    gains = [to_db(total_power(one.beam(np.ones(1))(BROADSIDE[None])))[0] for one in patterns]
    assert min(gains) == pytest.approx(shaping["gain_dbi"]["worst"], abs=0.05)
    for one in patterns:
        radiated = np.sum(total_power(one.values[..., 0]) * one.grid.solid_angles()) / (4 * np.pi)
        accepted = 1 - np.interp(one.frequency, network.frequencies, reflected)
        assert 0.75 * accepted < radiated < 1.02 * accepted  # the neighbours take the rest

    outline = shapely.Polygon(np.loadtxt(folder / "outline.csv", delimiter=",", skiprows=1))
    assert outline.contains(shapely.Point(element["feed_mm"]))
    assert (folder / "array.kicad_mod").read_text().count("thru_hole circle") == 8
    antipad = ezdxf.readfile(folder / "element.dxf").query('CIRCLE[layer=="ANTIPADS"]').first
    assert 2 * antipad.dxf.radius == pytest.approx(element["coax_outer_diameter_mm"])
    assert "ContinuousStructure" in (folder / "rings.xml").read_text()


def test_the_tiles_are_solved_on_the_embedded_pattern(result):
    summary = json.loads((result.folder / "summary.json").read_text())
    assert summary["tiling"]["source"] == summary["shaping"]["verification"]["source"]
    solved = {(one["beam"], one["frequency_ghz"]): one for one in summary["tiling"]["beams"]}
    for one in summary["codesign"]["gains"]:
        gain = solved[one["beam"], one["frequency_ghz"]]["gain_dbi"]
        assert one["gain_dbi"]["embedded"] == pytest.approx(gain, abs=1e-6)
        assert one["gain_dbi"]["isotropic"] <= to_db(8) + 1e-9
        assert 0 < abs(one["gain_dbi"]["stand-alone"] - gain) < 3


def loop(monkeypatch, verdicts, **changes):
    """The pitches that the loop tries when its rounds end so, and the one that it keeps."""
    pitches, verdicts = [], iter(verdicts)

    def scripted(pitch, design, requirements):
        pitches.append(design.lattice.pitch[0] / wavelength(28e9))
        if isinstance(verdict := next(verdicts), Exception):
            raise verdict
        return lattices.Attempt(design.lattice.pitch, design, [] if verdict else ["Limit"])

    job = Job.of(campaign_of(shaping={"max_lattices": 3, "shrink": 0.9}, **changes))
    model = RingModel.of(job.design, job.shaping.fullwave)
    shapes = SimpleNamespace(chosen=SimpleNamespace(genes=None))
    shaped = SimpleNamespace(model=model, element=None, shapes=shapes)
    for stage in ("shape_element", "optimize_tiling"):
        monkeypatch.setattr(lattices, stage, lambda design, *_: design)
    monkeypatch.setattr(lattices, "_judged", scripted)
    monkeypatch.setattr(lattices, "_shaped", lambda _: shaped)
    monkeypatch.setattr(RingModel, "simulate", lambda *_: ["It was not run."])
    kept = pipeline.flowchart(job, Context(1))
    return pitches, kept.lattice.pitch[0] / wavelength(28e9)


@pytest.mark.parametrize(
    ("verdicts", "kept"),
    [
        ([False], 0.5),
        ([True, False], 0.5),
        ([True, True, False], 0.45),
        ([True, True, True], 0.405),
        ([True, True, InputError("too small")], 0.45),
    ],
)
def test_the_loop_keeps_the_last_lattice_that_met_the_spec(monkeypatch, verdicts, kept):
    pitches, found = loop(monkeypatch, verdicts)
    assert pitches == pytest.approx([0.5, 0.45, 0.405][: len(verdicts)])
    assert found == pytest.approx(kept)


def test_with_no_pitch_the_loop_starts_clear_of_grating_lobes(monkeypatch):
    (pitch,), _ = loop(monkeypatch, [False], array={"lattice": {"size": [4, 2]}})
    assert pitch == pytest.approx(3 / 4 * 28 / 28.4 / (1 + 0.2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"array": {"lattice": {"size": [4, 2], "pitch": "0.3 lambda"}}}, "Widen the pitch"),
        ({"array": {"lattice": {"size": [1, 1]}}}, "two elements or more"),
        ({"array": {"lattice": {"size": [4, 2]}}, "beams": None}, "array.lattice.pitch"),
        ({"element": None}, "element.kind"),
        ({"element": {"cavity_height": "5 mm"}}, "element.cavity_height"),
        ({"band": ["20 GHz", "30 GHz"]}, "band: no patch"),
        ({"fullwave": {"rings": 0}}, "fullwave.rings"),
        ({"fullwave": {"max_cells": 1000}}, "fullwave.max_cells"),
        ({"shaping": {"max_coupling": "20 dB"}}, "-20 dB"),
        ({"shaping": {"ellipticity": "60 deg"}}, "45°"),
        ({"shaping": {"ranking": ["gain", "gain"]}}, "ranked twice"),
        ({"layout": {}}, "layout"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        pipeline.check(campaign_of(**changes), "shape")
