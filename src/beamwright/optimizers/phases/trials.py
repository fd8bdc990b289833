"""Phases judged by their true levels, on every model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.patterns import IdenticalElements, summed_beam
from beamwright.arrays.peaks import Peaks, find_peaks
from beamwright.arrays.quantities import Floats, to_db, total_power
from beamwright.arrays.regions import Region, Window
from beamwright.optimizers.phases.samples import Samples

NULL_WEIGHT = 2.0
"""Where a null cannot be met, a decibel of its depth is worth this many of sidelobe."""

_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Trial:
    phases: Floats
    sidelobe_db: float  # the worst over the models, as are the next two
    null_violation_db: float  # 0 where every null is deep enough
    gain_excess: float  # in nepers; 0 where every limit on gain holds
    sidelobe_peaks: Floats
    null_peaks: Floats

    @property
    def merit_db(self) -> float:
        return self.sidelobe_db + NULL_WEIGHT * self.null_violation_db

    @property
    def rank(self) -> tuple[float, bool, float]:
        """Lower is better: gain comes first, then the nulls, then the sidelobes."""
        return self.gain_excess, self.null_violation_db > 0, self.merit_db


def judge(samples: Samples, phases: Floats) -> Trial:
    problem, unit = samples.problem, np.exp(1j * phases)
    logarithms = samples.gains(unit[None])[0]
    gains = np.exp(samples.beam_gains(logarithms)[0].min(axis=1))
    weights = unit * problem.amplitudes / np.linalg.norm(problem.amplitudes)
    sidelobes, nulls = [], []
    for model, gain in zip(problem.models, gains, strict=True):
        # Mirrored lobes are ordered by their last bit, which the rest of a seeded search follows.
        # The direct sum keeps that bit the same whichever way `IdenticalElements.beam` separates.
        is_summed = isinstance(model, IdenticalElements)
        level = _relative_power(
            summed_beam(model, weights) if is_summed else model.beam(weights), gain
        )
        sidelobes.append(find_peaks(level, problem.region, problem.step, within_db=2.0))
        nulls += [_null_peaks(level, null, problem.step) for null in problem.beams.nulls]
    deepest = max((peaks.highest for peaks in nulls), default=0.0)
    windows = problem.beams.nulls * len(problem.models)
    wide = [peaks for peaks, null in zip(nulls, windows, strict=True) if not is_point(null)]
    excess = float(samples.excess(logarithms).max())
    return Trial(
        phases,
        float(to_db(max(peaks.highest for peaks in sidelobes))),
        max(float(to_db(deepest / samples.null_limit)), 0.0),
        excess if excess > _ROUNDING else 0.0,
        np.concatenate([peaks.directions for peaks in sidelobes]),
        np.concatenate([np.empty((0, 3)), *(peaks.directions for peaks in wide)]),
    )


def is_point(window: Window) -> bool:
    return not np.ptp(window.bounds, axis=0).any()


def _relative_power(field: Callable, gain: float) -> Callable[[Floats], Floats]:
    return lambda directions: total_power(field(directions)) / gain


def _null_peaks(level: Callable[[Floats], Floats], null: Window, step: float) -> Peaks:
    if is_point(null):
        direction = null.directions(null.bounds[:1])
        return Peaks(direction, level(direction))
    return find_peaks(level, Region(null), step / 4, within_db=10.0)
