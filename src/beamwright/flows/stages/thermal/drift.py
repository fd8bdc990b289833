"""The beams cold and hot: each channel drifts with the junction of its chip."""

from collections.abc import Mapping

import numpy as np

from beamwright.arrays.beams import Beams, steering_weights
from beamwright.arrays.levels import measure_beams
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power
from beamwright.campaign.tables.thermal import DriftTable
from beamwright.flows.design import Design
from beamwright.flows.sources import array_patterns, placed_layout
from beamwright.reports.thermal_section import HotBeams


def drift_factors(drift: DriftTable, warming: Floats) -> Complexes:
    """What multiplies each weight. The gain is in dB of power, and a weight is a field."""
    return 10 ** (drift.gain * warming / 20) * np.exp(1j * drift.phase * warming)


def measure_hot_beams(
    design: Design, beams: Beams, drift: DriftTable, warmings: Mapping[str, Floats]
) -> list[HotBeams]:
    """For each condition's warming of every element's chip, in kelvin."""
    frequency = design.campaign.centre_frequency
    patterns, cold = array_patterns(design, frequency), _cold_weights(design, beams)
    measured = []
    for name, warming in warmings.items():
        weights = cold * drift_factors(drift, warming)
        levels = measure_beams(patterns, beams, weights)
        # Gains are for unit power, so the amplifiers' own droop is added to them.
        droops = to_db(total_power(weights) / total_power(cold))
        measured.append(
            HotBeams(
                name,
                np.array([beam.sidelobe_db(beams.reference) for beam in levels]),
                np.array([beam.gain_dbi for beam in levels]) + droops,
                max((depth for beam in levels for depth in beam.null_depths_db), default=None),
                patterns.source,
            )
        )
    return measured


def _cold_weights(design: Design, beams: Beams) -> Complexes:
    frequency = design.campaign.centre_frequency
    if design.weights is not None:
        return design.weights.at(frequency)
    layout, array = placed_layout(design), design.campaign.array
    amplitudes = array.taper.amplitudes(layout) if array and array.taper else 1.0
    sums = [steering_weights(layout, group, frequency).sum(axis=0) for group in beams.groups()]
    return amplitudes * np.exp(1j * np.angle(sums))
