"""Phases on a shifter's grid: a tabu search, from the best of many roundings."""

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.optimizers.phases.samples import NULL_WEIGHT, Samples, Trial, power_of, radiate

_OFFSETS = 64
_MOVES = 150
_GAIN_WEIGHT = 30.0
# Added to any violation, so that phases within the limits beat those that are barely outside.
_VIOLATION = 0.5
_SHORTLIST = 12


def quantize(
    samples: Samples, trial: Trial, bits: int, searches: int, random: np.random.Generator
) -> Trial:
    """The best phases found on the grid; never worse than `trial` simply rounded."""
    problem, step = samples.problem, 2 * np.pi / 2**bits
    samples = samples.adding(trial)
    # A common phase changes nothing before rounding, and every error after it.
    offsets = np.arange(_OFFSETS)[:, None] * step / _OFFSETS * (problem.limits.symmetry != "odd")
    dither = random.normal(0, step / 8, (_OFFSETS, problem.moves.shape[0])) @ problem.moves
    shifted = trial.phases + offsets
    starts = problem.realizable(np.vstack([shifted, shifted + dither]))
    starts = starts[np.argsort(_merit(samples, samples.sidelobes, np.exp(1j * starts)))]
    best = samples.judge(problem.realizable(trial.phases))
    for search, start in enumerate(starts[:searches]):
        # Every third search goes on from the best so far, whose true peaks are sampled by now.
        origin = best.phases if search % 3 == 2 else start
        found = samples.judge(_tabu_search(samples, origin, step, random))
        samples = samples.adding(found)
        best = min(best, found)
    return best


def _tabu_search(
    samples: Samples, phases: Floats, step: float, random: np.random.Generator
) -> Floats:
    """Take the best step of one shifter, even uphill, and then leave that shifter for a while."""
    moves = samples.problem.moves.toarray()
    turns = step * np.vstack([moves, -moves])
    rotations = np.exp(1j * turns)
    free_from = np.zeros(len(moves), int)
    best, lowest = phases, _merit(samples, samples.sidelobes, np.exp(1j * phases)[None])[0]
    for move in range(_MOVES):
        weights = np.exp(1j * phases)
        neighbours = weights * rotations
        # The highest samples bound each neighbour's merit from below, and pick a few to check.
        power = power_of(radiate(samples.sidelobes, weights[None]))[0].max(axis=0)
        highest = np.argsort(-power)[: 2 * len(phases)]
        bounds = _merit(samples, samples.sidelobes[:, :, highest], neighbours)
        barred = np.tile(free_from > move, 2)
        shortlist = np.argsort(np.where(barred & (bounds >= lowest), np.inf, bounds))[:_SHORTLIST]
        merits = _merit(samples, samples.sidelobes, neighbours[shortlist])
        pick = np.argmin(np.where(barred[shortlist] & (merits >= lowest), np.inf, merits))
        phases = phases + turns[shortlist[pick]]
        free_from[shortlist[pick] % len(moves)] = move + 2 + random.integers(len(moves) // 5 + 2)
        if merits[pick] < lowest:
            best, lowest = phases, merits[pick]
    return best


def _merit(samples: Samples, sidelobes: np.ndarray, weights: Complexes) -> Floats:
    """As `Trial.rank`, in one number of nepers, on samples."""
    powers = samples.powers(weights)[0]
    gains, logarithms = samples.beam_gains(powers), np.log(powers)

    def level(fields: np.ndarray) -> Floats:
        highest = power_of(radiate(fields, weights)).max(axis=2, initial=1e-30)
        return np.log(np.max(highest / gains.min(axis=2), axis=1))

    excess = np.maximum(samples.excess(logarithms).max(axis=1), 0)
    violation = np.maximum(level(samples.nulls) - np.log(samples.null_limit), 0)
    penalties = _GAIN_WEIGHT * excess + NULL_WEIGHT * violation
    return level(sidelobes) + penalties + _VIOLATION * (4 * (excess > 0) + (violation > 0))
