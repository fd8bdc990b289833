"""The figures of a design's beams, over its band and its scan, on the best model at hand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from beamwright.arrays.beams import Beams, Reference, Weights, steering_weights, unit_power
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.interpolation import InterpolatedPatterns
from beamwright.arrays.levels import BeamLevels, efficiency, measure_fields
from beamwright.arrays.metrics import Field
from beamwright.arrays.patterns import ArrayPatterns, IdenticalElements
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power
from beamwright.arrays.scattering import active_reflection
from beamwright.arrays.sector import Scan, scan_sector
from beamwright.codesign.design import Design, ImportedElement
from beamwright.errors import required
from beamwright.optimizers.phases.problem import PhaseLimits, PhaseProblem

# Figures that sit on their limit are rounded, so that the last bit does not decide a verdict.
_DECIMALS = 9
# An optimizer tunes the phases to its own frequencies, so the verdict looks between them too.
DESIGN_STEPS, _JUDGED_STEPS, _MOST_LOBES = 4, 10, 4


@dataclass(frozen=True, eq=False)
class BeamFigures:
    """One set of weights at one frequency. Where it forms several beams, the weakest counts."""

    number: int  # −1 for a beam of the sector that is not among the listed ones
    beams: Beams
    weights: Complexes
    levels: BeamLevels
    source: str  # of `levels`; the other figures are those of `patterns`
    patterns: ArrayPatterns
    set_on: ArrayPatterns  # at the frequency for which the weights were set
    matrix: Complexes | None
    tiled: bool

    @property
    def frequency(self) -> float:
        return self.patterns.frequency

    @property
    def directions(self) -> Floats:
        return self.beams.directions

    @property
    def place(self) -> str:
        u, v, _ = self.directions[0].round(3) + 0.0
        name = f"the beam toward u = {u:g}, v = {v:g}" if self.number < 0 else f"beam {self.number}"
        return f"{name} at {self.frequency / 1e9:.6g} GHz"

    @property
    def reference(self) -> Reference:
        """Simultaneous beams are referred to the weakest of them, whatever was asked."""
        return "own" if len(self.beams) > 1 else self.beams.reference

    @property
    def sidelobe_db(self) -> float:
        return self.levels.sidelobe_db(self.reference)

    @property
    def null_depth_db(self) -> float:
        """Of the shallowest null; NaN if there is none."""
        return float(max(self.levels.null_depths_db, default=np.nan))

    @property
    def imbalance_db(self) -> float:
        spread = np.ptp(to_db(self.levels.gains)) if len(self.beams) > 1 else np.nan
        return round(float(spread), _DECIMALS)

    @property
    def gain_loss_db(self) -> float:
        """Against progressive phases, with each beam given an equal share of the power."""
        fields = self.patterns.element_fields(self.beams.directions)
        steered = unit_power(np.abs(self.weights) * self._reference.steering)
        best = total_power(np.einsum("bpn,bn->bp", fields, steered)) / len(self.beams)
        gains = total_power(fields @ unit_power(self.weights))
        return round(float((to_db(best) - to_db(gains)).max()), _DECIMALS)

    @property
    def efficiency(self) -> float:
        """The taper efficiency. Phases that bring rotated elements into step are no loss."""
        layout, directions = self.patterns.layout, self.beams.directions
        offsets = steering_weights(layout, directions, self.set_on.frequency)
        aligned = self.weights * offsets * self._reference.focusing.conj()
        pairs = zip(aligned, directions[:, None], strict=True)
        return round(sum(efficiency(layout, self.frequency, *pair) for pair in pairs), _DECIMALS)

    @property
    def active_reflection_db(self) -> float:
        """At the worst driven port; NaN if the model has no S."""
        if self.matrix is None:
            return np.nan
        return float(to_db(np.abs(active_reflection(self.matrix, self.weights)).max() ** 2))

    def eirp_dbm(self, channel_power: float) -> float:
        """With `channel_power` watts into the port that is driven hardest."""
        powers = np.abs(self.weights) ** 2
        return self.levels.gain_dbi + float(to_db(1e3 * channel_power * sum(powers) / max(powers)))

    @cached_property
    def _reference(self) -> PhaseProblem:
        beams, limits = replace(self.beams, nulls=()), PhaseLimits(tiled=self.tiled)
        return PhaseProblem([self.set_on], beams, np.abs(self.weights), limits)


@dataclass(frozen=True, eq=False)
class Analysis:
    """The delivered beams at each frequency and, if they steer anywhere in it, their sector."""

    beams: Sequence[BeamFigures]
    scan: Scan | None = None
    scanned: Sequence[BeamFigures] = ()  # the sector's worst beams, for sidelobes and for nulls

    @property
    def sidelobe_db(self) -> float:
        return worst_sidelobe([*self.beams, *self.scanned])

    def at(self, frequency: float) -> list[BeamFigures]:
        return [beam for beam in self.beams if np.isclose(beam.frequency, frequency, rtol=1e-9)]


def analyze(design: Design) -> Analysis:
    """Measure the design as it is delivered. The result is kept with the design."""
    if "analysis" not in design.measured:
        beams = required(design.beams, "beams")
        figures = measure(design, design.excitation, judged=True)
        design.measured["analysis"] = Analysis([*map(_refined, figures)], *_scans(design, beams))
    return design.measured["analysis"]


def measure(
    design: Design, weights: Weights, sets: Sequence[Beams] = (), judged: bool = False
) -> list[BeamFigures]:
    """The figures of `weights` across the band, for `sets` or else for the design's beams.

    Figures that are to be `judged` are taken between the band's edges too, and those of the
    design's own beams from their verified fields.
    """
    runs = {each.frequency: each for each in design.verified} if judged and not sets else {}
    sets, figures = sets or required(design.beams, "beams").sets(), []
    model, serves_band = design.model, len(weights.frequencies) == 1
    for patterns in patterns_over_band(design, _JUDGED_STEPS if serves_band and judged else 0):
        frequency = patterns.frequency
        rows, run = weights.at(frequency), runs.get(frequency)
        fields = run.fields if run else [patterns.beam(row) for row in unit_power(rows)]
        broadside = _broadside_gain(design, patterns, rows[0], zip(sets, fields, strict=True))
        matrix = model.scattering.at(frequency) if model.scattering else None
        shared = (patterns, model.at(design.frequency if serves_band else frequency), matrix)
        for number, (beams, row, field) in enumerate(zip(sets, rows, fields, strict=True)):
            (levels,) = measure_fields([field], beams, patterns.layout, frequency, broadside)
            source = (run or patterns).source
            figures.append(BeamFigures(number, beams, row, levels, source, *shared, design.tiled))
    return figures


def worst_sidelobe(figures: Sequence[BeamFigures]) -> float:
    return max(beam.sidelobe_db for beam in figures)


def is_progressive(design: Design) -> bool:
    """Whether the delivered weights are the default ones, which steer to any direction."""
    if design.weights is None:
        return True
    default = replace(design, weights=None).excitation.values
    return not design.tiled and np.allclose(design.weights.values, default)


def patterns_over_band(design: Design, per_lobe: int) -> Sequence[ArrayPatterns]:
    """At the edges and the centre and, between them, `per_lobe` times as a lobe moves its width.

    The verdict also takes every other frequency of the band at which the model has patterns.
    """
    known = [*map(design.model.at, design.frequencies)]
    low, high = known[0].frequency, known[-1].frequency
    held = [one for one in design.model.patterns if low <= one.frequency <= high]
    known = held if per_lobe == _JUDGED_STEPS else known
    drift = (high - low) / high * design.placed.electrical_size(high)
    steps = int(np.ceil(per_lobe * min(drift, _MOST_LOBES)))
    between = np.linspace(low, high, steps + 1 if steps > 2 else 2)[1:-1]
    sampled, more = design.response or isinstance(design.element, ImportedElement), []
    for f in between[~np.isclose(between[:, None], [k.frequency for k in known]).any(1)].tolist():
        below, above = next(pair for pair in pairwise(held) if f <= pair[1].frequency)
        more.append(InterpolatedPatterns(below, above, f) if sampled else design.uncoupled(f))
    return sorted([*known, *more], key=lambda patterns: patterns.frequency)


def _broadside_gain(
    design: Design, patterns: ArrayPatterns, first: Complexes, formed: Iterable[tuple[Beams, Field]]
) -> float:
    """Of the broadside beam or, where there is none, of the first amplitudes steered there."""
    for beams, field in formed:
        if np.allclose(beams.directions, BROADSIDE):
            return float(total_power(field(BROADSIDE[None]))[0])
    waves = np.abs(first) * np.exp(1j * np.angle(design.steered(BROADSIDE[None])[0]))
    return float(total_power(patterns.element_fields(BROADSIDE[None]) @ unit_power(waves))[0])


def _refined(beam: BeamFigures) -> BeamFigures:
    """Optimized sidelobes merge into long, level ridges, whose tops take a finer search."""
    layout, levels = beam.patterns.layout, beam.levels
    if not (isinstance(beam.patterns, IdenticalElements) and layout.is_planar):
        return beam
    region, step = beam.beams.sidelobe_region(layout, beam.beams.directions), levels.diameter
    top = find_peaks(lambda at: total_power(levels.field(at)), region, sampling_step(step) / 4, 0.2)
    if top.highest <= levels.sidelobe_gain:
        return beam
    higher = replace(levels, sidelobe_gain=top.highest, sidelobe_direction=top.directions[0])
    return replace(beam, levels=higher)


def _scans(design: Design, beams: Beams) -> tuple[Scan | None, list[BeamFigures]]:
    if (sector := beams.sector) is None or not is_progressive(design):
        return None, []

    def aimed(direction: Floats, judged: bool = False) -> list[BeamFigures]:
        weights = Weights(np.array([design.frequency]), design.steered(direction[None])[:, None])
        return measure(design, weights, replace(beams, directions=direction[None]).sets(), judged)

    scans = [scan_sector(sector, lambda beam: worst_sidelobe(aimed(beam)))]
    if beams.nulls:
        scans.append(scan_sector(sector, lambda beam: max(b.null_depth_db for b in aimed(beam))))
    worst = (aimed(scan.directions[scan.levels_db.argmax()], True) for scan in scans)
    return scans[0], [replace(beam, number=-1) for band in worst for beam in band]
