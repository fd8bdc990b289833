"""The full-wave stages from campaign to result folder."""

import json
import tomllib
from importlib.resources import files

import numpy as np
import pytest
from patches import LAMBDA, campaign_content

from beamwright.arrays.levels import measure_beams, worst_sidelobe_db
from beamwright.campaign import parse_campaign, read_campaign
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.files.patterns.hdf5 import read_patterns_h5
from beamwright.files.touchstone import read_touchstone
from beamwright.flows import pipeline

BEAMS = {"directions": [{"u": 0.2}], "main_lobe_radius": 0.62}
PLACED = {"elements": 8, "min_spacing": "0.5 lambda", "aperture": {"square": "1.3 lambda"}}


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def execute(content, folder):
    return pipeline.execute(parse_campaign(content), "run", folder, Context(workers=1))


@pytest.fixture(scope="module")
def loop(examples, tmp_path_factory):
    content = campaign_content(
        array=PLACED,
        beams=BEAMS,
        layout={"effort": 0.05},
        # Four rounds refine each search. A search alone may find nothing better, by chance.
        fullwave={"quality": "draft", "verification": "standard", "rounds": 4, "effort": 0.2},
        phases={"max_gain_loss": "0.5 dB", "effort": 0.3},
        thermal=tomllib.loads((examples / "demo.toml").read_text(encoding="utf-8"))["thermal"],
    )
    return content, execute(content, tmp_path_factory.mktemp("loop") / "out")


def test_the_loop_lowers_the_simulated_sidelobe_and_keeps_its_best_round(loop):
    summary = loop[1].summary
    feedback, verified = summary["feedback"], summary["verification"]
    levels = [each["model"]["snap_corrected_sidelobe_db"] for each in feedback["rounds"]]
    assert feedback["kept_round"] == np.argmin(levels)
    assert feedback["after_db"] < feedback["before_db"] - 0.5
    assert verified["sidelobe_db"] < verified["coupling_blind"]["sidelobe_db"] - 0.5
    assert "standard mesh" in verified["source"]
    assert summary["figures"][0]["value"] == verified["sidelobe_db"]
    assert summary["verdict"] == "pass"


def test_the_files_give_the_level_that_the_summary_states(loop):
    content, outcome = loop
    rows = table(outcome.folder / "weights.csv")
    weights = rows["amplitude"] * np.exp(1j * np.radians(rows["phase_deg"]))
    (patterns,) = read_patterns_h5(outcome.folder / "patterns.h5")
    levels = measure_beams(patterns, parse_campaign(content).beams.beams(), weights[None])
    stated = outcome.summary["phases"]["sidelobe_db"]
    assert worst_sidelobe_db(levels) == pytest.approx(stated, abs=1e-3)
    assert patterns.layout.min_spacing > 0.4999 * LAMBDA
    assert np.abs(patterns.layout.xy).max() < 0.6501 * LAMBDA
    assert read_touchstone(outcome.folder / "array.s8p").matrices.shape[1:] == (8, 8)
    assert table(outcome.folder / "chips.csv")["x_mm"] == pytest.approx(
        table(outcome.folder / "layout.csv")["x_mm"]
    )
    assert table(outcome.folder / "clusters.csv")["chip_x_mm"] == pytest.approx(
        table(outcome.folder / "layout.csv")["x_mm"]
    )
    written = set(json.loads((outcome.folder / "summary.json").read_text())["files"])
    assert {"thermal.vtu", "report.html", "model.xml", "board.dxf", "board.kicad_mod"} <= written


def test_a_second_run_simulates_nothing_and_gives_the_same_design(loop, tmp_path):
    content, first = loop
    second = execute(content, tmp_path / "again")
    assert second.summary["fullwave"]["runs_executed"] == 0
    assert second.summary["fullwave"]["runs_reused"] == first.summary["fullwave"]["runs_executed"]
    for name in ("layout.csv", "weights.csv"):
        assert (second.folder / name).read_bytes() == (first.folder / name).read_bytes()


def test_imported_patterns_are_reoptimized_within_a_move_and_without_openems(
    loop, tmp_path, monkeypatch
):
    folder = loop[1].folder
    monkeypatch.setenv("BEAMWRIGHT_OPENEMS_PYTHON", str(tmp_path / "absent"))
    content = {
        "frequency": "28.5 GHz",
        "array": {"positions": str(folder)},
        "element": {
            "kind": "imported",
            "patterns": str(folder / "patterns.h5"),
            "touchstone": str(folder / "array.s8p"),
        },
        "beams": BEAMS | {"directions": [{"v": -0.3}]},
        "layout": {"max_move": "0.05 lambda", "effort": 0.05},
    }
    outcome = execute(content, tmp_path / "moved")
    before, after = (table(each / "layout.csv") for each in (folder, outcome.folder))
    moves = np.hypot(after["x_mm"] - before["x_mm"], after["y_mm"] - before["y_mm"])
    assert 0.01 < moves.max() / (1e3 * LAMBDA) < 0.0501
    feedback = outcome.summary["feedback"]
    assert feedback["after"]["sidelobe_db"] < feedback["before"]["sidelobe_db"] - 0.3
    assert "fitted coupling model" in feedback["after"]["source"]


def test_rings_are_calibrated_on_a_line(tmp_path):
    content = campaign_content(
        array={"lattice": {"size": [3, 1], "pitch": "0.6 lambda"}},
        fullwave={"quality": "draft", "rings": "auto"},
    )
    fullwave = execute(content, tmp_path / "out").summary["fullwave"]
    assert [step["rings"] for step in fullwave["ring_calibration"]] == [1, 2, 3, 4]
    assert fullwave["rings"] == 2  # one ring leaves the far end out for either end element
    assert "2-ring model" in fullwave["source"]


def lattice(pitch, size=2):
    return {"lattice": {"size": [size, size], "pitch": pitch}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"array": lattice("0.29 lambda")},
            "element.size: the patches of elements 0 and . overlap",
        ),
        ({"array": PLACED | {"min_spacing": "0.35 lambda"}, "layout": {}}, "can overlap"),
        ({"array": PLACED | {"elements": 30}, "layout": {}}, "30 elements do not fit"),
        ({"fullwave": {"board": "0.8 lambda"}}, "fullwave.board: the patches reach its edge"),
        ({"array": lattice("0.6 lambda", 100)}, "fullwave.max_cells: .* above the limit"),
        ({"fullwave": {"max_cells": 1000}}, "fullwave.max_cells"),
        ({"fullwave": {"quality": "fine", "verification": "draft"}}, "must be finer"),
        (
            {"fullwave": {"qualty": "fine"}},
            "fullwave: unknown key 'qualty'. Did you mean 'quality'",
        ),
        ({"fullwave": {"board": 5}}, "fullwave.board: 5 has no unit"),
        ({"beams": BEAMS | {"directions": [{"u": 0.9, "v": 0.9}]}}, "outside the visible disc"),
        ({"element": {"kind": "cosine"}}, "element.kind: openEMS cannot simulate"),
        (
            {"element": campaign_content()["element"] | {"feed": "2 mm"}},
            "the probe is off the patch",
        ),
        ({"band": ["10 GHz", "30 GHz"]}, "band: one run covers"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(tables, message):
    content = campaign_content(**{"array": lattice("0.5 lambda"), "beams": BEAMS} | tables)
    with pytest.raises(InputError, match=rf"campaign\.toml: .*{message}"):
        pipeline.check(parse_campaign(content))


def test_check_estimates_the_flagship(examples):
    lines = "\n".join(pipeline.check(read_campaign(examples / "codesign-64.toml")))
    assert "up to 64 openEMS runs on the standard mesh" in lines
    assert "on the finer mesh" in lines


def test_the_demo_is_the_starter_file(examples):
    starter = files("beamwright.campaign") / "starter.toml"
    assert starter.read_bytes() == (examples / "demo.toml").read_bytes()
