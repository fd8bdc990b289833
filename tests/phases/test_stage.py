import tomllib

import numpy as np
import pytest
from jobs import designed, judged, summary_of
from typer.testing import CliRunner

from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns
from beamwright.arrays.scattering import Scattering
from beamwright.campaign import parse_campaign
from beamwright.campaign.job import design_of
from beamwright.cli import app
from beamwright.codesign.phases import problems
from beamwright.elements.analytic import Cosine
from beamwright.errors import InputError, SolverError
from beamwright.execution.context import Context
from beamwright.files.beam_table import shifter_codes
from beamwright.flows import pipeline

CONTEXT = Context(workers=1)
LINE = """
frequency = "28 GHz"
array.lattice = { size = [12, 1], pitch = "0.5 lambda" }
beams.main_lobe_radius = 0.18
"""
BROADSIDE = LINE + "beams.directions = [{ u = 0 }]\n"
QUICK = "phases.effort = 0.01\n"


def campaign(text):
    return parse_campaign(tomllib.loads(text))


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_table_yield_and_sinr_from_campaign_to_files(tmp_path):
    text = """
    beams.sector = { u = [-0.4, 0.4] }
    beams.max_sidelobe = "-12 dB"
    phases.bits = 4
    phases.channel_power = "10 dBm"
    phases.table.size = [5, 1]
    phases.tolerances = { phase = "10 deg", builds = 200, min_yield = 0.999 }
    phases.users = { count = 2, drops = 50 }
    """
    outcome = pipeline.execute(campaign(LINE + QUICK + text), "phases", tmp_path / "out", CONTEXT)
    table, levels = (read(outcome.folder / f"beam_{name}.csv") for name in ("table", "levels"))
    np.testing.assert_allclose(levels["u"], np.linspace(-0.4, 0.4, 5), atol=1e-12)

    # A chip that loads the codes forms the beams that the figures describe.
    waves = np.exp(2j * np.pi * table["code"] / 16).reshape(5, 12)
    field = np.sum(waves * np.exp(1j * np.pi * np.outer(levels["u"], np.arange(12))), axis=1)
    np.testing.assert_allclose(levels["gain_dbi"], 10 * np.log10(abs(field) ** 2 / 12), atol=1e-6)
    np.testing.assert_allclose(levels["eirp_dbm"], 10 + 20 * np.log10(abs(field)), atol=1e-6)

    summary = outcome.summary
    assert summary["beam_table"]["sidelobe_db"] < summary["beam_table"]["rounded_sidelobe_db"]
    low, high = summary["yield"]["share_interval_95"]
    assert 0 < low < summary["yield"]["share"] < high < 1
    assert [item.name for item in outcome.requirements if not item.met] == ["Yield"]
    assert summary["sinr"]["design"]["sinr_db"]["p99"] <= 10 + 10 * np.log10(12)


def test_depth_out_of_reach_delivers_the_best_design_and_exits_3(tmp_path):
    nulls = 'beams.nulls = [{ u = [0.25, 0.9] }]\nbeams.null_depth = "-90 dB"\n'
    (tmp_path / "c.toml").write_text(BROADSIDE + QUICK + nulls)
    arguments = ["phases", str(tmp_path / "c.toml"), "--out", str(tmp_path / "out")]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 3
    waves = np.exp(1j * np.radians(read(tmp_path / "out" / "weights.csv")["phase_deg"]))
    field = np.exp(1j * np.pi * np.outer(np.linspace(0.25, 0.9, 5000), np.arange(12))) @ waves
    depth = 20 * np.log10(abs(field).max() / abs(waves.sum()))
    assert depth < -20
    assert abs(waves.sum()) ** 2 / 144 >= 0.6
    assert f"Shallowest null is {depth:.2f} dB" in result.stderr
    assert f"misses by {depth + 90:.3g}" in result.stderr


def test_embedded_patterns_are_compared_with_uncoupled_phases_and_blindness_is_flagged():
    asked = campaign(BROADSIDE + QUICK + 'element.kind = "cosine"')
    design = design_of(asked)
    neighbours = np.eye(12, k=1) + np.eye(12, k=-1)
    matrix = 0.3 * neighbours + np.diag(0.2j * np.cos(np.arange(12)))
    grid = AngularGrid.regular(np.radians(3), np.pi / 2)
    alone = IdenticalElements(design.layout, 28e9, Cosine(1, 1))
    fields = alone.element_fields(grid.directions().reshape(-1, 3)) @ (np.eye(12) + matrix)
    embedded = EmbeddedPatterns(
        design.layout, 28e9, grid, fields.reshape(*grid.shape, 1, 12), "test"
    )
    scattering = Scattering(np.array([28e9]), matrix[None], "test")
    result = designed(asked, response=ArrayResponse((embedded,), scattering))
    summary, weights = summary_of(asked, result, "phases"), result.weights.values[0, 0]
    assert summary["sidelobe_db"] < summary["uncoupled"]["sidelobe_db"] - 0.3
    reflection = 20 * np.log10(np.abs(matrix @ weights).max())
    assert summary["beams"][0]["active_reflection_db"] == pytest.approx(reflection)
    assert "scan blindness" in judged(asked, result).warnings[0]


def test_phases_are_reused_until_what_they_depend_on_changes(monkeypatch):
    first = designed(campaign(BROADSIDE + QUICK)).weights
    monkeypatch.setattr(problems, "synthesize_phases", lambda *_: 1 / 0)
    edited = designed(campaign(BROADSIDE + QUICK + 'phases.channel_power = "1 W"'))
    np.testing.assert_array_equal(edited.weights.values, first.values)
    with pytest.raises(ZeroDivisionError):
        designed(campaign(BROADSIDE + QUICK), element=Cosine(3, 3))


def test_closed_form_alone_forms_the_beams():
    text = """
    beams.directions = [{ u = -0.5 }, { u = 0.25 }]
    beams.simultaneous = true
    phases.method = "single-coordinate"
    phases.weights = { beams = [1, 1], balance = 1, nulls = 0, sidelobes = 0.1 }
    """
    (waves,) = designed(campaign(LINE + text)).weights.at(28e9)
    fields = np.exp(1j * np.pi * np.outer([-0.5, 0.25], np.arange(12))) @ waves
    assert abs(fields).min() > 0.55 * 12


def test_codes_count_up_for_a_lead_or_for_a_lag():
    waves = np.exp(1j * np.radians([0, 45, -45, 359]))
    assert shifter_codes(waves, 3).tolist() == [0, 1, 7, 0]
    assert shifter_codes(waves, 3, "lag").tolist() == [0, 7, 1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('beams.nulls = [{ u = 0.1 }]\nbeams.null_depth = "-40 dB"', "inside the main lobe"),
        ("beams.sidelobe_region = { u = [-0.1, 0.1] }", "covers the whole sidelobe region"),
        ("phases.table.size = 3", "phases.table: this needs a sector"),
        ("phases.users = { count = 9, sector = { u = [0, 0.2] } }", "phases.users: .*no room"),
        ("phases.tolerances.min_yield = 0.9", "no level for a build to meet"),
        ("phases.sweeps = 5", 'needs method = "single-coordinate"'),
        ('phases.solver = "scipy"', "solves no cones"),
        (
            'array.taper = { kind = "taylor", sidelobes = "-30 dB" }\nphases.min_efficiency = 0.9',
            "the taper alone leaves 0.85",
        ),
        ('array.taper.kind = "taylor"', "needs `sidelobes`"),
        ('array.taper = { kind = "file", file = "absent.csv" }', "array.taper: .*absent.csv"),
    ],
)
def test_bad_campaigns_are_refused_before_any_work(text, message):
    with pytest.raises(InputError, match=message):
        pipeline.check(campaign(BROADSIDE + text), "phases")


def test_missing_solver():
    with pytest.raises(SolverError, match="NOSUCH is not installed"):
        pipeline.check(campaign(BROADSIDE + 'phases.solver = "NOSUCH"'), "phases")
