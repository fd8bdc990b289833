"""The designs simulated so far, on the cheap model and on the one that counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import FEED_OFFSET, PIN
from beamwright.optimizers.shaping.goals import SOFTNESS_DB
from beamwright.optimizers.shaping.response import COUPLING, ELLIPTICITY, Response
from beamwright.optimizers.shaping.retuning import Forecast, Retuner

ALIKE = 0.012  # in genes

Evaluate = Callable[[Sequence[Floats]], list[Response | None]]
"""Simulates the genes of several designs; None for one that is lost."""


@dataclass(frozen=True, eq=False)
class Trial:
    genes: Floats
    response: Response
    curves: Floats
    refed: Forecast  # with its best pin and feed offset
    retuned: Forecast  # and at its best size

    @property
    def as_run(self) -> Forecast:
        return Forecast(self.genes, self.curves, 0.0)


@dataclass(eq=False)
class Trials:
    retuner: Retuner
    screen_with: Evaluate
    confirm_with: Evaluate
    screened: list[Trial] = field(default_factory=list)
    confirmed: list[Trial] = field(default_factory=list)
    # The genes sent to each model, those of lost designs too.
    tried: list[Floats] = field(default_factory=list)
    sent_to_confirm: list[Floats] = field(default_factory=list)
    _errors: dict[Forecast, Floats] = field(default_factory=dict)  # of the screening model

    def screen(self, designs: Sequence[Floats]) -> list[Trial]:
        """Those that survive."""
        self.tried += designs
        outcomes = zip(designs, self.screen_with(designs), strict=True)
        trials = [self._trial(genes, response) for genes, response in outcomes if response]
        self.screened += trials
        return trials

    def confirm(self, forecasts: Sequence[Forecast]) -> list[Trial]:
        designs, survivors = [forecast.genes for forecast in forecasts], []
        self.sent_to_confirm += designs
        for forecast, response in zip(forecasts, self.confirm_with(designs), strict=True):
            if response:
                survivors.append(self._trial(forecast.genes, response))
                if not any(forecast is trial.refed for trial in self.confirmed):
                    self._errors[forecast] = survivors[-1].curves - forecast.curves
        self.confirmed += survivors
        return survivors

    def standing_forecasts(self) -> list[Forecast]:
        """Each screened design, retuned; but where a later run has tried that size, it speaks."""
        genes = [trial.genes for trial in self.screened]
        return [
            trial.retuned
            for n, trial in enumerate(self.screened)
            if not same_outline(trial.retuned.genes, genes[n + 1 :])
        ]

    def expected(self, forecasts: Sequence[Forecast]) -> Floats:
        """The objectives (K, 3) that forecasts from screened designs should have when confirmed.

        Coupling and pattern move as they did for the nearest confirmed design. The reflection
        and the ellipticity belong to the element itself, and stay.
        """
        genes, curves = stacked(forecasts)
        if self._errors:
            nearest = cdist(genes, [known.genes for known in self._errors]).argmin(axis=1)
            errors = np.array(list(self._errors.values()))
            curves[:, COUPLING:ELLIPTICITY] += errors[nearest, COUPLING:ELLIPTICITY]
        return self.doubted(forecasts, curves)

    def ranked(self, forecasts: Sequence[Forecast]) -> list[Forecast]:
        """Forecasts from screened designs, the most promising first."""
        merits = self.retuner.goals.merit(self.expected(forecasts))
        return [forecasts[index] for index in np.argsort(merits)]

    def doubted(self, forecasts: Sequence[Forecast], curves: Floats) -> Floats:
        objectives = self.retuner.goals.objectives(curves, SOFTNESS_DB)
        objectives[:, 0] += [forecast.doubt for forecast in forecasts]
        return objectives

    def _trial(self, genes: Floats, response: Response) -> Trial:
        curves = response.curves(self.retuner.band)
        return Trial(genes, response, curves, *self.retuner.forecasts(genes, response))


def same_outline(genes: Floats, others: Sequence[Floats]) -> bool:
    """Whether any of the others differs by no more than its feed."""
    outlines = np.delete([genes, *others], [PIN, FEED_OFFSET], axis=1)
    return bool((np.linalg.norm(outlines[1:] - outlines[0], axis=1) <= ALIKE).any())


def stacked(designs: Sequence[Trial] | Sequence[Forecast]) -> tuple[Floats, Floats]:
    """Their genes and their curves."""
    return np.array([one.genes for one in designs]), np.array([one.curves for one in designs])
