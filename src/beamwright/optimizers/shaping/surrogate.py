"""A cheap stand-in for the simulations: what each shape achieves once it is tuned, and how."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import FEED_OFFSET, PIN, SIZE
from beamwright.optimizers.shaping.gaussian_process import GaussianProcess

TUNING_GENES = [PIN, FEED_OFFSET, SIZE]

# Objectives are learned as ln(value + floor), so that the good designs decide the fit.
_FLOORS = np.array([0.3, 1.0, 5.0])
_OPTIMISM = 1.0  # in standard deviations


@dataclass(frozen=True, eq=False)
class Surrogate:
    shaping: Floats  # 1 for each gene that sets the shape
    objectives: list[GaussianProcess]
    tunings: list[GaussianProcess]

    @classmethod
    def fit(cls, genes: Floats, objectives: Floats, free: Floats) -> Self:
        """To designs that are tuned already."""
        shaping = free.copy()
        shaping[TUNING_GENES] = 0

        def each(columns: Floats) -> list[GaussianProcess]:
            return [GaussianProcess.fit(genes * shaping, column[:, None]) for column in columns.T]

        return cls(shaping, each(np.log(objectives + _FLOORS)), each(genes[:, TUNING_GENES]))

    def hoped_for(self, genes: Floats) -> Floats:
        """The objectives (K, 3), somewhat better than expected where little is known."""
        predictions = (process.predict(genes * self.shaping) for process in self.objectives)
        bounds = [mean[:, 0] - _OPTIMISM * np.sqrt(variance) for mean, variance in predictions]
        return np.exp(np.transpose(bounds)) - _FLOORS

    def tuned(self, genes: Floats) -> Floats:
        """The same shapes (K, genes), with the pin, feed offset and size that should suit them."""
        tuned = genes.copy()
        for gene, process in zip(TUNING_GENES, self.tunings, strict=True):
            tuned[:, gene] = np.clip(process.predict(genes * self.shaping)[0][:, 0], 0, 1)
        return tuned
