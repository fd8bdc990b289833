"""The gain that the finite-ring pattern predicts for a clustered array, against the whole array's.

It shapes the co-design case's element, or finds it in the cache, and tiles a lattice small enough
to simulate whole. openEMS then drives every port at once for each beam, at the design frequency.
"""

import sys
from dataclasses import replace

import numpy as np

from beamwright.arrays.levels import measure_beams, measure_fields
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import wavelength
from beamwright.campaign import Campaign, parse_campaign, read_campaign
from beamwright.codesign.shaping.stage import ShapingResult
from beamwright.codesign.tiling.stage import Pitch
from beamwright.em.openems.whole_array import simulate_band
from beamwright.execution.context import Context
from benchmarks.measure import EXAMPLES, design_after, print_table

_PAPERS_ERROR_DB = 0.6
_SIZE, _CONTROLS = (10, 8), 46
_BEAMS = ((0, 0), (0, 22.5), (60, 0), (60, 22.5))  # azimuth and elevation
_MAIN_LOBE = 1.6  # times the distance to a uniform array's first null


def small_campaign(frequency: float, pitch: Pitch) -> Campaign:
    u, v = _MAIN_LOBE * wavelength(frequency) / np.multiply(_SIZE, pitch)
    directions = [{"azimuth": f"{az} deg", "elevation": f"{el} deg"} for az, el in _BEAMS]
    return parse_campaign(
        {
            "frequency": f"{frequency} Hz",
            "array": {"lattice": {"size": _SIZE, "pitch": [f"{step} m" for step in pitch]}},
            "beams": {
                "directions": directions,
                "main_lobe_radius": {"u": u, "v": v},
                "max_sidelobe": "-12 dB",
            },
            "tiling": {
                "tiles": {"rectangles_up_to": [3, 3]},
                "max_clusters": _CONTROLS,
                "effort": 0.05,
                "front_points": 0,
            },
        }
    )


def main() -> int:
    campaign, context = read_campaign(EXAMPLES / "codesign-18x14.toml"), Context()
    frequency, pitch = campaign.centre_frequency, campaign.array.lattice.pitch
    small, shaped = small_campaign(frequency, pitch), design_after(campaign, "shape", context)
    shaped = shaped.result(ShapingResult)
    element = shaped.embedded.patterns[frequency]  # on the mesh that the whole array gets
    design = design_after(small, "tile", context, element=element)
    beams, weights = small.beams.beams(), design.weights.at(frequency)
    rings = IdenticalElements(design.layout, frequency, shaped.embedded.patterns[frequency])
    predicted = measure_beams(rings, beams, weights)
    model = replace(shaped.model, size=_SIZE, frequencies=small.frequencies)
    band = simulate_band(model.board(shaped.element), weights, context.simulate, "The whole array")
    (runs,) = (each for each in band if each.frequency == model.frequency)
    whole = measure_fields(runs.fields, beams, design.layout, frequency)

    print(f"{_SIZE[0]} × {_SIZE[1]} elements, {len(set(design.layout.clusters))} controls.")
    print(f"Rings: {rings.source}. Whole: {runs.source}.\n")
    errors = [one.gain_dbi - other.gain_dbi for one, other in zip(predicted, whole, strict=True)]
    print_table(
        ["Beam", "Gain, rings", "Gain, whole", "Error", "Sidelobe, rings", "Sidelobe, whole"],
        (
            [f"{az}°, {el}°", a.gain_dbi, b.gain_dbi, error, a.sidelobe_db(), b.sidelobe_db()]
            for (az, el), a, b, error in zip(_BEAMS, predicted, whole, errors, strict=True)
        ),
    )
    print("", *(f"{check.name}: {check.value:.1f} {check.unit}" for check in runs.checks), sep="\n")
    return int(max(map(abs, errors)) > _PAPERS_ERROR_DB or not all(c.passed for c in runs.checks))


if __name__ == "__main__":
    sys.exit(main())
