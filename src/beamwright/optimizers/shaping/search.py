"""The search for a shape: tune a circular patch, explore about it, polish, and confirm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import (
    FEED_ANGLE,
    FEED_OFFSET,
    PIN,
    SIZE,
    SKEW,
    WIDTH,
    ShapeSpace,
)
from beamwright.errors import SolverError
from beamwright.optimizers.shaping.goals import SOFTNESS_DB, Goals
from beamwright.optimizers.shaping.proposals import explore, polish
from beamwright.optimizers.shaping.retuning import Forecast
from beamwright.optimizers.shaping.trials import ALIKE, Trial, Trials, same_outline, stacked

_BATCH, _RETRIED = 6, 2  # fixed, so that the design does not depend on the number of cores
_FEED_OFFSETS = (0.5, 0.8)
_SCATTERED, _EXPLORED = 0.275, 0.625  # shares of the budget; the second includes the first
_SIZE_SPREAD, _DETAIL_SPREAD = 0.1, 0.2  # of the genes, to each side
_LEAST_OFFSET_AND_WIDTH = 0.35  # below, a patch is too hard to match to teach much
_LEADERS, _REACH = (6, 2), (0.3, 0.08)  # exploring narrows half of the way between these


class NoSurvivorError(SolverError):
    """Every candidate that the search could go on from was lost."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """What a search found. All but `screened` are confirmed."""

    start: Trial | None  # the tuned circular patch, unless its run failed
    chosen: Trial
    confirmed: Sequence[Trial]
    screened: Sequence[Trial]


@dataclass(frozen=True, eq=False)
class Search:
    space: ShapeSpace
    goals: Goals
    trials: Trials
    evaluations: int  # on the screening model
    confirmations: int

    def run(self, seed: int, earlier: Sequence[Floats] = ()) -> Shapes:
        """`earlier` are the genes of designs that did well on a similar lattice."""
        trials, random = self.trials, np.random.default_rng(seed)
        circles = self._tune_circles()
        best_fed = circles[self.goals.choose(stacked([one.refed for one in circles])[1])]
        start = next(iter(trials.confirm([best_fed.refed])), None)
        circle = circles[self.goals.choose(stacked(circles)[1])]
        trials.screen([*earlier, *self._scatter(circle.genes, random)][: self._left])
        while (spent := len(trials.tried) / (2 * _EXPLORED * self.evaluations)) < 0.5:
            leaders, reach = (np.interp(spent, (0, 1), ends) for ends in (_LEADERS, _REACH))
            again = self._worth_resizing()
            new = explore(trials, _BATCH - len(again), round(leaders), reach, random)
            trials.screen([*again, *new][: self._left])
        while self._left:
            # Confirming a little on the way shows the search how far the screening model is off.
            if (
                len(trials.sent_to_confirm) < self.confirmations // 2
                and self._batches_left % 3 == 2
            ):
                trials.confirm(self._promising(1))
            again = [*self._worth_resizing()[:1], *self._worth_refeeding()]
            trials.screen([*again, *polish(trials, _BATCH - len(again), random)][: self._left])
        while batch := self._promising(min(2, self.confirmations - len(trials.sent_to_confirm))):
            trials.confirm(batch)
        if not trials.confirmed:
            raise NoSurvivorError("No design could be confirmed.")
        chosen = trials.confirmed[self.goals.choose(stacked(trials.confirmed)[1])]
        return Shapes(start, chosen, trials.confirmed, trials.screened)

    @property
    def _left(self) -> int:
        return max(self.evaluations - len(self.trials.tried), 0)

    @property
    def _batches_left(self) -> int:
        return -(-self._left // _BATCH)

    def _tune_circles(self) -> list[Trial]:
        """Scale the patch of the closed forms to the band, try a few feeds, and scale again."""
        first = self._first_circle()
        designs = []
        for angle in (1.0, 0.0) if self.space.free[FEED_ANGLE] else (1.0,):
            for offset in _FEED_OFFSETS:
                designs.append(self._centred(first))
                designs[-1][[FEED_ANGLE, FEED_OFFSET]] = angle, offset
        fed = sorted(self.trials.screen(designs), key=self._centred_shortfall)
        return [first, *fed, *self.trials.screen([self._centred(trial) for trial in fed[:2]])]

    def _first_circle(self) -> Trial:
        for factor in (1.0, 0.9, 0.8):
            if trials := self.trials.screen([self.space.scaled(self.space.circular(), factor)]):
                return trials[0]
        raise NoSurvivorError("No circular patch could be simulated.")

    def _centred(self, trial: Trial) -> Floats:
        return self.space.scaled(trial.genes, self._mistuning(trial))

    def _centred_shortfall(self, trial: Trial) -> float:
        """The impedance objective, were the patch tuned to the band."""
        band = self.trials.retuner.band * self._mistuning(trial)
        return float(self.goals.objectives(trial.response.curves(band), SOFTNESS_DB)[0])

    def _mistuning(self, trial: Trial) -> float:
        return float(trial.response.tuning / self.trials.retuner.band.mean())

    def _scatter(self, centre: Floats, random: np.random.Generator) -> Floats:
        """A Latin hypercube that keeps near the tuned size, and to smooth outlines."""
        low, high = np.zeros(len(centre)), np.ones(len(centre))
        low[[FEED_OFFSET, WIDTH]] = _LEAST_OFFSET_AND_WIDTH
        low[SIZE], high[SIZE] = centre[SIZE] - _SIZE_SPREAD, centre[SIZE] + _SIZE_SPREAD
        low[SKEW + 1 :], high[SKEW + 1 :] = 0.5 - _DETAIL_SPREAD, 0.5 + _DETAIL_SPREAD
        count = max(round(_SCATTERED * self.evaluations), 1)
        # Any run predicts every pin, so all have the middle one.
        sample = np.insert(
            qmc.LatinHypercube(len(centre) - 1, rng=random).random(count), PIN, 0.5, 1
        )
        return np.clip(low + sample * (high - low), 0, 1)

    def _worth_resizing(self) -> list[Floats]:
        """The forecasts among the best whose size no run has had."""
        picks: list[Floats] = []
        for forecast in self.trials.ranked(self.trials.standing_forecasts())[: 2 * _BATCH]:
            if not same_outline(forecast.genes, [*self.trials.tried, *picks]):
                picks.append(forecast.genes)
        return picks[:_RETRIED]

    def _worth_refeeding(self) -> list[Floats]:
        """Of the best outlines, those whose best feed no run has had."""
        best = self.trials.ranked([trial.refed for trial in self.trials.screened])[:_BATCH]
        return [forecast.genes for forecast in _untried(best, self.trials.tried, _RETRIED)]

    def _promising(self, count: int) -> list[Forecast]:
        """What to confirm: screened designs just as they ran, or confirmed ones with a new feed."""
        trials = self.trials
        screened = [trial.as_run for trial in trials.screened]
        refed = [trial.refed for trial in trials.confirmed]
        objectives = trials.expected(screened)
        if refed:
            objectives = np.vstack([objectives, trials.doubted(refed, stacked(refed)[1])])
        ranked = [[*screened, *refed][index] for index in np.argsort(self.goals.merit(objectives))]
        return _untried(ranked, trials.sent_to_confirm, count)


def _untried(forecasts: Sequence[Forecast], tried: Sequence[Floats], count: int) -> list[Forecast]:
    picks: list[Forecast] = []
    for forecast in forecasts:
        taken = [*tried, *(pick.genes for pick in picks)]
        if len(picks) < count and cdist([forecast.genes], taken).min() > ALIKE:
            picks.append(forecast)
    return picks
