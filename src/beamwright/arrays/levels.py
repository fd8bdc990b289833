"""Sidelobe, null and gain levels of beams, by the definitions in docs/conventions.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.beams import Beams, Reference, steering_weights, unit_power
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns, position_phases
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power, wavelength
from beamwright.arrays.regions import Region

Field = Callable[[Floats], Complexes]


@dataclass(frozen=True, eq=False)
class BeamLevels:
    """One set of weights. Gains are realized gains, as ratios."""

    gains: Floats  # toward each beam that the weights serve
    sidelobe_gain: float
    sidelobe_direction: Floats
    null_gains: Floats  # the highest in each null region
    broadside_gain: float

    @property
    def gain_dbi(self) -> float:
        """Of the weakest beam."""
        return float(to_db(self.gains.min()))

    @property
    def null_depths_db(self) -> Floats:
        return to_db(self.null_gains) - self.gain_dbi

    def sidelobe_db(self, reference: Reference = "own") -> float:
        level = self.gain_dbi if reference == "own" else to_db(self.broadside_gain)
        return float(to_db(self.sidelobe_gain) - level)


def measure_beams(patterns: ArrayPatterns, beams: Beams, weights: Complexes) -> list[BeamLevels]:
    """The true levels of each row of `weights`, one row for each of `beams.groups()`."""
    layout, frequency = patterns.layout, patterns.frequency
    unit = unit_power(weights)
    # Where broadside is not among the beams, it is formed with the same amplitudes.
    spare = np.abs(unit[0]) * steering_weights(layout, BROADSIDE, frequency)
    spare_gain = float(total_power(patterns.element_fields(BROADSIDE[None]) @ spare)[0])
    return measure_fields([patterns.beam(w) for w in unit], beams, layout, frequency, spare_gain)


def measure_fields(
    fields: Sequence[Field],
    beams: Beams,
    layout: Layout,
    frequency: float,
    broadside_gain: float = np.nan,
) -> list[BeamLevels]:
    """As `measure_beams`, for fields of unit incident power that are already formed.

    `broadside_gain` is the reference where no beam points at broadside.
    """
    # Currents on the board reach about half a wavelength beyond the outer elements.
    step = sampling_step(layout.diameter / wavelength(frequency) + 1)
    pairs = list(zip(fields, beams.groups(), strict=True))
    for field, group in pairs:
        if len(group) == 1 and np.allclose(group[0], BROADSIDE):
            broadside_gain = float(total_power(field(group))[0])

    def measure(field: Field, group: Floats) -> BeamLevels:
        def power(directions: Floats) -> Floats:
            return total_power(field(directions))

        peaks = find_peaks(power, beams.sidelobe_region(layout, group), step)
        nulls = [find_peaks(power, Region(null), step / 4).highest for null in beams.nulls]
        worst = peaks.directions[0] if len(peaks.powers) else np.full(3, np.nan)
        return BeamLevels(power(group), peaks.highest, worst, np.array(nulls), broadside_gain)

    return [measure(field, group) for field, group in pairs]


def worst_sidelobe_db(levels: Sequence[BeamLevels], reference: Reference = "own") -> float:
    return max(beam.sidelobe_db(reference) for beam in levels)


def efficiency(layout: Layout, frequency: float, weights: Complexes, group: Floats) -> float:
    """|Σ wₙ exp(jk r̂ₛ·rₙ)|² / (N Σ|wₙ|²), summed over the directions of `group`."""
    factors = position_phases(group, layout.positions, frequency) @ weights
    return float(total_power(factors) / (len(weights) * total_power(weights)))
