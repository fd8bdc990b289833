"""Sidelobe, null and gain levels of beams, by the definitions in docs/conventions.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamwright.arrays.beams import Beams, Reference, steering_weights, unit_power
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.layout import Layout
from beamwright.arrays.metrics import Field, radiated_power
from beamwright.arrays.patterns import ArrayPatterns, position_phases
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power
from beamwright.arrays.regions import Region


@dataclass(frozen=True, eq=False)
class BeamLevels:
    """The levels of one set of weights. Where it forms several beams, the weakest counts.

    Attributes:
        gains: The pattern's power toward each beam, as a ratio, for unit incident power.
        sidelobe_gain: The same at the highest sidelobe.
        sidelobe_direction: The unit vector toward that sidelobe.
        null_gains: The highest power in each null region.
        broadside_gain: The power of the broadside beam at broadside.
        field: The pattern, from directions (M, 3) to fields (M, P).
        diameter: The width of the radiating currents, in wavelengths.
    """

    gains: Floats
    sidelobe_gain: float
    sidelobe_direction: Floats
    null_gains: Floats
    broadside_gain: float
    field: Field
    diameter: float

    @property
    def level_db(self) -> float:
        """The pattern's own level toward the beam, which sidelobes and nulls are referred to."""
        return float(to_db(self.gains.min()))

    @cached_property
    def directivity_dbi(self) -> float:
        """The directivity toward the beam, by integration over the sphere."""
        return self.level_db - float(to_db(radiated_power(self.field, self.diameter)))

    @property
    def gain_dbi(self) -> float:
        """The realized gain, which is never above the directivity.

        Uncoupled elements overlap in the power that they claim, so their sum can radiate more
        than it is given. No passive array does.
        """
        return min(self.level_db, self.directivity_dbi)

    @property
    def null_depths_db(self) -> Floats:
        """The highest level in each null region, in dB against the beam."""
        return to_db(self.null_gains) - self.level_db

    def sidelobe_db(self, reference: Reference = "own") -> float:
        """The peak sidelobe level in dB, against this beam or against the broadside beam."""
        level = self.level_db if reference == "own" else to_db(self.broadside_gain)
        return float(to_db(self.sidelobe_gain) - level)


def measure_beams(patterns: ArrayPatterns, beams: Beams, weights: Complexes) -> list[BeamLevels]:
    """Measure the gain, the true peak sidelobe level and the null depths of beams.

    Args:
        patterns: The pattern of every port at one frequency.
        beams: The directions, the main lobe and the regions in which levels count.
        weights: Incident waves, shape (sets, ports): one row for each beam, or one row in all
            if the beams are simultaneous. Their scale does not matter.

    Returns:
        The levels of each row of `weights`.

    Example:
        >>> half = bw.wavelength(28e9) / 2
        >>> line = bw.IdenticalElements(bw.lattice((64, 1), (half, half)), 28e9, bw.Isotropic())
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.032, 0.032))
        >>> (beam,) = bw.measure_beams(line, beams, np.ones((1, 64)))
        >>> print(f"{beam.gain_dbi:.1f} dBi, sidelobes at {beam.sidelobe_db():.1f} dB")
        18.1 dBi, sidelobes at -13.3 dB
    """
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
    diameter = layout.electrical_size(frequency)
    step = sampling_step(diameter)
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
        sidelobe = peaks.highest, worst
        return BeamLevels(power(group), *sidelobe, np.array(nulls), broadside_gain, field, diameter)

    return [measure(field, group) for field, group in pairs]


def worst_sidelobe_db(levels: Sequence[BeamLevels], reference: Reference = "own") -> float:
    return max(beam.sidelobe_db(reference) for beam in levels)


def efficiency(layout: Layout, frequency: float, weights: Complexes, group: Floats) -> float:
    """The taper efficiency |Σ wₙ exp(jk r̂ₛ·rₙ)|² / (N Σ|wₙ|²), summed over `group`."""
    terms = position_phases(group, layout.positions, frequency) * weights
    factors = terms.reshape(len(group), -1, layout.ports).sum(axis=1).ravel()  # port by port
    return float(total_power(factors) / (len(layout.elements) * total_power(weights)))
