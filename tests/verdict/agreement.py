"""Holds the verdict in a folder's summary.json against the brute force of its other files."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import windows
from verdict.brute_force import decibels, toward

GEOMETRY_TOLERANCE = 1e-4  # wavelengths
# The requirement that stands for each rule of [array], by the words of its name.
RULES = {
    "min_spacing": "spacing",
    "spacing_ellipse": "spacing",
    "aperture": "aperture",
    "keep_out": "keep-out",
    "fixed": "fixed",
    "rotational_symmetry": "symmetry",
    "mirror_symmetry": "symmetry",
}
# The tables whose stages each command runs.
RUNS = {
    "layout": {"layout"},
    "tile": {"tiling"},
    "simulate": {"layout", "fullwave"},
    "phases": {"layout", "tiling", "fullwave", "phases"},
    "thermal": {"layout", "tiling", "thermal"},
    "run": {"layout", "tiling", "fullwave", "phases", "thermal"},
}
LEVEL_STAGES = {"layout", "tiling", "fullwave", "phases"}


@dataclass(frozen=True)
class Limit:
    """A key of the campaign, the requirement that stands for it, and how to measure it."""

    key: str
    name: str
    measure: Callable
    tolerance: float
    decided_by: frozenset = frozenset(LEVEL_STAGES)
    bound: str = "at most"
    scale: float = 1


def _other_beams(scored, item):
    """Progressive phases steer anywhere in a sector, so every beam in it counts."""
    if "sector" not in scored.beams or scored.campaign.keys() & {"tiling", "phases"}:
        return []
    worst = re.findall(r"u = ([-.\de]+), v = ([-.\de]+)", item["note"])
    grid = scored.box(scored.beams["sector"]).grid(9)
    return [*grid, *(toward("u", float(u), float(v)) for u, v in worst)]


def _junctions(scored):
    chips = scored.table("chips.csv")
    return chips["junction_c"], chips["error_k"].max()


HEAT = frozenset({"layout", "tiling", "thermal"})
LIMITS = [
    Limit(
        "beams.max_sidelobe", "sidelobe", lambda s, item: s.sidelobe_db(_other_beams(s, item)), 0.05
    ),
    Limit("beams.null_depth", "null", lambda s, item: s.null_depth_db(_other_beams(s, item)), 0.05),
    Limit(
        "phases.max_gain_loss",
        "gain loss",
        lambda s, _: s.gain_loss_db("tiling" in s.campaign),
        1e-3,
    ),
    Limit("phases.max_imbalance", "imbalance", lambda s, _: s.imbalance_db(), 1e-3),
    Limit(
        "phases.min_efficiency",
        "efficiency$",
        lambda s, _: 100 * s.efficiency(),
        1e-3,
        bound="at least",
        scale=100,
    ),
    Limit("tiling.max_loss", "efficiency loss", lambda s, _: -decibels(s.efficiency()), 1e-3),
    Limit(
        "tiling.max_clusters", "controls", lambda s, _: len({*s.clusters}), 0, frozenset({"tiling"})
    ),
    Limit(
        "thermal.max_junction",
        "hottest",
        lambda s, _: _junctions(s)[0].max() + _junctions(s)[1],
        1e-6,
        HEAT,
    ),
    Limit(
        "thermal.max_spread",
        "spread",
        lambda s, _: np.ptp(_junctions(s)[0]) + 2 * _junctions(s)[1],
        1e-6,
        HEAT,
    ),
]


def named(summary, words):
    return [item for item in summary["requirements"] if re.search(words, item["label"], re.I)]


def assert_agrees(scored, command):
    """Returns the summary, once it has been borne out."""
    summary = json.loads((scored.folder / "summary.json").read_text(encoding="utf-8"))
    skipped = scored.campaign.keys() & RUNS["run"] - RUNS[command]
    for limit in LIMITS:
        _assert_limit(scored, summary, limit, skipped)
    _assert_geometry(scored, summary, skipped)
    _assert_applied_whole(scored, scored.campaign.keys() & RUNS[command])

    known = "|".join([*RULES.values(), *(limit.name for limit in LIMITS), "move"])
    assert named(summary, known) == summary["requirements"], "the scorer lacks a requirement"
    states = [item["met"] for item in summary["requirements"]]
    expected = "fail" if False in states else "not checked" if None in states else "pass"
    assert summary["verdict"] == expected
    return summary


def _assert_limit(scored, summary, limit, skipped):
    table, key = limit.key.split(".")
    items, stated = named(summary, limit.name), scored.campaign.get(table, {}).get(key)
    if stated is not None:
        assert items, f"{limit.key} is not listed"
    for item in items:
        assert item["bound"] == limit.bound
        if stated is not None:
            assert item["limit"] == pytest.approx(limit.scale * scored.number(stated)), limit.key
        if skipped & limit.decided_by:
            assert not item["met"], f"{limit.key} passes, though {skipped} did not run"
            if item["met"] is None:
                continue
        assert item["met"] is not None, f"{limit.key} is not checked"
        # The worst may lie between the band's edges and centre; then the note must say where.
        inner = [1e9 * float(ghz) for ghz in re.findall(r"([\d.]+) GHz", item["note"])]
        inner = [f for f in inner if not np.isclose(f, scored.frequencies, rtol=1e-6).any()]
        scored.scored = [*scored.frequencies, *inner]
        truth = limit.measure(scored, item)
        scored.scored = scored.frequencies
        tolerance = limit.tolerance + 0.01 * len(inner)
        assert item["value"] == pytest.approx(truth, abs=tolerance), limit.key
        # Within the scorer's own error of the limit, the stated value decides.
        value = truth if abs(truth - item["limit"]) > tolerance else item["value"]
        met = value <= item["limit"] if limit.bound == "at most" else value >= item["limit"]
        assert item["met"] == met, limit.key


def _assert_geometry(scored, summary, skipped):
    violations = scored.violations()
    for words in {RULES[rule] for rule in violations}:
        states = [item["met"] for item in named(summary, words)]
        worst = max(length for rule, length in violations.items() if RULES[rule] == words)
        assert states, f"the rule on {words} is not listed"
        if "layout" in skipped:
            assert {*states} == {None}, f"{words} is judged, though [layout] did not run"
        elif None in states:
            assert skipped, f"the rule on {words} is not checked"
        else:
            assert all(states) == (worst <= GEOMETRY_TOLERANCE), words


def _assert_applied_whole(scored, ran):
    """What a table asks of the hardware holds in the files, whatever the verdict is."""
    campaign = scored.campaign
    if "elements" in scored.array:
        assert len(scored.xy) == scored.array["elements"]
    if "thermal" in ran and ran & {"layout", "tiling"}:
        assert scored.chips_off_their_clusters() < 1e-9
    if not scored.beams:
        return
    amplitudes = np.abs(scored.weights)
    if "tiling" in ran:
        widest, tallest = campaign["tiling"]["tiles"]["rectangles_up_to"]
        assert all(
            size and size[0] <= widest and size[1] <= tallest for size in scored.tile_sizes()
        )
        assert scored.spread_within_tiles() < 1e-9
        if campaign["tiling"].get("fixed_amplitudes"):
            assert np.ptp(amplitudes, axis=(0, 1)).max() < 1e-9
    elif "taper" in scored.array:
        _assert_tapered(scored, amplitudes)
    else:
        assert np.ptp(amplitudes) < 1e-9
    if "phases" in ran or "tiling" not in ran:
        assert scored.change_over_band() < 1e-9
    if "phases" in ran and "bits" in campaign["phases"]:
        assert scored.distance_from_codes(campaign["phases"]["bits"]) < 1e-6


def _assert_tapered(scored, amplitudes):
    """On a lattice, the product of SciPy's windows; elsewhere, a function of the radius."""
    taper = scored.array["taper"]
    if "lattice" not in scored.array or "layout" in scored.campaign:
        radii = np.hypot(*(scored.xy - scored.xy.mean(axis=0)).T)
        alike = np.abs(radii[:, None] - radii) < 1e-9
        assert np.abs(amplitudes[..., None] - amplitudes[0, 0])[..., alike].max() < 1e-6
        assert alike.all() or np.ptp(amplitudes) > 1e-4
        return
    level = -scored.number(taper["sidelobes"])
    along_x, along_y = (
        windows.chebwin(n, level) if taper["kind"] == "chebyshev" else windows.taylor(n, 4, level)
        for n in scored.array["lattice"]["size"]
    )
    expected = np.outer(along_y, along_x).ravel()
    assert np.abs(amplitudes - expected / np.linalg.norm(expected)).max() < 1e-9
