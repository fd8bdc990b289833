"""A layout's figures, measured on the whole array with each element turned as it is built."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamwright.arrays import metrics
from beamwright.arrays.beams import Beams, steering_weights
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import BeamLevels, Field, efficiency, measure_fields
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power, wavelength
from beamwright.arrays.regions import Region
from beamwright.campaign import Campaign
from beamwright.elements.circular import Hand, turned
from beamwright.flows.sources import element_pattern
from beamwright.flows.stages import layout_problem as problem
from beamwright.optimizers.positions.goal import array_factor


@dataclass(frozen=True, eq=False)
class Steered:
    """The array at one frequency, with equal amplitudes and progressive phases."""

    patterns: IdenticalElements
    beams: Beams
    turning: Complexes

    @classmethod
    def of(cls, campaign: Campaign, layout: Layout, frequency: float) -> "Steered":
        patterns = IdenticalElements(layout, frequency, element_pattern(campaign, frequency))
        return cls(patterns, problem.beams_of(campaign), problem.turning_phases(campaign, layout))

    def field(self, direction: Floats) -> Field:
        """The beam of unit incident power, as a sum over the sets of elements turned alike."""
        layout, element = self.patterns.layout, self.patterns.element
        xy = layout.xy / wavelength(self.patterns.frequency)
        slices = [(angle, layout.rotations == angle) for angle in np.unique(layout.rotations)]

        def total(directions: Floats) -> Complexes:
            offsets, parts = directions[:, :2] - direction[:2], []
            for angle, members in slices:
                factor = self.turning[members].sum() * array_factor(xy[members], offsets)
                parts.append(turned(element, directions, angle) * factor[:, None])
            return np.sum(parts, axis=0) / np.sqrt(len(xy))

        return total

    def on_axis(self, direction: Floats) -> Complexes:
        """The field of a beam toward its own direction."""
        return self.field(direction)(direction[None])[0]

    def measure(self, directions: Floats) -> list[BeamLevels]:
        return measure_fields(
            [self.field(direction) for direction in directions],
            replace(self.beams, directions=directions),
            self.patterns.layout,
            self.patterns.frequency,
            float(total_power(self.on_axis(BROADSIDE))),
        )

    @cached_property
    def levels(self) -> list[BeamLevels]:
        directions = self.beams.directions
        return list(map(self._searched_finely, directions, self.measure(directions)))

    def beam_figures(self) -> list[dict[str, float]]:
        layout, frequency = self.patterns.layout, self.patterns.frequency
        diameter, rows = self._diameter, []
        for number, (beam, levels) in enumerate(
            zip(self.beams.directions, self.levels, strict=True)
        ):
            field = self.field(beam)
            widths = np.degrees(metrics.beamwidths(field, beam, diameter))
            collected = metrics.beam_collection_efficiency(
                field, beam, self.beams.main_lobe, diameter
            )
            rows.append(
                {
                    "beam": number,
                    "frequency_ghz": frequency / 1e9,
                    "u": beam[0],
                    "v": beam[1],
                    "sidelobe_own_db": levels.sidelobe_db("own"),
                    "sidelobe_broadside_db": levels.sidelobe_db("broadside"),
                    "directivity_dbi": float(to_db(metrics.directivity(field, beam, diameter))),
                    "beamwidth_x_deg": widths[0],
                    "beamwidth_y_deg": widths[1],
                    "beam_collection_efficiency": collected,
                    "efficiency": efficiency(layout, frequency, self._steering(beam), beam[None]),
                }
            )
        return rows

    def polarization(self, direction: Floats, hand: Hand) -> tuple[float, float, float]:
        """In dB: the axial ratio, the cross-polarization, and the highest cross-polar lobe."""
        field, wanted = self.field(direction), int(hand == "left")

        def unwanted(directions: Floats) -> Floats:
            return metrics.circular_components(field(directions))[1 - wanted]

        layout, on_axis = self.patterns.layout, self.on_axis(direction)
        lobe = find_peaks(
            unwanted, Region(self.beams.sidelobe_window(layout)), self._step, 1.0
        ).highest
        powers = metrics.circular_components(on_axis)
        crossed = to_db(
            np.maximum(np.append(powers[1 - wanted], lobe), 1e-10 * powers[wanted]) / powers[wanted]
        )
        return float(metrics.axial_ratio_db(on_axis)), crossed[0], crossed[1]

    def _searched_finely(self, beam: Floats, levels: BeamLevels) -> BeamLevels:
        """Optimized sidelobes merge into long, level ridges, whose tops take a finer search."""
        field = self.field(beam)
        region = self.beams.sidelobe_region(self.patterns.layout, beam[None])
        top = find_peaks(lambda points: total_power(field(points)), region, self._step / 4, 0.2)
        if top.highest <= levels.sidelobe_gain:
            return levels
        return replace(levels, sidelobe_gain=top.highest, sidelobe_direction=top.directions[0])

    @property
    def _step(self) -> float:
        return sampling_step(self._diameter)

    @property
    def _diameter(self) -> float:
        return self.patterns.layout.diameter / wavelength(self.patterns.frequency) + 1

    def _steering(self, direction: Floats) -> Complexes:
        layout = self.patterns.layout
        return steering_weights(layout, direction, self.patterns.frequency) / np.sqrt(len(layout))
