"""A tiling with its weights for every beam and frequency, and the levels that they truly reach."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.beams import Beams, unit_power
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.levels import BeamLevels, efficiency, measure_beams
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, from_db, to_db, total_power
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.feed import Feed, Objective
from beamwright.optimizers.tiling.fixed_amplitudes import with_fixed_amplitudes
from beamwright.optimizers.tiling.weights import MaskedBeam, best_weights

_BROADSIDE_PASSES = 4


@dataclass(frozen=True, eq=False)
class WeightProblem:
    patterns: tuple[ArrayPatterns, ...]  # one for each frequency
    beams: Beams
    mask_db: float
    maximize: Objective = "gain"
    fixed_amplitudes: bool = False


@dataclass(frozen=True, eq=False)
class Solution:
    """All but `clusters` have the axes (beams, frequencies) first."""

    clusters: Clusters
    weights: Complexes  # of each element, with unit incident power
    sidelobes_db: Floats  # against the beams' reference
    losses_db: Floats  # of efficiency
    gains_dbi: Floats


def solve(problem: WeightProblem, clusters: Clusters) -> Solution:
    feeds = [Feed(patterns, clusters, problem.maximize) for patterns in problem.patterns]
    if problem.beams.reference == "own":
        return _solve(problem, feeds, [None] * len(feeds))[0]
    # The broadside gain that sets the mask is known only once there are weights.
    assumed = np.array([_best_gain(feed, BROADSIDE) for feed in feeds])
    for _ in range(_BROADSIDE_PASSES):
        solution, reached = _solve(problem, feeds, list(assumed))
        if solution.sidelobes_db.max() <= problem.mask_db or (reached >= assumed).all():
            break
        assumed = np.minimum(assumed, 0.998 * reached)
    return solution


def _solve(
    problem: WeightProblem, feeds: Sequence[Feed], broadside_gains: Sequence[float | None]
) -> tuple[Solution, Floats]:
    """The solution, and the broadside gain that it has at each frequency."""
    beams, clusters = problem.beams, feeds[0].clusters
    masked = [
        _masked_beam(problem, feed, direction, gain)
        for direction in beams.directions
        for feed, gain in zip(feeds, broadside_gains, strict=True)
    ]
    weights = np.array([best_weights(beam) for beam in masked])
    if problem.fixed_amplitudes:
        weights = with_fixed_amplitudes(masked, weights)
    weights = unit_power(weights[:, clusters.labels].reshape(len(beams), len(feeds), -1))

    levels: list[list[BeamLevels]] = []
    efficiencies = []
    for patterns, waves in zip(problem.patterns, weights.swapaxes(0, 1), strict=True):
        levels.append(measure_beams(patterns, beams, waves))
        pairs = zip(waves, beams.groups(), strict=True)
        efficiencies.append([efficiency(patterns.layout, patterns.frequency, *p) for p in pairs])
    solution = Solution(
        clusters,
        weights,
        sidelobes_db=np.array([[b.sidelobe_db(beams.reference) for b in row] for row in levels]).T,
        losses_db=-to_db(efficiencies).T,
        gains_dbi=np.array([[beam.gain_dbi for beam in row] for row in levels]).T,
    )
    return solution, np.array([row[0].broadside_gain for row in levels])


def _masked_beam(
    problem: WeightProblem, feed: Feed, direction: Floats, broadside_gain: float | None
) -> MaskedBeam:
    mask = from_db(problem.mask_db)
    if broadside_gain is not None and not np.allclose(direction, BROADSIDE):
        # No weights have more gain than the best, so this mask errs on the safe side.
        mask *= broadside_gain / _best_gain(feed, direction)
    region = problem.beams.sidelobe_region(feed.patterns.layout, direction[None])
    return MaskedBeam(feed, direction, region, mask)


def _best_gain(feed: Feed, direction: Floats) -> float:
    return float(total_power(feed.toward(direction) * feed.clusters.sizes**-0.5))
