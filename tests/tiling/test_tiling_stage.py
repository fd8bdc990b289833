import itertools
from dataclasses import replace

import numpy as np
import pytest
from jobs import designed, judged, summary_of

from beamwright.arrays.layout import Lattice, lattice
from beamwright.arrays.levels import measure_beams, worst_sidelobe_db
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import to_db, wavelength
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns, SampledField
from beamwright.campaign import parse_campaign, read_campaign
from beamwright.campaign.job import design_of
from beamwright.codesign.tiling import front as tiling_front
from beamwright.codesign.tiling.stage import lattice_of
from beamwright.elements.analytic import Cosine
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.flows import pipeline

CONTEXT = Context(workers=1)
BEAMS = {
    "directions": [{"u": 0.0}, {"u": 0.5, "v": 0.2}],
    "main_lobe_radius": {"u": 0.34, "v": 0.45},
    "max_sidelobe": "-14 dB",
}


def campaign_of(size=(8, 6), beams=None, band=None, **settings):
    table = {"tiles": {"rectangles_up_to": [3, 3]}, "max_clusters": 30}
    return parse_campaign(
        {
            "frequency": "28 GHz",
            "band": band,
            "array": {"lattice": {"size": size, "pitch": "0.5 lambda"}},
            "element": {"kind": "cosine"},
            "beams": BEAMS | (beams or {}),
            "tiling": table | {"effort": 0.005, "front_points": 0} | settings,
        }
    )


def tiled(campaign):
    design = designed(campaign)
    return design, summary_of(campaign, design, "tiling")


def test_the_result_folder_alone_shows_that_mask_and_budget_are_met(tmp_path):
    campaign = campaign_of(band=["27 GHz", "29 GHz"], front_points=2)
    outcome = pipeline.execute(campaign, "tile", tmp_path / "out", CONTEXT)
    layout, weights, front = (
        np.genfromtxt(outcome.folder / name, delimiter=",", names=True)
        for name in ("layout.csv", "weights.csv", "tiling_front.csv")
    )
    assert outcome.passed
    assert len(set(layout["cluster"])) == 30
    assert list(front["cluster"][front["controls"] == 30]) == list(layout["cluster"])

    waves = (weights["amplitude"] * np.exp(1j * np.radians(weights["phase_deg"]))).reshape(2, 3, 48)
    leaders = np.unique(layout["cluster"], return_index=True)[1][layout["cluster"].astype(int)]
    assert np.array_equal(waves, waves[..., leaders])
    u, v = np.mgrid[-1:1:121j, -1:1:121j].reshape(2, -1)
    losses = []
    for (beam, (us, vs)), (n, ghz) in itertools.product(
        enumerate([(0, 0), (0.5, 0.2)]), enumerate([27, 28, 29])
    ):
        counted = (np.hypot(u, v) <= 1) & (np.hypot((u - us) / 0.34, (v - vs) / 0.45) >= 1)
        at_u, at_v = np.append(us, u[counted]), np.append(vs, v[counted])
        path = np.outer(at_u, layout["x_mm"]) + np.outer(at_v, layout["y_mm"])
        factor = np.abs(np.exp(2j * np.pi * path * ghz / 299.792458) @ waves[beam, n]) ** 2
        power = factor * np.sqrt(np.abs(1 - at_u**2 - at_v**2))
        assert to_db(power[1:].max() / power[0]) <= -14
        losses.append(to_db(48 * np.sum(np.abs(waves[beam, n]) ** 2) / factor[0]))
    summary = outcome.summary["tiling"]
    assert summary["worst_loss_db"] == pytest.approx(max(losses))
    gains = [point["least_gain_dbi"] for point in summary["front"]]
    assert len(gains) == 3
    assert gains == sorted(gains)


def test_the_search_finds_the_best_of_all_partitions_of_a_line():
    beams = {"directions": [{"u": 0.45}], "max_sidelobe": "-0.1 dB"}
    _, summary = tiled(campaign_of((11, 1), beams, max_clusters=6))
    merit = {n: np.sin(n * np.pi * 0.225) ** 2 / np.sin(np.pi * 0.225) ** 2 / n for n in (1, 2, 3)}
    partitions = (sizes for sizes in itertools.product(merit, repeat=6) if sum(sizes) == 11)
    best = max(sum(merit[n] for n in sizes) for sizes in partitions)
    assert summary["worst_loss_db"] == pytest.approx(to_db(11 / best))


def test_a_seed_repeats_the_design_and_a_new_objective_reuses_the_search(monkeypatch, tmp_path):
    designs = []
    for cache in ("first", "second"):
        monkeypatch.setenv("BEAMWRIGHT_CACHE", str(tmp_path / cache))
        designs.append(tiled(campaign_of(symmetry="quadrant"))[0])
    assert np.array_equal(designs[0].weights.values, designs[1].weights.values)
    sizes = np.bincount(labels := designs[0].layout.clusters)[labels].reshape(6, 8)
    assert np.array_equal(sizes, sizes[::-1])
    assert np.array_equal(sizes, sizes[:, ::-1])

    monkeypatch.setattr(tiling_front, "search", lambda *_: pytest.fail("searched again"))
    again, _ = tiled(campaign_of(symmetry="quadrant", maximize="directivity"))
    assert not np.allclose(again.weights.values, designs[0].weights.values)


def test_a_mask_out_of_reach_is_reported_as_missed():
    campaign = campaign_of((4, 4), {"max_sidelobe": "-25 dB"}, max_clusters=8)
    evaluation = judged(campaign, designed(campaign))
    assert [(item.name, item.met) for item in evaluation.requirements] == [
        ("Sidelobe mask", False),
        ("Controls", True),
    ]
    assert "misses the sidelobe mask" in evaluation.warnings[-1]


def test_with_no_budget_the_fewest_controls_within_the_loss_are_chosen():
    beams = {"directions": [{"u": 0.3}], "max_sidelobe": "-1 dB"}
    tiles = {"rectangles": [[1, 1], [2, 1]]}
    # A domino wastes 2 sin²(0.15π) = 0.41 elements: 0.47 dB of twelve for three, 0.64 for four.
    _, summary = tiled(
        campaign_of((12, 1), beams, tiles=tiles, max_clusters=None, max_loss="0.5 dB")
    )
    assert summary["clusters"] == 9


def test_a_sampled_element_of_two_polarizations_is_tiled_at_another_pitch():
    campaign, grid = campaign_of(), AngularGrid.regular(np.radians(5))
    u, v, w = np.moveaxis(grid.directions(), -1, 0)
    values = np.stack([(1 + w) * (1 + 0.3 * u), 0.4j * u * v + 0.2 * v], axis=-1)
    element, pitch = SampledField(grid, values, "made up"), (0.46 * wavelength(28e9),) * 2
    design = designed(campaign, element=element, layout=None, lattice=Lattice((8, 6), pitch))
    assert design.layout.min_spacing == pytest.approx(pitch[0])
    patterns = IdenticalElements(design.layout, 28e9, element)
    level = worst_sidelobe_db(
        measure_beams(patterns, campaign.beams.beams(), design.weights.at(28e9))
    )
    assert level <= -14
    mask = judged(campaign, design).requirements[0]
    assert (mask.value, mask.source) == (pytest.approx(level), "made up")
    elsewhere = ArrayResponse((IdenticalElements(design.layout, 27e9, element),))
    with pytest.raises(InputError, match="no patterns at 28 GHz"):
        designed(campaign, layout=design.layout, lattice=design.lattice, response=elsewhere)


def test_weights_are_solved_on_each_elements_own_pattern_where_there_is_one():
    campaign, grid = campaign_of(), AngularGrid.regular(np.radians(3), np.pi / 2)
    layout, beams = campaign.array.given_layout(), campaign.beams.beams()
    ideal = IdenticalElements(layout, 28e9, Cosine(2, 2))
    errors = np.exp(0.3j * np.random.default_rng(0).normal(size=48))
    values = ideal.element_fields(grid.directions().reshape(-1, 3)) * errors
    own = EmbeddedPatterns(layout, 28e9, grid, values.reshape(*grid.shape, 1, 48), "imported")
    blind, _ = tiled(campaign)
    aware = designed(campaign, response=ArrayResponse((own,)))
    levels = [
        worst_sidelobe_db(measure_beams(own, beams, design.weights.at(28e9)))
        for design in (aware, blind)
    ]
    assert levels[0] <= -14 < levels[1]


def test_the_default_pitch_puts_the_grating_lobes_first_null_on_the_horizon(examples):
    campaign = read_campaign(examples / "tiling-18x14.toml")
    pitch = lattice_of(replace(design_of(campaign), lattice=Lattice((18, 14))))[1]
    x, y = lattice((18, 14), pitch).xy.T / wavelength(campaign.band[1])
    for along, scan in ((x, 60), (y, 22.5)):
        factor = np.exp(2j * np.pi * along * (1 + np.sin(np.radians(scan)))).mean()
        assert abs(factor) < 1e-9
    assert np.divide(pitch, wavelength(28e9)) == pytest.approx((0.492, 0.651), rel=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_clusters": 5}, r"campaign.toml: tiling.max_clusters: .* at least 6"),
        ({"tiles": {"polyominoes": [5]}}, r"tiling.tiles: .* do not add up to 48"),
        ({"tiles": {}}, r"tiling.tiles: the alphabet is empty"),
        ({"tiles": {"shapes": [["xx"]]}}, r"tiling.tiles.shapes\[0\]: draw a tile"),
        ({"beams": {"max_sidelobe": None}}, r"beams.max_sidelobe: this stage needs it"),
        ({"beams": {"simultaneous": True}}, r"one beam at a time"),
        ({"beams": {"nulls": [{"u": 0.9}], "null_depth": "-40 dB"}}, r"places no nulls"),
        ({"size": (100, 100)}, r"array.lattice.size: .* not 10,000"),
    ],
)
def test_what_cannot_be_tiled_is_refused_before_any_work(settings, message):
    with pytest.raises(InputError, match=message):
        pipeline.check(campaign_of(**settings), "tile")


def test_a_beam_that_the_element_cannot_serve_is_refused():
    with pytest.raises(InputError, match="radiates nothing toward beam 0"):
        tiled(campaign_of(beams={"directions": [{"u": 1.0}]}))
