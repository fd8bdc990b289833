import json
import math

import numpy as np
import pytest
import skrf
import typer
from api.stored import unpack

import beamwright as bw
from beamwright.cli.terminal import conclude
from beamwright.codesign.verdict import Requirement
from beamwright.flows import launch
from beamwright.reports.page import Report, render

MET = Requirement("Gain loss", 0.2, "at most", 1.0, "dB", "analytic", "beam 0 at 28 GHz")
MISSED = Requirement("Old", -9.0, "at most", -20.0, "dB", "analytic", "beam 3 at 29 GHz", "Mask")
UNCHECKED = Requirement("Yield", math.nan, "at least", 90.0, "%", "none", "no builds were drawn")


@pytest.fixture
def stored(tmp_path):
    return unpack(tmp_path)


@pytest.fixture
def pair(stored):
    return stored / "results/pair"


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def test_a_folder_of_format_1_opens_whole(pair):
    result = bw.load_result(str(pair))
    assert result.passed and "pass: 3 of 3 met" in repr(result)
    assert all(each.label == each.name for each in (*result.requirements, *result.figures))
    quarter = bw.wavelength(28e9) / 4
    assert result.layout.xy == pytest.approx(np.array([[-quarter, 0], [quarter, 0]]))
    assert np.angle(result.weights.values[1, 0], deg=True) == pytest.approx([162.6845, 119.9627])
    assert result.network == skrf.Network(str(pair / "array.s2p"))
    [patterns] = result.patterns
    assert (patterns.frequency, len(patterns.layout)) == (28e9, 2)
    # 2 W through 10 K/W, 1 mm of copper and 3000 W/m²K, all on 12 mm by 12 mm.
    face = 25 + 2 / 144e-6 / 3000
    assert result.chips["junction_c"] == pytest.approx([face + 2e-3 / 390 / 144e-6 + 20])
    assert result.temperature_field.point_data["temperature_c"].min() == pytest.approx(face)
    assert result.points is None and result.table("analysis.csv") is None


def test_a_cache_entry_of_format_1_is_reused(stored, monkeypatch):
    monkeypatch.setenv("BEAMWRIGHT_CACHE", str(stored / "cache"))
    new = launch.run_stage(bw.read_campaign(stored / "pair.toml"), "simulate", stored / "new", 1)
    runs = new.summary["fullwave"]
    assert (runs["runs_executed"], runs["runs_reused"]) == (0, 1)
    assert new.network == bw.load_result(stored / "results/pair").network
    assert new.chips is None and new.temperature_field is None


def test_a_limit_that_the_first_release_skipped_is_not_checked(stored):
    folder = stored / "results/skipped"
    result = bw.load_result(folder)
    assert result.summary["verdict"] == "pass"
    assert (result.verdict, result.passed) == ("not checked", False)
    assert [(each.limit, each.met) for each in result.requirements] == [(-5, None)]

    nulls = {"nulls": [{"u": 0.9}], "null_depth": "−40 dB"}
    edit_summary(folder, lambda summary: summary["campaign"]["beams"].update(nulls))
    assert [each.limit for each in bw.load_result(folder).requirements] == [-5, -40]


@pytest.mark.parametrize("met", [True, False, None])
def test_a_value_that_json_cannot_hold_keeps_its_verdict(pair, met):
    edit_summary(pair, lambda summary: summary["requirements"][1].update(value=None, met=met))
    result = bw.load_result(pair)
    assert result.requirements[1].met is met and result.passed is (met is True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda summary: summary.pop("requirements"),
        lambda summary: summary.update(generator="another program"),
        lambda summary: summary.update(format_version="one"),
        lambda summary: summary["requirements"][0].update(value="high"),
        lambda summary: summary["requirements"][0].update(bound="near"),
        lambda summary: summary["figures"].append(7),
    ],
)
def test_a_damaged_summary_is_named(pair, damage):
    edit_summary(pair, damage)
    with pytest.raises(bw.InputError, match=r"summary\.json"):
        bw.load_result(pair)


def test_a_folder_that_is_no_result_is_named(tmp_path):
    for folder in (tmp_path, tmp_path / "absent"):
        with pytest.raises(bw.InputError, match="not a result folder"):
            bw.load_result(folder)


@pytest.mark.parametrize(
    ("part", "name"),
    [
        ("layout", "layout.csv"),
        ("weights", "weights.csv"),
        ("network", "array.s2p"),
        ("patterns", "patterns.h5"),
        ("chips", "chips.csv"),
        ("temperature_field", "thermal.vtu"),
    ],
)
def test_a_file_that_is_cut_short_or_lost_is_named(pair, part, name):
    content = (pair / name).read_bytes()
    (pair / name).write_bytes(content[: 2 * len(content) // 3])
    with pytest.raises(bw.InputError, match=name):
        getattr(bw.load_result(pair), part)
    (pair / name).unlink()
    with pytest.raises(bw.InputError, match=name):
        getattr(bw.load_result(pair), part)


def test_a_later_runs_design_does_not_appear_under_an_earlier_verdict(pair):
    result = bw.load_result(pair)
    edit_summary(pair, lambda summary: summary["provenance"].update(finished="later"))
    with pytest.raises(bw.InputError, match="has changed"):
        assert result.layout


@pytest.mark.parametrize(
    ("requirements", "whole", "status", "words"),
    [
        ((MET,), True, 0, ["Pass"]),
        ((MET, UNCHECKED), True, 3, ["not checked", "no builds were drawn"]),
        ((MET, UNCHECKED), False, 0, ["not checked", "no builds were drawn"]),
        ((MISSED, UNCHECKED), False, 3, ["Not met", "Mask", "beam 3 at 29 GHz", "not checked"]),
    ],
)
def test_terminal_and_report_pass_only_what_was_checked_and_met(
    tmp_path, capsys, requirements, whole, status, words
):
    exit_code = 0
    try:
        conclude(bw.Outcome(tmp_path, requirements, (), (), {}), whole)
    except typer.Exit as stop:
        exit_code = stop.exit_code
    assert exit_code == status
    for text in ("".join(capsys.readouterr()), render(Report("title", requirements))):
        assert all(word in text for word in words)
        assert ("Pass" in text) == ("Pass" in words)
