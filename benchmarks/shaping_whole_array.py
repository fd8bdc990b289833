"""The gain that the finite-ring pattern predicts for a clustered array, against the whole array's.

It takes the element from the result folder of a campaign, tiles a lattice small enough to
simulate whole, and drives every port at once for each beam, at the design frequency.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.arrays.levels import measure_beams, measure_fields
from beamwright.arrays.patterns import IdenticalElements
from beamwright.elements.coax import Coax
from beamwright.elements.patch import Substrate
from beamwright.elements.spline_patch import SplinePatch
from beamwright.em.whole_array import simulate_beams
from beamwright.files.campaign import Campaign, parse_campaign
from beamwright.flows.context import Context
from beamwright.flows.design import Design
from beamwright.flows.stages.shaping.model import RingModel
from beamwright.flows.stages.tiling import tile
from benchmarks.measure import print_table

_PAPERS_ERROR_DB = 0.6
_BEAMS = ((0, 0), (0, 22.5), (60, 0), (60, 22.5))  # azimuth and elevation
_CONTROLS_PER_ELEMENT = 0.57
_MAIN_LOBE = 1.6  # times the distance to a uniform array's first null


def element_of(summary: dict[str, Any]) -> SplinePatch:
    dimensions = summary["shaping"]["element"]
    metres = {key: 1e-3 * np.array(value) for key, value in dimensions.items()}
    substrate = summary["campaign"]["element"]["substrate"]
    return SplinePatch(
        metres["control_points_mm"],
        tuple(metres["feed_mm"].tolist()),
        Coax(float(metres["pin_diameter_mm"]) / 2, dimensions["coax_permittivity"]),
        Substrate(float(metres["cavity_height_mm"]), **substrate),
        float(metres["cavity_radius_mm"]),
    )


def small_campaign(summary: dict[str, Any], size: tuple[int, int], beams: int) -> Campaign:
    content = {key: summary["campaign"].get(key) for key in ("frequency", "element", "fullwave")}
    length = 299.792458e9 / parse_campaign(content).centre_frequency
    u, v = _MAIN_LOBE * length / np.multiply(size, summary["shaping"]["pitch_mm"])
    directions = [{"azimuth": f"{az} deg", "elevation": f"{el} deg"} for az, el in _BEAMS[:beams]]
    controls = round(_CONTROLS_PER_ELEMENT * size[0] * size[1])
    return parse_campaign(
        content
        | {
            "array": {"lattice": {"size": size}},
            "beams": {
                "directions": directions,
                "main_lobe_radius": {"u": u, "v": v},
                "max_sidelobe": "-12 dB",
            },
            "tiling": {
                "tiles": {"rectangles_up_to": [3, 3]},
                "max_clusters": controls,
                "effort": 0.05,
                "front_points": 0,
            },
        }
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="a folder from `beamwright shape` or `run`")
    parser.add_argument("--quick", action="store_true", help="a smoke test, with no verdict")
    arguments = parser.parse_args()
    summary = json.loads((arguments.result / "summary.json").read_text(encoding="utf-8"))
    size, count = ((4, 4), 1) if arguments.quick else ((10, 8), len(_BEAMS))
    campaign, element, context = (
        small_campaign(summary, size, count),
        element_of(summary),
        Context(),
    )
    x, y = 1e-3 * np.array(summary["shaping"]["pitch_mm"])
    model = replace(RingModel.confirming(campaign, (x, y)), rings=summary["shaping"]["rings"])

    (embedded,) = model.simulate([element], context, "The embedded element")
    if isinstance(embedded, str):
        sys.exit(embedded)
    design = tile(Design(campaign), embedded.patterns, model.pitch, context)
    beams, frequency = campaign.beams.beams(), campaign.centre_frequency
    weights = design.weights.at(frequency)
    rings = IdenticalElements(design.layout, frequency, embedded.patterns[frequency])
    predicted = measure_beams(rings, beams, weights)
    runs = simulate_beams(model.board(element), weights, context.simulate, "The whole array")
    whole = measure_fields(runs.fields, beams, design.layout, frequency)

    print(f"{size[0]} × {size[1]} elements, {len(set(design.layout.clusters))} controls.")
    print(f"Predicted: {embedded.source}. Whole: {runs.source}.\n")
    errors = [one.gain_dbi - other.gain_dbi for one, other in zip(predicted, whole, strict=True)]
    print_table(
        [
            "Azimuth, elevation",
            "Gain, predicted",
            "Gain, whole",
            "Error",
            "Sidelobe, predicted",
            "Sidelobe, whole",
        ],
        (
            [
                f"{az}°, {el}°",
                one.gain_dbi,
                other.gain_dbi,
                error,
                one.sidelobe_db(),
                other.sidelobe_db(),
            ]
            for (az, el), one, other, error in zip(_BEAMS, predicted, whole, errors, strict=False)
        ),
    )
    print("", *(f"{check.name}: {check.value:.1f} {check.unit}" for check in runs.checks), sep="\n")
    missed = max(map(abs, errors)) > _PAPERS_ERROR_DB or not all(c.passed for c in runs.checks)
    return int(missed and not arguments.quick)


if __name__ == "__main__":
    sys.exit(main())
