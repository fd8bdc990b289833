"""A cheap stand-in for the simulations, fitted to those that have run.

Most changes of shape slide a patch's response along the frequency axis, which is hard to
interpolate. So each response is learned about its own tuning, and the tuning apart from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.shaping.gaussian_process import GaussianProcess
from beamwright.optimizers.shaping.response import Response, interpolation, stack_curves

_BEYOND_THE_BAND = 0.06
_SAMPLES = 23
_RADIATION_SCALES = np.array([[10.0], [10.0], [0.5], [5.0]])


@dataclass(frozen=True, eq=False)
class Surrogate:
    band: Floats
    ratios: Floats  # of frequency to tuning, at which the S-parameters are learned
    tuning: GaussianProcess
    reflection: GaussianProcess
    couplings: GaussianProcess
    radiation: GaussianProcess
    to_band: Floats  # from the frequencies of the far field

    @classmethod
    def fit(cls, genes: Floats, responses: Sequence[Response], band: Floats) -> Self:
        reach = np.ptp(band) / (2 * band.mean()) + _BEYOND_THE_BAND
        ratios = np.linspace(1 - reach, 1 + reach, _SAMPLES)
        tunings = np.array([response.tuning for response in responses])
        reflections, couplings = [], []
        for response, frequencies in zip(responses, np.outer(tunings, ratios), strict=True):
            reflections.append(np.interp(frequencies, response.sweep, response.reflection))
            adjacent = response.couplings.T[: response.adjacent]
            couplings.append([np.interp(frequencies, response.sweep, one) for one in adjacent])
        radiation = [response.matched_radiation / _RADIATION_SCALES for response in responses]
        outputs = (np.log(tunings), np.array(reflections).view(float), couplings, radiation)
        models = [GaussianProcess.fit(genes, np.reshape(one, (len(genes), -1))) for one in outputs]
        tuning, reflection, coupling, pattern = models
        to_band = interpolation(responses[0].frequencies, band)
        return cls(band, ratios, tuning, reflection, coupling, pattern, to_band)

    def curves(self, genes: Floats) -> Floats:
        """(K, genes) to (K, 6, band)."""
        ratios = self.band / np.exp(self.tuning.predict(genes)[0])
        reflection, variance = self.reflection.predict(genes)
        # Far from the data the mean shrinks toward zero, which would pass for a good match.
        reflected = np.abs(self._at(ratios, reflection.view(complex))) ** 2 + 2 * variance[:, None]
        couplings = self.couplings.predict(genes)[0].reshape(len(genes), -1, _SAMPLES)
        coupled = self._at(ratios, couplings.max(axis=1)) ** 2
        radiation = self.radiation.predict(genes)[0].reshape(len(genes), 4, -1) * _RADIATION_SCALES
        return stack_curves(reflected, coupled, radiation @ self.to_band)

    def _at(self, ratios: Floats, values: np.ndarray) -> np.ndarray:
        """Each row of `values` at its own row of `ratios`."""
        places = np.interp(ratios, self.ratios, np.arange(_SAMPLES))
        left = np.minimum(places.astype(int), _SAMPLES - 2)
        low, high = (np.take_along_axis(values, left + step, axis=1) for step in (0, 1))
        return low + (places - left) * (high - low)
