"""Thermal figures: the reference cases, the 64-chip array, and heat as a constraint.

Run as `python -m benchmarks.thermal_levels [--quick]`; `--quick` leaves out the layout searches.
"""

import sys
import tomllib
from typing import Any

import numpy as np

from beamwright.campaign import parse_campaign
from beamwright.campaign.job import Job
from beamwright.codesign.thermal.assembly import assemble
from beamwright.execution.context import Context
from beamwright.thermal.refinement import solve_temperatures
from benchmarks.measure import EXAMPLES, design_after, print_table, summary_of

# Footprint means by the series of Muzychka, Culham and Yovanovich.
SERIES = {
    "thermal-four-sources": [96.86, 102.35, 100.12, 99.09],
    "thermal-spreader": [56.05, 59.19],
}
# Aslan and others give only these bounds, and not their chip model.
PUBLISHED = {"2 W": 90, "3 W": 120}
GOAL = 1e-3


def example(name: str) -> dict[str, Any]:
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))


def signed_off(content: dict[str, Any]) -> dict[str, Any]:
    """The thermal summary of the campaign's uncoupled layout."""
    campaign = parse_campaign(content)
    return summary_of(campaign, design_after(campaign, "thermal", Context()))["thermal"]


def reference_cases() -> bool:
    rows, met = [], True
    for name, series in SERIES.items():
        job = Job.of(parse_campaign(example(name)))
        solved = solve_temperatures(assemble(job.design, job.thermal)[0])
        misses = np.abs(solved.junctions - series)
        share = (misses / (np.array(series) - 25)).max()
        texts = [", ".join(f"{t:.2f}" for t in values) for values in (solved.junctions, series)]
        rows.append(
            [name, *texts, f"{100 * share:.3f}", f"{misses.max():.3f}", f"{solved.error:.3f}"]
        )
        met &= bool(share <= GOAL and misses.max() <= solved.error)
    header = [
        "Case",
        "Ours (°C)",
        "Series (°C)",
        "Miss (% of rise)",
        "Miss (K)",
        "Stated error (K)",
    ]
    print_table(header, rows)
    return met


def sixty_four_chips() -> bool:
    content, rows = example("codesign-64"), []
    for power, bound in PUBLISHED.items():
        content["thermal"]["chips"]["power"] = power
        found = signed_off(content)
        keys = "max_junction_c", "discretization_error_k", "spread_k", "safe_power_w"
        rows.append([power, bound, *(found[k] for k in keys), found["least_heat_transfer_w_m2k"]])
    header = ["Per chip", "Published, below (°C)", "Hottest (°C)", "Error (K)", "Spread (K)"]
    print_table([*header, "Safe power (W)", "Least cooling (W/m²K)"], rows)
    return all(hottest < bound for _, bound, hottest, *_ in rows)


def thin_plate() -> bool:
    content, rows = example("thermal-thin-plate"), []
    for constrained in (False, True):
        content["thermal"]["constrain_layout"] = constrained
        found = signed_off(content)
        rows.append(
            [
                "Constrained" if constrained else "Unconstrained",
                *(found[key] for key in ("verdict", "max_junction_c", "margin_k")),
                *(beams["sidelobes_db"].max() for beams in found["drift"]),
            ]
        )
    header = ["Layout", "Sign-off", "Hottest (°C)", "Margin (K)"]
    print_table([*header, "Sidelobe, cold (dB)", "Sidelobe, hot (dB)"], rows)
    return [row[1] for row in rows] == ["fail", "pass"]


if __name__ == "__main__":
    parts = [reference_cases, *([] if "--quick" in sys.argv else [sixty_four_chips, thin_plate])]
    results = []
    for part in parts:
        results.append(part())
        print()
    sys.exit(not all(results))
