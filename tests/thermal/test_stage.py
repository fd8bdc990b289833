"""The thermal stage from campaign to result folder."""

import copy
import csv
import tomllib
from dataclasses import replace

import meshio
import numpy as np
import pytest
from jobs import designed, judged, summary_of

from beamwright.arrays.beams import Weights, steering_weights
from beamwright.arrays.layout import Layout
from beamwright.campaign import parse_campaign, read_campaign
from beamwright.campaign.job import design_of
from beamwright.campaign.thermal import thermal_settings
from beamwright.codesign.thermal.assembly import assemble
from beamwright.codesign.thermal.stage import ThermalResult
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.flows import pipeline

# The footprint means by Muzychka's series, to 0.005 K.
SERIES = {
    "thermal-four-sources": [96.86, 102.35, 100.12, 99.09],
    "thermal-spreader": [56.05, 59.19],
}
SMALL = {
    "tolerance": 0.02,
    "chips": {"size": "3 mm", "power": "1 W", "junction_to_case": "5 K/W"},
    "heatsink": {
        "size": "24 mm",
        "layers": [{"thickness": "1 mm", "conductivity": "15 W/m/K"}],
        "heat_transfer": "500 W/m^2/K",
    },
}
ARRAY = {"frequency": "30 GHz", "array": {"lattice": {"size": [4, 4], "pitch": "5 mm"}}}


def small(changes, **tables):
    """A campaign with `changes` to dotted keys of [thermal]; None removes a key."""
    content = copy.deepcopy(SMALL)
    for path, value in changes.items():
        *parents, key = path.split(".")
        table = content[parents[0]] if parents else content
        table.pop(key) if value is None else table.update({key: value})
    return parse_campaign({"thermal": content, **tables})


def assembled(campaign, **changes):
    return assemble(replace(design_of(campaign), **changes), thermal_settings(campaign))


def at(*places):
    return [{"x": f"{x} mm", "y": f"{y} mm"} for x, y in places]


def column(folder, name):
    with (folder / "chips.csv").open() as file:
        return np.array([float(row[name]) for row in csv.DictReader(file)])


@pytest.fixture(scope="module")
def outcomes(examples, tmp_path_factory):
    out = tmp_path_factory.mktemp("thermal")
    campaigns = {name: read_campaign(examples / f"{name}.toml") for name in SERIES}
    return {n: pipeline.execute(c, "thermal", out / n, Context(1)) for n, c in campaigns.items()}


@pytest.mark.parametrize("name", SERIES)
def test_reference_cases_are_within_a_thousandth_and_within_the_error(outcomes, name):
    outcome, series = outcomes[name], np.array(SERIES[name])
    misses, summary = np.abs(column(outcome.folder, "junction_c") - series), outcome.summary
    assert (misses <= 1e-3 * (series - 25)).all()
    assert misses.max() + 0.005 <= summary["thermal"]["discretization_error_k"]
    assert summary["thermal"]["heat_imbalance"] < 1e-6
    assert outcome.passed and summary["thermal"]["verdict"] == "pass"


def test_vtu_holds_the_published_field(outcomes):
    folder = outcomes["thermal-four-sources"].folder
    mesh = meshio.read(folder / "thermal.vtu")
    cells, parts = mesh.cells_dict["hexahedron"], mesh.cell_data["part"][0]
    assert mesh.cell_data["temperature_c"][0][parts == 2] == pytest.approx(
        column(folder, "junction_c")
    )
    nodes = np.unique(cells[parts == 0])
    points, values = mesh.points[nodes], mesh.point_data["temperature_c"][nodes]
    centres = np.column_stack([column(folder, "x_mm"), column(folder, "y_mm"), np.zeros(4)])
    nearest = np.linalg.norm(points - centres[:, None], axis=2).argmin(axis=1)
    assert values[nearest] == pytest.approx([97.40, 103.82, 101.28, 99.94], abs=0.1)
    corners = mesh.points[cells[parts == 0]]
    volumes = np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1])
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(50 * 50 * 10)


def test_defaults_are_marked_as_assumptions(outcomes):
    outcome = outcomes["thermal-spreader"]
    assumed = outcome.summary["thermal"]["assumptions"]
    assert assumed["thermal.heatsink.edges"] == "insulated"
    assert "thermal.chips.interface" in assumed and "thermal.ambient" not in assumed
    page = (outcome.folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<td>ASSUMED</td>") == len(assumed)


def test_a_failing_corner_fails_the_run(tmp_path):
    changes = {
        "corners": [{"name": "desert", "ambient": "110 degC"}],
        "transient": {"period": "1 s", "duty": 0.5},
        "chips.placed": at((0, 0)),
    }
    outcome = pipeline.execute(small(changes), "thermal", tmp_path / "out", Context(1))
    summary = outcome.summary["thermal"]
    assert [item.met for item in outcome.requirements] == [True, False]
    assert outcome.summary["verdict"] == summary["verdict"] == "fail"
    assert column(outcome.folder, "margin_k") == pytest.approx([summary["worst_margin_k"]])
    rise = summary["max_junction_c"] - 25
    assert rise / 2 < summary["transient"]["pulsed_peak_c"] - 25 < rise


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"chips.placed": at((0, 0), (8, 0), (6, 2))}, r"chip 1 at \(8, 0\) mm overlaps chip 2"),
        ({"chips.placed": at((0, 0), (0, -11))}, r"heatsink.size: chip 1 .* off the plate by 0.5"),
        ({"heatsink.heat_transfer": None}, "heatsink.heat_transfer: the heat has no path"),
        ({"heatsink": None}, "the heat has no path"),
        ({"chips.power": "-1 W"}, "thermal.chips.power: .*-1"),
        ({"chips.placed": [at((0, 0))[0] | {"power": "-2 W"}]}, r"placed\[0\].power: .*-2"),
        ({"chips.power": None}, "thermal.chips: give exactly one of power, amplifier"),
        ({"chips.junction_to_case": None}, "needs chips.junction_to_case"),
        ({"ambient": "130 degC"}, "not below max_junction"),
        ({"corners": [{"name": "nominal"}]}, "two corners are called 'nominal'"),
        ({"transient": {"duty": 0.5}}, "thermal.transient: pulses need both"),
        ({"constrain_layout": True}, r"thermal.constrain_layout: this needs a \[layout\]"),
        ({}, "thermal.chips.placed: the chips have no positions"),
    ],
)
def test_bad_input_names_the_chip_or_the_key(changes, message):
    with pytest.raises(InputError, match=message):
        pipeline.check(small(changes), "thermal")


@pytest.mark.parametrize(
    ("size", "aperture", "message"),
    [
        ("4 mm", "20 mm", "can overlap"),
        ("3 mm", "22 mm", "edge of array.aperture is off the plate"),
    ],
)
def test_chips_that_will_not_fit_are_refused_before_the_layout(size, aperture, message):
    array = {"elements": 9, "min_spacing": "5 mm", "aperture": {"square": aperture}}
    beams = {"directions": [{"u": 0}], "main_lobe_radius": 0.5}
    changes = {"chips.size": size, "chips.channels": 1}
    with pytest.raises(InputError, match=message):
        pipeline.check(small(changes, frequency="30 GHz", array=array, layout={}, beams=beams))


def test_chips_sit_at_cluster_centres_and_dissipate_what_their_channels_lose():
    amplifier = {"output_power": "20 dBm", "efficiency": 0.2, "overhead": "50 mW"}
    campaign = small({"chips.power": None, "chips.amplifier": amplifier}, **ARRAY)
    chips = assembled(campaign)[0].chips
    assert np.abs(chips.centres) == pytest.approx(np.full((4, 2), 5e-3))
    assert chips.powers == pytest.approx(np.full(4, 4 * 0.45))

    tiled = Layout.at([(0, 0), (4e-3, 0), (8e-3, 0), (-8e-3, 0)], clusters=[0, 0, 0, 1])
    chips = assembled(campaign, layout=tiled)[0].chips
    assert chips.centres[:, 0] == pytest.approx([4e-3, -8e-3])
    assert chips.powers == pytest.approx([3 * 0.45, 0.45])
    moved = np.array([(5e-3, 1e-3), (-7e-3, 0)])
    assert np.array_equal(assembled(campaign, layout=tiled, chips=moved)[0].chips.centres, moved)


@pytest.mark.parametrize(("size", "channels"), [([8, 8], 4), ([6, 4], 8), ([5, 5], 4)])
def test_a_lattice_is_cut_into_blocks_where_they_fit(size, channels):
    array = {"lattice": {"size": size, "pitch": "5 mm"}}
    campaign = small({"chips.channels": channels}, frequency="30 GHz", array=array)
    design, (assembly, feeds) = design_of(campaign), assembled(campaign)
    lengths = np.linalg.norm(design.layout.xy - assembly.chips.centres[feeds], axis=1)
    assert len(assembly.chips) == -(-size[0] * size[1] // channels)
    assert np.bincount(feeds).max() == channels
    assert lengths.max() < (3.6e-3 if size == [8, 8] else 8e-3)


def test_hot_sidelobes_are_those_of_the_drifted_weights():
    """Against the array factor of a line, summed here on a fine grid."""
    changes = {"chips.channels": 1, "heatsink.size": ["60 mm", "8 mm"]}
    campaign = small(
        changes | {"drift": {"gain": "-0.2 dB/K", "phase": "-3 deg/K"}},
        frequency="29.9792458 GHz",
        array={"lattice": {"size": [8, 1], "pitch": "0.5 lambda"}},
        beams={"directions": [{"u": 0}], "main_lobe_radius": 0.33, "max_sidelobe": "-20 dB"},
    )
    layout, taper = design_of(campaign).layout, np.hanning(12)[2:-2]
    waves = taper * steering_weights(layout, np.array([[0, 0, 1.0]]), campaign.frequency)
    design = designed(campaign, weights=Weights(campaign.frequencies, waves[:, None]))
    warming = design.result(ThermalResult).signed.nominal.junctions - 25
    u = np.concatenate([[0], np.linspace(0.33, 1, 4000)])
    phases = np.exp(1j * np.pi * np.outer(u, np.arange(8)))
    drifted = taper * 10 ** (-0.01 * warming) * np.exp(-1j * np.radians(3 * warming))
    cold, hot = (20 * np.log10(np.abs(phases @ weights)) for weights in (taper, drifted))
    reported_cold, reported_hot = summary_of(campaign, design, "thermal")["drift"]
    assert reported_cold["sidelobes_db"] == pytest.approx([cold[1:].max() - cold[0]], abs=0.01)
    assert reported_hot["sidelobes_db"] == pytest.approx([hot[1:].max() - hot[0]], abs=0.01)
    assert reported_hot["gains_db"] - reported_cold["gains_db"] == pytest.approx(hot[0] - cold[0])
    assert "beams.max_sidelobe holds cold but not hot" in judged(campaign, design).warnings[-1]


def test_flagship_is_signed_off_with_its_board(examples):
    content = tomllib.loads((examples / "codesign-64.toml").read_text())
    for stage in ("beams", "layout", "phases"):
        del content[stage]
    campaign = parse_campaign(content)
    xy = (np.indices((8, 8)).reshape(2, -1).T - 3.5) * 5.7e-3
    layout = Layout.at(xy + np.random.default_rng(0).uniform(-1e-3, 1e-3, xy.shape))
    summary = summary_of(campaign, designed(campaign, "thermal", layout=layout), "thermal")
    # With perfect spreading and no board: package, interface, base and fins in series.
    lumped = 25 + 2 * (10 + 1e-4 / 3 / 9e-6) + 128 / 0.046**2 * (0.003 / 390 + 1 / 3000)
    assert summary["max_junction_c"] == pytest.approx(lumped, abs=1.0)
    assert sum(summary["heat_out_w"].values()) == pytest.approx(128, rel=1e-6)
