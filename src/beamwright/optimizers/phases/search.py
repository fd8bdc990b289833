"""The search for a good basin: many smooth descents, then perturbations of the best of them."""

from collections.abc import Sequence

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.phases.perturbation import within_limits
from beamwright.optimizers.phases.samples import Samples
from beamwright.optimizers.phases.smooth import SmoothLevel
from beamwright.optimizers.phases.starts import fresh_starts, shaken
from beamwright.optimizers.phases.trials import Trial, judge

# The p of each stage of a descent, and the share of the starts that goes on to it.
_STAGES = ((3.0, 1.0), (12.0, 1.0), (48.0, 0.5), (192.0, 0.25))
_SHARPENING = (96.0, 192.0, 384.0, 768.0)
_LARGEST_GENERATION = 128
_SAME_BASIN = 3e-4


def find_basins(
    coarse: Samples, samples: Samples, known: Floats, descents: int, random: np.random.Generator
) -> Floats:
    """The best distinct phases (K, N) of about `descents` descents, the lowest first.

    The early stages, which all starts go through, use the `coarse` samples.
    """
    size = int(np.clip(descents // 3, min(descents, 8), _LARGEST_GENERATION))
    stages = [(SmoothLevel(samples if share < 1 else coarse, p), share) for p, share in _STAGES]
    best, values = np.empty((0, known.shape[1])), np.empty(0)
    for generation in range(max(descents // size, 1)):
        if generation == 0:
            starts = np.vstack([known, fresh_starts(samples, size, random)])
            found, levels = _through(stages, starts)
        elif generation % 4 == 3:
            found, levels = _through(stages, fresh_starts(samples, size, random))
        else:
            parents = best[(len(best) * random.random(size) ** 2).astype(int)]
            found, levels = _through(stages[1:], shaken(samples, parents, random))
        best, values = np.vstack([best, found]), np.append(values, levels)
        order = np.argsort(values, kind="stable")
        distinct = order[np.diff(values[order], prepend=-np.inf) > _SAME_BASIN]
        best, values = (part[distinct[: max(size // 8, 2)]] for part in (best, values))
    return best


def sharpen(samples: Samples, phases: Floats) -> tuple[Samples, list[Trial]]:
    """Descend further, adding the true peaks to the samples before each stage."""
    for sharpness in _SHARPENING:
        for trial in [judge(samples, row) for row in phases]:
            samples = samples.adding(trial.sidelobe_peaks, trial.null_peaks)
        level = SmoothLevel(samples, sharpness)
        phases = level.descend(phases, 2 * stage_length(samples))[0]
    aims = level.eased(np.exp(1j * phases))
    return samples, [
        judge(samples, within_limits(samples, *pair)) for pair in zip(phases, aims, strict=True)
    ]


def stage_length(samples: Samples) -> int:
    """Evaluations in one stage of a descent."""
    length = 40 + 2 * samples.problem.moves.shape[0] // 3
    return min(2 * length if samples.nulls.size else length, 150)


def _through(stages: Sequence[tuple[SmoothLevel, float]], phases: Floats) -> tuple[Floats, Floats]:
    count, values = len(phases), np.zeros(len(phases))
    for level, share in stages:
        going = np.argsort(values, kind="stable")[: max(round(share * count), 1)]
        phases, values = level.descend(phases[going], stage_length(level.samples))
    return phases, values
