import numpy as np
import pytest
from jobs import designed, summary_of
from layout.brute_force import brute_force_db, worst_miss
from scipy.spatial.distance import pdist

from beamwright.arrays.quantities import wavelength
from beamwright.campaign import read_campaign
from beamwright.codesign.positions import Placed
from beamwright.errors import BeamwrightError
from beamwright.execution.context import Context
from beamwright.flows import pipeline

UNIT = wavelength(30e9)
BEAMS = "directions = [{ u = 0 }, { u = 0.5, v = -0.2 }]\nmain_lobe_radius = 0.45"


@pytest.fixture
def campaign_of(tmp_path):
    def read(array, beams=BEAMS, settings="", top=""):
        path = tmp_path / "case.toml"
        path.write_text(
            f'frequency = "30 GHz"\n{top}\n[array]\n{array}\n[element]\nkind = "cosine"\n'
            f"[beams]\n{beams}\n[layout]\neffort = 0.03\n{settings}"
        )
        return read_campaign(path)

    return read


def test_the_result_folder_holds_what_it_claims(campaign_of, tmp_path):
    campaign = campaign_of(
        'elements = 16\nmin_spacing = "0.5 lambda"\naperture = { square = "2.2 lambda" }\n'
        "rotational_symmetry = 2",
        f'{BEAMS}\nmax_sidelobe = "-30 dB"',
    )
    outcome = pipeline.execute(campaign, "layout", tmp_path / "out", Context(workers=1))
    table, weights, clusters = (
        np.genfromtxt(outcome.folder / f"{name}.csv", delimiter=",", names=True)
        for name in ("layout", "weights", "clusters")
    )
    xy = np.column_stack([table["x_mm"], table["y_mm"]]) / 1e3 / UNIT
    level = brute_force_db(campaign, xy, 0.004)
    assert outcome.summary["layout"]["sidelobe_db"] == pytest.approx(level, abs=0.02)
    assert level < -14
    assert worst_miss(campaign, xy, UNIT) < 1e-5
    assert not outcome.passed

    scanned = np.exp(1j * np.radians(weights["phase_deg"][weights["beam"] == 1]))
    assert scanned * np.exp(2j * np.pi * xy @ (0.5, -0.2)) == pytest.approx(np.ones(16))
    built = clusters[clusters["option"] == 0]
    assert np.array_equal(built["chip"], table["cluster"])
    feeds = np.hypot(built["chip_x_mm"] - table["x_mm"], built["chip_y_mm"] - table["y_mm"])
    assert built["feed_mm"] == pytest.approx(feeds)


def test_sequential_rotation_cancels_the_elements_cross_polarization(campaign_of):
    sequence = 'sequential_rotation = { hand = "left", element_axial_ratio = "3 dB" }'
    campaign = campaign_of(f"elements = 16\nrotational_symmetry = 4\n{sequence}")
    design = designed(campaign)
    turns = design.layout.rotations
    assert np.array_equal(np.bincount(np.rint(turns / (np.pi / 2)).astype(int)), [4, 4, 4, 4])
    assert design.excitation.values[0, 0] == pytest.approx(np.exp(1j * turns))
    for beam in summary_of(campaign, design, "layout")["polarization"]:
        assert beam["axial_ratio_db"] == pytest.approx(0, abs=1e-4)
        assert -30 < beam["cross_polar_lobe_db"] < -15


def test_a_line_holds_its_level_across_a_sector_and_a_band(campaign_of):
    campaign = campaign_of(
        'elements = 10\nmin_spacing = "0.4 lambda"\naperture = { line = "6 lambda" }',
        "sector = { u = [-0.3, 0.5] }\nmain_lobe_radius = 0.22",
        top='band = ["28 GHz", "32 GHz"]',
    )
    design = designed(campaign)
    assert not design.layout.xy[:, 1].any()
    assert design.excitation.values.shape == (3, 1, 10)  # one set of phases serves the band
    u, worst = np.linspace(-1, 1, 4001), 0
    for scale in np.linspace(28 / 30, 32 / 30, 5):
        phases = np.exp(2j * np.pi * scale * np.outer(u, design.layout.xy[:, 0] / UNIT))
        for beam in range(1400, 3001, 20):
            steering = np.exp(-2j * np.pi * u[beam] * design.layout.xy[:, 0] / UNIT)
            power = np.abs(phases @ steering) ** 2 * np.sqrt(1 - u**2)
            worst = max(worst, power[np.abs(u - u[beam]) > 0.2199].max() / power[beam])
    claimed = summary_of(campaign, design, "layout")["sidelobe_db"]
    assert claimed == pytest.approx(10 * np.log10(worst), abs=0.02)


def test_a_given_layout_is_improved_and_other_positions_are_dressed_alike(campaign_of):
    campaign = campaign_of(
        'lattice = { size = [4, 3], pitch = "0.6 lambda" }',
        settings='max_move = "1 mm"\nchannels = 1',
    )
    design, start = designed(campaign), campaign.array.given_layout()
    summary = summary_of(campaign, design, "layout")
    assert np.linalg.norm(design.layout.xy - start.xy, axis=1).max() < 1.0001e-3
    assert pdist(design.layout.xy).min() > 0.49999 * UNIT
    assert summary["sidelobe_db"] < summary["start"]["sidelobe_db"] - 1
    placed = design.result(Placed)
    assert placed.placement.start * UNIT == pytest.approx(start.xy)
    assert placed.move(design, start.xy).chips == pytest.approx(start.xy)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"array": 'elements = 99\naperture = { square = "4 lambda" }'}, "array: 99.*at most 90"),
        ({"array": "elements = 10\nrotational_symmetry = 4"}, "array: .*order 4"),
        ({"array": "elements = 8\nsequential_rotation = {}"}, "needs slices"),
        ({"array": 'elements = 8\naperture = { line = "9 cm", circle = "9 cm" }'}, "exactly one"),
        ({"array": 'elements = 8\nkeep_out = [{ at = ["0 mm", "0 mm"] }]'}, "exactly one"),
        ({"array": "elements = 15000"}, "too many sidelobes"),
        ({"settings": 'max_move = "1 mm"'}, "start from"),
        ({"settings": 'solver = "nonesuch"'}, "not installed"),
        ({"beams": "directions = [{ u = 1 }]\nmain_lobe_radius = 0.3"}, "beams: .*nothing"),
        (
            {"beams": "directions = [{ u = 0 }]\nmain_lobe_radius = 1.2"},
            "main_lobe_radius: .*covers",
        ),
    ],
)
def test_a_bad_request_is_refused_before_any_work(campaign_of, parts, message):
    with pytest.raises(BeamwrightError, match=message):
        pipeline.check(campaign_of(**{"array": "elements = 8"} | parts), "layout")
