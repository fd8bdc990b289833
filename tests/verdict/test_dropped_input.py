"""What a user states is used, refused or warned of. None of it is dropped on the way to a pass."""

from dataclasses import replace

import numpy as np
import pytest
from verdict.test_wrong_passes import LAYOUT, MASK, PHASES, THERMAL, TILING, campaign, lattice

import beamwright as bw
from beamwright.campaign.job import design_of
from beamwright.campaign.tables.taper import TaperTable
from beamwright.files.positions import read_positions
from beamwright.flows import pipeline

LIGHT, LINE, AIM, RADIUS = 299_792_458.0, bw.lattice((8, 1), 15e-3), 0.2, 0.3
BEAMS = bw.Beams(bw.from_uv([AIM], [0.0]), RADIUS)
LIMITS = bw.Requirements(max_sidelobe_db=-10)


@pytest.fixture
def run(written):
    def execute(content):
        path = written(content)
        return pipeline.execute(bw.read_campaign(path), "run", path.with_suffix(""), bw.Context(1))

    return execute


def imported(path, errors_deg, heading="phase_deg"):
    """Isotropic ports in a plain table, with an error of phase on each at each frequency."""
    theta, phi = (grid.ravel() for grid in np.mgrid[0:181:15, 0:360:30])
    rows = [
        f"{port},{frequency / 1e9},{t},{p},0,{error}"
        for frequency, errors in errors_deg.items()
        for port, error in enumerate(errors)
        for t, p in zip(theta, phi, strict=True)
    ]
    header = f"port,frequency_ghz,theta_deg,phi_deg,gain_dbi,{heading}"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return bw.ImportedArray(path, 10e9, positions=LINE, phase_origin="element")


def level_db(errors_deg, frequency):
    u = np.linspace(-1, 1, 4001)
    u = np.r_[AIM, AIM - RADIUS, AIM + RADIUS, u[np.abs(u - AIM) >= RADIUS]]
    phases = 2 * np.pi / LIGHT * np.outer(u * frequency - AIM * 10e9, LINE.xy[:, 0])
    field = np.abs(np.exp(1j * (phases + np.radians(errors_deg))).sum(axis=1))
    return 20 * np.log10(field[1:].max() / field[0])


IN_STEP, REVERSED = np.zeros(8), 180 * np.eye(8)[3]


@pytest.mark.parametrize("heading", ["phase_deg", "angle_deg", "Arg (deg)"])
def test_the_phase_of_a_table_is_read_under_its_usual_names(tmp_path, heading):
    element = imported(tmp_path / "ports.csv", {10e9: REVERSED}, heading)
    evaluation = bw.evaluate(bw.Design(10e9, element, LINE, BEAMS), LIMITS)
    assert evaluation.requirements[0].value == pytest.approx(level_db(REVERSED, 10e9), abs=0.01)
    assert not any("magnitudes only" in warning for warning in evaluation.warnings)


def test_ports_with_no_phase_are_said_to_be_taken_in_step(tmp_path):
    element = imported(tmp_path / "ports.csv", {10e9: REVERSED}, "psi_deg")
    evaluation = bw.evaluate(bw.Design(10e9, element, LINE, BEAMS), LIMITS)
    assert any("magnitudes only" in warning for warning in evaluation.warnings)


@pytest.mark.parametrize(("odd", "passes"), [(10.13e9, False), (10.6e9, True)])
def test_every_imported_frequency_of_the_band_is_judged(tmp_path, odd, passes):
    errors = dict.fromkeys([9.7e9, 10e9, 10.3e9], IN_STEP) | {odd: REVERSED}
    element = imported(tmp_path / "ports.csv", errors)
    (mask,) = bw.evaluate(
        bw.Design(10e9, element, LINE, BEAMS, (9.7e9, 10.3e9)), LIMITS
    ).requirements
    assert mask.met is passes
    if not passes:
        assert mask.value == pytest.approx(level_db(REVERSED, odd), abs=0.01)
        assert "10.13 GHz" in mask.note


def test_a_taper_file_is_put_in_the_order_of_its_elements(written, tmp_path):
    (tmp_path / "taper.csv").write_text("element,amplitude\n2,1\n3,0.9\n1,0.5\n4,0.4\n")
    array = lattice(4, 1, taper={"kind": "file", "file": "taper.csv"})
    design = design_of(bw.read_campaign(written(campaign(array=array, phases=PHASES))))
    assert np.abs(design.feed) == pytest.approx([0.5, 1, 0.9, 0.4])


def with_labels(tmp_path, kind, labels):
    """The file's rows hold 1, 2, 3, 4; the result is those values in the elements' order."""
    header, rest = ("amplitude", "") if kind == "taper" else ("x_mm,y_mm", ",0")
    rows = [f"{label},{n + 1}{rest}" for n, label in enumerate(labels.split())]
    (path := tmp_path / "table.csv").write_text("\n".join([f"element,{header}", *rows]))
    if kind == "positions":
        return [x for x, _, _ in read_positions(path).points]
    taper = TaperTable.model_construct(kind="file", file=path)
    return list(4 * taper.amplitudes(bw.lattice((4, 1), (0.01, 0.01))))


@pytest.mark.parametrize("kind", ["taper", "positions"])
def test_a_slip_in_shuffled_element_numbers_is_refused(tmp_path, kind):
    assert with_labels(tmp_path, kind, "2 3 1 4") == [3, 1, 2, 4]
    for labels, lost in [("2 3 1 41", 4), ("2 3 1 1", 4), ("2 3 l 0", 1)]:
        with pytest.raises(bw.InputError, match=f"no row has the element number {lost}"):
            with_labels(tmp_path, kind, labels)
    for names in ("1 2 3 5", "104 101 103 102", "1 2 1 2", "B A D C"):
        assert with_labels(tmp_path, kind, names) == [1, 2, 3, 4]


def with_chips(**keys):
    return THERMAL | {"chips": {"size": "3 mm", "junction_to_case": "10 K/W", **keys}}


def test_placed_chips_carry_the_heat_of_every_amplifier(run):
    keys = {
        "amplifier": {"output_power": "0.25 W", "efficiency": 0.2},
        "placed": [{"x": "-5 mm", "y": "0 mm"}, {"x": "5 mm", "y": "0 mm"}],
    }
    with pytest.raises(bw.InputError, match=r"make 8 W.*make 16 W"):
        run(campaign(thermal=with_chips(**keys)))
    assert run(campaign(thermal=with_chips(**keys, channels=8))).chips["power_w"].sum() == 16


def test_a_chip_feeds_no_more_elements_than_it_has_channels(run, tmp_path):
    rows = [f"{5 * (n % 4)},{5 * (n // 4)},{n // 8}" for n in range(16)]
    (tmp_path / "board.csv").write_text("\n".join(["x_mm,y_mm,cluster", *rows]))
    halves = TILING | {"tiles": {"rectangles": [[4, 2]]}, "max_clusters": 2}
    for tables in ({"array": {"positions": "board.csv"}}, {"tiling": halves}):
        with pytest.raises(bw.InputError, match=r"channels: it is 4, but .* has 8 elements"):
            run(campaign(MASK, thermal=with_chips(power="1 W", channels=4), **tables))
        assert len(run(campaign(MASK, thermal=with_chips(power="1 W"), **tables)).chips) == 2


CONE = {"theta": ["0 deg", "60 deg"]}
ALL_ROUND = CONE | {"phi": ["0 deg", "360 deg"]}


@pytest.mark.parametrize(
    ("doubtful", "sound", "words"),
    [
        (
            campaign({"sidelobe_region": CONE}, thermal=THERMAL),
            campaign({"sidelobe_region": ALL_ROUND}, thermal=THERMAL),
            "sidelobe_region is a single cut",
        ),
        (
            campaign(thermal=THERMAL) | {"beams": {"sector": CONE, "main_lobe_radius": 0.5}},
            campaign(thermal=THERMAL, array=lattice(8, 1))
            | {"beams": {"sector": CONE, "main_lobe_radius": 0.5}},
            "sector is a single cut",
        ),
        (
            campaign(thermal=THERMAL | {"ambient": "55 K"}),
            campaign(thermal=THERMAL | {"ambient": "328 K"}),
            "thermal.ambient is -218 °C",
        ),
        (
            campaign(array=lattice(6, 1), layout=LAYOUT),
            campaign(array=lattice(6, 1, aperture={"line": "4 lambda"}), layout=LAYOUT),
            "left their line",
        ),
    ],
)
def test_a_likely_slip_is_warned_of(run, doubtful, sound, words):
    assert words in " ".join(run(doubtful).warnings)
    assert words.split(" is -")[0] not in " ".join(run(sound).warnings)


def test_a_null_that_no_beam_of_the_table_can_hold_is_not_checked(run):
    beams = {"main_lobe_radius": 0.25, "nulls": [{"u": 0.7}], "null_depth": "-22 dB"}
    table = {"size": [2, 1], "sector": {"u": [0.5, 0.6]}}
    outcome = run(campaign(beams, array=lattice(10, 1), phases=PHASES | {"table": table}))
    unchecked = [item.name for item in outcome.requirements if item.met is None]
    assert unchecked == ["Shallowest null in the beam table"]


def test_a_design_cannot_be_edited_under_its_verdict():
    waves = np.ones((1, 1, 8), complex)
    design = bw.Design(10e9, layout=bw.lattice((8, 1), 15e-3), beams=BEAMS)
    design = design.with_weights(bw.Weights(np.array([10e9]), waves))
    waves[..., 0] = 0
    assert design.weights.values.all()
    for array in (design.layout.positions, design.beams.directions, design.weights.values):
        with pytest.raises(ValueError, match="read-only"):
            array *= 2


@pytest.mark.parametrize("amplitudes", [np.zeros(8), np.r_[np.nan, np.ones(7)]])
def test_weights_that_drive_nothing_are_refused(amplitudes):
    design = bw.Design(10e9, layout=LINE, beams=BEAMS)
    with pytest.raises(bw.InputError, match="all 0, or not finite"):
        bw.Weights(np.array([10e9]), amplitudes[None, None])
    with pytest.raises(bw.InputError, match="all 0, or not finite"):
        bw.evaluate(replace(design, taper=amplitudes), LIMITS)
