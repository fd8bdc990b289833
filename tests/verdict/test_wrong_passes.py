"""Campaigns that once passed, or were applied by half, and others of the same kinds.

`scored` holds every requirement and every table against the brute force of the result folder, so
each test adds only what is particular to it.
"""

import re

import h5py
import numpy as np
import pytest
import typer
from patches import campaign_content
from verdict.agreement import assert_agrees, named
from verdict.brute_force import BROADSIDE, Folder, toward
from verdict.draws import HEATSINK

from beamwright.campaign import read_campaign
from beamwright.cli.terminal import conclude
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.flows import pipeline

pytestmark = pytest.mark.filterwarnings("ignore:This window is not suitable")


def lattice(columns, rows, pitch="0.5 lambda", **keys):
    return {"lattice": {"size": [columns, rows], "pitch": pitch}, **keys}


def campaign(beams=None, **tables):
    """A 4 × 4 lattice of cosine elements, whose broadside beam has sidelobes at −13 dB."""
    return {
        "frequency": "28 GHz",
        "array": lattice(4, 4),
        "element": {"kind": "cosine"},
        "beams": {"directions": [{"u": 0}], "main_lobe_radius": 0.5} | (beams or {}),
        **tables,
    }


def missed(summary):
    return [item["label"] for item in summary["requirements"] if item["met"] is False]


def figures(summary, words):
    return [item for item in summary["figures"] if re.search(words, item["label"], re.I)]


LAYOUT, PHASES = {"effort": 0.002}, {"effort": 0.001}
TILING = {
    "tiles": {"rectangles_up_to": [2, 2]},
    "max_clusters": 8,
    "front_points": 0,
    "effort": 0.001,
}
THERMAL = {
    "tolerance": 0.1,
    "chips": {"size": "3 mm", "power": "1 W", "junction_to_case": "10 K/W"},
    "heatsink": HEATSINK,
}
TAPER = {"kind": "chebyshev", "sidelobes": "-22 dB"}
MASK, HOPELESS = {"max_sidelobe": "-5 dB"}, {"max_sidelobe": "-40 dB"}


# A limit holds whichever stages ran.


@pytest.mark.parametrize(
    ("beams", "words"),
    [(HOPELESS, "sidelobe"), ({"nulls": [{"u": 0.75}], "null_depth": "-40 dB"}, "null")],
)
def test_a_campaign_of_heat_alone_is_held_to_its_levels(scored, beams, words):
    summary, _ = scored(campaign(beams, thermal=THERMAL))
    assert [item["met"] for item in named(summary, f"{words}|junction")] == [False, True]


@pytest.fixture
def cosine_patterns(tmp_path):
    """The embedded patterns of an uncoupled 3 × 2 array, written as the manual describes them."""
    theta, phi = np.radians(np.arange(0, 181, 5)), np.radians(np.arange(0, 360, 5))
    wavelength = 299_792_458 / 28e9
    xy = 0.6 * wavelength * (np.mgrid[:3, :2].reshape(2, -1).T - (1, 0.5))
    positions, directions = np.c_[xy, np.zeros(6)], toward("theta", theta[:, None], phi)
    fields = np.exp(2j * np.pi / wavelength * np.moveaxis(directions @ positions.T, -1, 0))
    fields *= np.sqrt(3) * (1 + directions[..., 2]) / 2
    with h5py.File(tmp_path / "array.h5", "w") as file:
        file.attrs.update(format="beamwright-patterns", format_version=1, source="closed form")
        file.update(frequencies=[28e9], theta=theta, phi=phi, positions=positions)
        file.update(e_theta=[fields * np.cos(phi)], e_phi=[-fields * np.sin(phi)])
        file["rotations"] = np.zeros(6)
    return {"kind": "imported", "patterns": "array.h5"}


@pytest.mark.parametrize("layout", [{}, {"layout": LAYOUT | {"max_move": "0.05 lambda"}}])
def test_imported_patterns_are_held_to_the_mask(scored, cosine_patterns, layout):
    beams = HOPELESS | {"directions": [{"u": 0.2}], "main_lobe_radius": 0.7}
    content = campaign(beams, element=cosine_patterns, phases=PHASES, **layout)
    del content["array"]
    summary, _ = scored(content)
    assert named(summary, "sidelobe")[0]["met"] is False


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"keep_out": [{"circle": "1 lambda"}]}, "keep-out"),
        ({"aperture": {"square": "1 lambda"}}, "aperture"),
        ({"aperture": {"circle": "2.1 lambda"}}, "aperture"),
        ({"min_spacing": "0.501 lambda"}, "spacing"),
        ({"spacing_ellipse": ["0.4 lambda", "0.6 lambda"]}, "spacing"),
        ({"rotational_symmetry": 8}, "symmetry"),
        ({"fixed": [["0 mm", "0 mm"]]}, "fixed"),
    ],
)
def test_a_given_lattice_is_held_to_the_rules_of_geometry(scored, rule, words):
    closed_form = {"method": "single-coordinate"}
    summary, _ = scored(campaign(array=lattice(4, 4, **rule), phases=closed_form))
    assert missed(summary) == [item["label"] for item in named(summary, words)] != []


def test_a_lattice_that_just_keeps_every_rule_passes(scored):
    rules = {
        "keep_out": [{"square": "0.5 lambda"}],
        "aperture": {"square": "1.5 lambda"},
        "min_spacing": "0.5 lambda",
        "rotational_symmetry": 4,
        "mirror_symmetry": "both",
    }
    summary, _ = scored(campaign(MASK, array=lattice(4, 4, **rules), phases=PHASES))
    assert summary["verdict"] == "pass"


def test_a_grating_lobe_at_the_top_of_the_band_fails_and_is_placed(scored):
    summary, _ = scored(
        campaign(
            {
                "directions": [{"theta": "55 deg"}],
                "main_lobe_radius": 0.17,
                "max_sidelobe": "-11 dB",
            },
            band=["26.5 GHz", "30 GHz"],
            array=lattice(12, 1),
            element={"kind": "isotropic"},
            phases=PHASES | {"max_gain_loss": "0.1 dB"},
        )
    )
    (mask,) = named(summary, "sidelobe")
    assert mask["met"] is False
    assert "30 GHz" in mask["note"]


def test_a_null_holds_for_every_beam_of_a_sector(scored):
    """The beams at the sector's middle and ends have a null of their own at u = 0.75."""
    beams = {"sector": {"u": [-0.25, 0.25]}, "nulls": [{"u": 0.75}], "null_depth": "-40 dB"}
    content = campaign(beams | {"main_lobe_radius": 0.25}, array=lattice(8, 1), thermal=THERMAL)
    del content["beams"]["directions"]
    summary, folder = scored(content)
    assert folder.null_depth_db() < -100
    assert missed(summary) == ["Shallowest null"]


def test_simultaneous_beams_are_referred_to_the_weakest_whatever_the_reference(scored):
    beams = MASK | {"directions": [{"u": -0.4}, {"u": 0.5}], "simultaneous": True}
    summary, _ = scored(campaign(beams | {"reference": "broadside"}, thermal=THERMAL))
    assert named(summary, "sidelobe")[0]["met"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (campaign({"null_depth": "-40 dB"}, phases=PHASES), "null"),
        (campaign(phases=PHASES | {"max_imbalance": "0.5 dB"}), "imbalance"),
    ],
)
def test_a_limit_with_nothing_to_measure_keeps_a_whole_run_from_passing(written, content, words):
    path = written(content)
    outcome = pipeline.execute(read_campaign(path), "run", path.with_suffix(""), Context(workers=1))
    assert [item["met"] for item in named(outcome.summary, words)] == [None]
    assert outcome.summary["verdict"] == "not checked"
    with pytest.raises(typer.Exit) as stop:
        conclude(outcome)
    assert stop.value.exit_code == 3


def test_the_beams_of_a_table_are_held_to_the_loss_of_the_tiles(written):
    tables = {
        "tiling": TILING | {"tiles": {"rectangles": [[2, 1]]}, "max_loss": "0.1 dB"},
        "phases": PHASES | {"table": {"size": [2, 1], "sector": {"u": [0, 0.2]}}},
    }
    path = written(campaign(MASK, **tables))
    outcome = pipeline.execute(read_campaign(path), "run", path.with_suffix(""), Context(workers=1))
    efficiency = Folder(outcome.folder, path).table("beam_levels.csv")["efficiency"].min()
    assert efficiency <= np.cos(0.1 * np.pi) ** 2 + 1e-6
    assert missed(outcome.summary) == ["Taper efficiency loss in the beam table"]


@pytest.mark.parametrize(
    ("stage", "tables", "status", "verdict"),
    [
        ("thermal", {"thermal": THERMAL}, 0, "pass"),
        ("thermal", {"thermal": THERMAL, "beams": HOPELESS}, 3, "fail"),
        ("thermal", {"thermal": THERMAL, "phases": PHASES}, 0, "not checked"),
        ("tile", {"tiling": TILING, "phases": PHASES}, 0, "not checked"),
        ("phases", {"thermal": THERMAL, "phases": PHASES}, 0, "not checked"),
    ],
)
def test_only_a_pass_is_printed_as_one(command, written, stage, tables, status, verdict):
    path = written(campaign(**{"beams": MASK} | tables))
    code, output = command(stage, path, "--out", path.with_suffix(""), "--workers", 1)
    summary = assert_agrees(Folder(path.with_suffix(""), path), stage)
    assert (code, summary["verdict"]) == (status, verdict)
    assert ("Pass" in output) == (verdict == "pass")
    assert ("not checked" in output.lower()) == (verdict == "not checked")


# A table is applied whole, or refused.


def test_chips_stand_on_the_tiles(scored):
    _, folder = scored(
        campaign(MASK | {"directions": [{"u": 0.1}]}, tiling=TILING, thermal=THERMAL)
    )
    assert len(folder.table("chips.csv")) == len(folder.tile_sizes()) == 8


def test_a_taper_is_applied_to_a_layout_that_is_placed(scored):
    array = {"elements": 8, "taper": {"kind": "taylor", "sidelobes": "-30 dB"}}
    _, folder = scored(campaign(MASK, array=array, layout=LAYOUT))
    assert np.ptp(np.abs(folder.weights)) > 0.05


RING = {"radius": "1 lambda", "elements": 8}
BEHIND = {"theta": ["100 deg", "170 deg"], "phi": ["0 deg", "360 deg"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (campaign(MASK, layout=LAYOUT, tiling=TILING), r"layout.*tiling|tiling.*layout"),
        (
            campaign(MASK, layout=LAYOUT, tiling=TILING, thermal=THERMAL),
            r"layout.*tiling|tiling.*layout",
        ),
        (campaign(MASK, array=lattice(4, 4, taper=TAPER), tiling=TILING), "taper"),
        (campaign(MASK | {"main_lobe_radius": 15}, tiling=TILING), "main_lobe_radius.*deg"),
        (campaign(MASK | {"main_lobe_radius": 15}, thermal=THERMAL), "main_lobe_radius.*deg"),
        (campaign(MASK | {"main_lobe_radius": 15}, array={"elements": 8}, layout=LAYOUT), "deg"),
        (campaign(MASK | {"main_lobe_radius": 1}, thermal=THERMAL), "main_lobe_radius"),
        (campaign(MASK | {"main_lobe_radius": "90 deg"}, thermal=THERMAL), "main_lobe_radius"),
        (campaign(MASK | {"sidelobe_region": BEHIND}, thermal=THERMAL), "sidelobe_region"),
        (campaign({"sidelobe_region": {"u": [-0.2, 0.2]}}, thermal=THERMAL), "sidelobe region"),
        (campaign({"directions": [{"theta": "90 deg"}]}, phases=PHASES), "nothing toward beam 0"),
        (campaign({"directions": [{"u": 0}, {"v": 1}]}, thermal=THERMAL), "nothing toward beam 1"),
        (campaign({"directions": [{"u": 0.2}] * 2, "simultaneous": True}, phases=PHASES), "apart"),
        (
            campaign({"directions": [{"u": 0.2}, {"u": 0.3}], "simultaneous": True}, phases=PHASES),
            "apart",
        ),
        (
            campaign(
                {"directions": [{"u": -0.5}, {"u": 0.5}], "simultaneous": True},
                array=lattice(4, 4, "1 lambda"),
                phases=PHASES,
            ),
            "grating lobe",
        ),
        (campaign(array={"rings": [RING, RING]}, phases=PHASES), "elements 0 and 8 .* one place"),
        (campaign(array={"rings": [RING, RING | {"elements": 3}]}, thermal=THERMAL), "one place"),
    ],
)
def test_what_would_mean_nothing_is_refused_before_any_work(written, content, message):
    with pytest.raises(InputError, match=message):
        pipeline.check(read_campaign(written(content)), "run")


# Figures are what their names say.


@pytest.mark.parametrize("pitch", [0.5, 0.3])
def test_gain_and_eirp_keep_below_the_directivity(scored, pitch):
    """Uncoupled cos²θ elements this close would radiate more power than they are given."""
    _, folder = scored(
        campaign(
            array=lattice(4, 4, f"{pitch} lambda"),
            element={"kind": "cosine", "power_exponent": 2},
            phases=PHASES | {"bits": 6, "channel_power": "10 dBm", "max_gain_loss": "0 dB"},
        )
    )
    (beam,), frequency, weights = next(folder.cases())
    directivity, (levels,) = (
        folder.directivity_dbi(beam, frequency, weights),
        folder.table("beam_levels.csv"),
    )
    assert directivity < 10 * np.log10(6 * 16) - 1
    assert levels["gain_dbi"] == pytest.approx(directivity, abs=0.02)
    assert levels["eirp_dbm"] == pytest.approx(10 + 10 * np.log10(16) + directivity, abs=0.02)


def test_a_main_lobe_that_is_too_small_is_given_the_radius_that_fits(scored):
    def advice(radius):
        beams = {"directions": [{"theta": "30 deg"}], "main_lobe_radius": radius}
        content = campaign(beams, array=lattice(4, 8), phases={"method": "single-coordinate"})
        return [text for text in scored(content)[0]["warnings"] if "main_lobe_radius" in text]

    (text,) = advice(0.28)
    u, v = map(float, re.search(r"u = ([\d.]+), v = ([\d.]+)", text).groups())
    # The first nulls are at 0.5 in u and 0.25 in v.
    assert 0.35 < u <= 0.52 and 0.18 < v <= 0.27
    assert advice({"u": u, "v": v}) == []


# Through openEMS. The first three tests share their runs on the design mesh.

ROW = campaign_content(
    band=["26.5 GHz", "30 GHz"],
    array=lattice(3, 1, taper=TAPER),
    beams={"directions": [{"u": 0}], "main_lobe_radius": 0.8, **HOPELESS},
    fullwave={"quality": "draft", "verification": "none"},
)


def test_a_simulation_alone_is_held_to_the_mask(scored):
    summary, _ = scored(ROW, "simulate")
    (mask,) = named(summary, "sidelobe")
    assert mask["met"] is False
    assert "openEMS" in mask["source"]


def test_the_worst_reflection_is_the_worst_over_the_band(scored):
    summary, folder = scored(ROW | {"phases": PHASES | {"bits": 6, "max_gain_loss": "0.2 dB"}})
    low, centre, high = folder.reflections_db()
    assert centre < max(low, high) - 3
    (figure,) = figures(summary, "^worst reflection")
    assert figure["value"] == pytest.approx(max(low, high), abs=0.01)


def test_every_sidelobe_figure_of_a_tapered_array_has_the_taper(written):
    path = written(ROW | {"fullwave": {"quality": "draft", "verification": "standard"}})
    outcome = pipeline.execute(read_campaign(path), "run", path.with_suffix(""), Context(workers=1))
    folder = Folder(path.with_suffix(""), path)
    tapered, levels = folder.sidelobe_db(), figures(outcome.summary, "sidelobe")
    assert {"standard" in level["source"] for level in levels} == {False, True}
    for level in levels:
        across_meshes = 2 if "standard" in level["source"] else 0.05
        assert level["value"] == pytest.approx(tapered, abs=across_meshes), level["label"]
    folder.weights = np.ones_like(folder.weights)
    assert folder.sidelobe_db() > tapered + 5


def test_a_circular_patch_out_of_tune_is_warned_of_with_the_size_that_tunes_it(scored):
    def simulated(size):
        content = campaign_content(array=lattice(1, 1))
        content["element"] |= {"polarization": "rhcp", "size": f"{size:.4f} lambda"}
        summary, folder = scored(content)
        along_x, along_y = folder.fields(BROADSIDE[None], folder.frequency).ravel()
        right, left = abs(along_x + 1j * along_y), abs(along_x - 1j * along_y)
        warnings = [text for text in summary["warnings"] if "axial ratio" in text]
        return 20 * np.log10((right + left) / (right - left)), warnings

    ratio, (text,) = simulated(0.28)
    assert ratio > 6
    assert f"{ratio:.1f} dB at 28.5 GHz" in text
    assert float(re.search(r"best at ([\d.]+) GHz", text)[1]) > 29
    ratio, warnings = simulated(0.28 * float(re.search(r"size by (\d\.\d+)", text)[1]))
    assert ratio < 3
    assert warnings == []
