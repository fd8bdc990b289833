"""A tiling with its weights for every beam and frequency, and the levels that they truly reach.

The beams and frequencies may have to share one set of amplitudes, with phases for each. That
problem is not convex. It is descended from the weights of the convex one, with the mask as a rising
penalty on the true peaks seen so far.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from beamwright.arrays.beams import Beams, unit_power
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.levels import BeamLevels, efficiency, measure_beams
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, from_db, to_db, total_power
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.weights import Feed, MaskedBeam, Objective, best_weights

_BROADSIDE_PASSES = 4

# For shared amplitudes:
_MARGIN_DB = 0.1
_PENALTIES = (0.1, 0.3, 1.0, 1.0, 3.0, 3.0, 10.0, 10.0, 10.0, 30.0, 30.0, 30.0)
_ITERATIONS = 80
_WATCHED_DB = 4.0
_MOST_WATCHED = 160
# The worst beam's loss is smoothed over about 4.3 dB divided by this.
_SHARPNESS = 30.0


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
    pairs = [*zip(feeds, broadside_gains, strict=True)]
    masked = [_masked_beam(problem, at, *pair) for at in beams.directions for pair in pairs]
    weights = np.array([best_weights(beam) for beam in masked])
    if problem.fixed_amplitudes:
        weights = with_fixed_amplitudes(masked, weights)
    weights = unit_power(weights[:, clusters.labels].reshape(len(beams), len(feeds), -1))

    levels: list[list[BeamLevels]] = []
    efficiencies = []
    for patterns, waves in zip(problem.patterns, weights.swapaxes(0, 1), strict=True):
        levels.append(measure_beams(patterns, beams, waves))
        each = partial(efficiency, patterns.layout, patterns.frequency)
        efficiencies.append([*map(each, waves, beams.groups())])
    sidelobes = np.array([[b.sidelobe_db(beams.reference) for b in row] for row in levels])
    gains = np.array([[beam.gain_dbi for beam in row] for row in levels])
    solution = Solution(clusters, weights, sidelobes.T, -to_db(efficiencies).T, gains.T)
    return solution, np.array([row[0].broadside_gain for row in levels])


def _masked_beam(
    problem: WeightProblem, direction: Floats, feed: Feed, broadside_gain: float | None
) -> MaskedBeam:
    mask = from_db(problem.mask_db)
    if broadside_gain is not None and not np.allclose(direction, BROADSIDE):
        # No weights have more gain than the best, so this mask errs on the safe side.
        mask *= broadside_gain / _best_gain(feed, direction)
    region = problem.beams.sidelobe_region(feed.patterns.layout, direction[None])
    return MaskedBeam(feed, direction, region, mask)


def _best_gain(feed: Feed, direction: Floats) -> float:
    return float(total_power(feed.toward(direction) * feed.clusters.sizes**-0.5))


class SharedAmplitudes:
    """The variables are rows of Q: the root of the power to each cluster, then phases."""

    def __init__(self, beams: Sequence[MaskedBeam]) -> None:
        self._beams = beams
        self._scale = beams[0].feed.clusters.sizes ** -0.5
        self._toward = np.array([beam.feed.toward(beam.direction) for beam in beams])
        unclustered = [b.feed.patterns.element_fields(b.direction[None]).ravel() for b in beams]
        self._ideal = np.array([total_power(fields) for fields in unclustered])
        # Fields (M, P, Q) in units of the mask, toward the peaks that each beam has shown.
        self._watched = [beam.feed.fields(np.empty((0, 3))) for beam in beams]

    def variables(self, weights: Complexes) -> Floats:
        """Start from each cluster's least amplitude, which suits the beam that finds it hardest."""
        amplitudes = np.abs(weights) / self._scale
        shares = amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)
        start = shares.min(axis=0) + 0.1 * shares.mean(axis=0)
        return np.append(start / start.mean(), np.angle(weights))

    def weights(self, variables: Floats) -> Complexes:
        rows = variables.reshape(-1, len(self._scale))
        return rows[0] * self._scale * np.exp(1j * rows[1:])

    def watch_peaks(self, weights: Complexes) -> float:
        """Add the true peaks to those watched; return the highest, over the mask."""
        highest = 0.0
        for n, (beam, wave) in enumerate(zip(self._beams, weights, strict=True)):
            peaks = beam.feed.peaks(wave, beam.region, _WATCHED_DB)
            highest = max(highest, peaks.highest / (beam.mask * abs(self._toward[n] @ wave) ** 2))
            found = beam.feed.fields(peaks.directions) / np.sqrt(beam.mask * from_db(-_MARGIN_DB))
            fields = np.concatenate([self._watched[n], found])
            self._watched[n] = fields[np.argsort(total_power(fields @ wave))[-_MOST_WATCHED:]]
        return highest

    def cost(self, variables: Floats, penalty: float) -> tuple[float, Floats]:
        """The smoothed worst of ln(loss) plus the squared excesses, and its gradient."""
        weights = self.weights(variables)
        fields = np.sum(self._toward * weights, axis=1)
        spent = np.array([b.feed.spend(w) for b, w in zip(self._beams, weights, strict=True)])
        powers = np.sum(weights.conj() * spent, axis=1).real
        losses = _SHARPNESS * np.log(self._ideal * powers / np.abs(fields) ** 2)
        total = logsumexp(losses) / _SHARPNESS
        # Slopes are ∂/∂w of a real function, so that it changes by 2 Re(slope·dw).
        along_beam = self._toward / fields[:, None]
        slopes = softmax(losses)[:, None] * (spent.conj() / powers[:, None] - along_beam)
        for n, watched in enumerate(self._watched):
            values = (watched.reshape(-1, len(self._scale)) @ weights[n]).reshape(watched.shape[:2])
            levels = total_power(values)
            high = np.flatnonzero(levels > abs(fields[n]) ** 2)
            excess = np.log(levels[high] / abs(fields[n]) ** 2)
            total += penalty * excess @ excess
            by_field = (excess / levels[high])[:, None] * values[high].conj()
            rise = by_field.ravel() @ watched[high].reshape(-1, len(self._scale))
            slopes[n] += 2 * penalty * (rise - excess.sum() * along_beam[n])
        phasors = np.exp(1j * variables.reshape(-1, len(self._scale))[1:])
        by_amplitude = 2 * self._scale * np.sum(slopes * phasors, axis=0).real
        return float(total), np.append(by_amplitude, -2 * (slopes * weights).imag)


def with_fixed_amplitudes(beams: Sequence[MaskedBeam], free_weights: Complexes) -> Complexes:
    """Weights (beams, Q) of equal amplitudes: the first to meet the masks, or else the nearest."""
    problem = SharedAmplitudes(beams)
    variables = problem.variables(free_weights)
    problem.watch_peaks(problem.weights(variables))
    best, least = variables, np.inf
    for penalty in _PENALTIES:
        options = {"maxiter": _ITERATIONS, "ftol": 1e-9, "gtol": 1e-8}
        cost = partial(problem.cost, penalty=penalty)
        variables = minimize(cost, variables, jac=True, method="L-BFGS-B", options=options).x
        highest = problem.watch_peaks(problem.weights(variables))
        if highest < least:
            best, least = variables, highest
        if highest <= 1:
            break
    return problem.weights(best)
