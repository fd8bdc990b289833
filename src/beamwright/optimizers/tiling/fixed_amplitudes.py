"""One set of amplitudes for all beams and frequencies, and phases for each.

This problem is not convex. It is descended from the weights of the convex one, with the mask
as a rising penalty on the true peaks seen so far.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from beamwright.arrays.quantities import Complexes, Floats, from_db, total_power
from beamwright.optimizers.tiling.weights import MaskedBeam

_MARGIN_DB = 0.1
_PENALTIES = (0.1, 0.3, 1.0, 1.0, 3.0, 3.0, 10.0, 10.0, 10.0, 30.0, 30.0, 30.0)
_ITERATIONS = 80
_WATCHED_DB = 4.0
_MOST_WATCHED = 160
# The worst beam's loss is smoothed over about 4.3 dB divided by this.
_SHARPNESS = 30.0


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
        variables = minimize(
            problem.cost, variables, args=(penalty,), jac=True, method="L-BFGS-B", options=options
        ).x
        highest = problem.watch_peaks(problem.weights(variables))
        if highest < least:
            best, least = variables, highest
        if highest <= 1:
            break
    return problem.weights(best)
