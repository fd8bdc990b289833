"""Gaussian-process regression of several outputs that share one kernel."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats

# Log-normal priors, for inputs in the unit cube: each length, then noise over signal variance.
_LENGTH, _NOISE = np.log(1.5), np.log(0.01)
_PRIOR_SPREAD = 1.0
_INDEPENDENT_OUTPUTS = 3  # samples along one curve tell little more than a few would


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    inputs: Floats
    lengths: Floats
    mean: Floats
    coefficients: Floats
    precision: Floats
    variance: float  # of the signal, averaged over the outputs

    @classmethod
    def fit(cls, inputs: Floats, outputs: Floats) -> Self:
        """(N, D) to (N, M), with the most probable length for each input, and noise."""
        mean = outputs.mean(axis=0)
        scatter = (outputs - mean) @ (outputs - mean).T / outputs.shape[1]
        scatter += 1e-18 * np.eye(len(inputs))
        prior = np.append(np.full(inputs.shape[1], _LENGTH), _NOISE)
        weight = min(outputs.shape[1], _INDEPENDENT_OUTPUTS)
        found = minimize(
            negative_log_posterior,
            prior,
            (inputs, scatter, weight, prior),
            "L-BFGS-B",
            jac=True,
            bounds=np.add.outer(prior, (-4, 4)),
            options={"maxiter": 30},
        )
        lengths, noise = np.exp(found.x[:-1]), np.exp(found.x[-1])
        precision = np.linalg.inv(_kernel(inputs, inputs, lengths) + noise * np.eye(len(inputs)))
        variance = float(np.sum(precision * scatter) / len(inputs))
        return cls(inputs, lengths, mean, precision @ (outputs - mean), precision, variance)

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Means (K, M), and the variance (K,) of each."""
        near = _kernel(inputs, self.inputs, self.lengths)
        unknown = np.maximum(1 - np.sum(near @ self.precision * near, axis=1), 0)
        return self.mean + near @ self.coefficients, self.variance * unknown


def negative_log_posterior(
    logarithms: Floats, inputs: Floats, scatter: Floats, weight: float, prior: Floats
) -> tuple[float, Floats]:
    """With its gradient. The signal's variance takes its most likely value, tr(K⁻¹ Y Yᵀ) / N."""
    count, lengths, noise = len(inputs), np.exp(logarithms[:-1]), np.exp(logarithms[-1])
    kernel = _kernel(inputs, inputs, lengths)
    factor = cho_factor(kernel + noise * np.eye(count))
    precision = cho_solve(factor, np.eye(count))
    misfit = np.sum(precision * scatter)
    value = count / 2 * np.log(misfit) + np.log(np.diag(factor[0])).sum()
    by_kernel = (precision - count / misfit * precision @ scatter @ precision) / 2
    pull, scaled = by_kernel * kernel, inputs / lengths
    by_lengths = 2 * (pull.sum(axis=1) @ scaled**2 - np.sum(scaled * (pull @ scaled), axis=0))
    gradient = np.append(by_lengths, noise * np.trace(by_kernel))
    offsets = (logarithms - prior) / _PRIOR_SPREAD
    return weight * value + offsets @ offsets / 2, weight * gradient + offsets / _PRIOR_SPREAD


def _kernel(first: Floats, second: Floats, lengths: Floats) -> Floats:
    return np.exp(-cdist(first / lengths, second / lengths, "sqeuclidean") / 2)
