"""The search for a shape: tune a circular patch, explore about it, refine, and confirm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import FEED_ANGLE, FEED_OFFSET, SIZE, SKEW, WIDTH, ShapeSpace
from beamwright.errors import SolverError
from beamwright.optimizers.shaping.goals import Goals, non_dominated
from beamwright.optimizers.shaping.proposals import SOFTNESS_DB, propose
from beamwright.optimizers.shaping.trials import Trial, Trials, stacked

_BATCH = 6  # fixed, so that the design does not depend on the number of cores
_FEED_OFFSETS = (0.5, 0.8)
_EXPLORED_SHARE = 0.22
_SIZE_SPREAD, _DETAIL_SPREAD = 0.1, 0.2  # of the genes, to each side
_LEAST_OFFSET_AND_WIDTH = 0.35  # below, a patch is too hard to match to teach much
_CONFIRM_AT = (0.5, 0.75)  # shares of the budget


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
        start = self._tune_circle()
        trials.confirm([start])
        trials.screen([*earlier, *self._scatter(start.genes, random)][: self._left])
        # Confirming a little on the way shows the search how far the screening model is off.
        milestones = list(_CONFIRM_AT[: max(self.confirmations - 2, 0)])
        while self._left:
            count = min(_BATCH, self._left)
            trials.screen(propose(trials, self.goals, self.space.free, count, random))
            if milestones and len(trials.tried) >= milestones[0] * self.evaluations:
                milestones.pop(0)
                trials.confirm(self._promising(1))
        while batch := self._promising(min(2, self.confirmations - len(trials.sent_to_confirm))):
            trials.confirm(batch)
        return self._shapes(start)

    @property
    def _left(self) -> int:
        return max(self.evaluations - len(self.trials.tried), 0)

    def _tune_circle(self) -> Trial:
        """Scale the patch of the closed forms to the band, try a few feeds, and scale again."""
        first = self._first_circle()
        designs = []
        for angle in (1.0, 0.0) if self.space.free[FEED_ANGLE] else (1.0,):
            for offset in _FEED_OFFSETS:
                designs.append(self._retuned(first))
                designs[-1][[FEED_ANGLE, FEED_OFFSET]] = angle, offset
        fed = self.trials.screen(designs)
        fed.sort(key=self._centred_shortfall)
        circles = [first, *fed, *self.trials.screen([self._retuned(trial) for trial in fed[:2]])]
        return circles[self.goals.choose(stacked(circles)[1])]

    def _first_circle(self) -> Trial:
        for factor in (1.0, 0.9, 0.8):
            if trials := self.trials.screen([self.space.scaled(self.space.circular(), factor)]):
                return trials[0]
        raise SolverError("No circular patch could be simulated.")

    def _retuned(self, trial: Trial) -> Floats:
        return self.space.scaled(trial.genes, trial.response.tuning / self.trials.band.mean())

    def _centred_shortfall(self, trial: Trial) -> float:
        """The impedance objective, were the patch tuned to the band."""
        band = self.trials.band * trial.response.tuning / self.trials.band.mean()
        return float(self.goals.objectives(trial.response.curves(band), SOFTNESS_DB)[0])

    def _scatter(self, centre: Floats, random: np.random.Generator) -> Floats:
        """A Latin hypercube that keeps near the tuned size, and to smooth outlines."""
        low, high = np.zeros(len(centre)), np.ones(len(centre))
        low[[FEED_OFFSET, WIDTH]] = _LEAST_OFFSET_AND_WIDTH
        low[SIZE], high[SIZE] = centre[SIZE] - _SIZE_SPREAD, centre[SIZE] + _SIZE_SPREAD
        low[SKEW + 1 :], high[SKEW + 1 :] = 0.5 - _DETAIL_SPREAD, 0.5 + _DETAIL_SPREAD
        count = max(round(_EXPLORED_SHARE * self.evaluations), 1)
        sample = qmc.LatinHypercube(len(centre), rng=random).random(count)
        return np.clip(low + sample * (high - low), 0, 1)

    def _promising(self, count: int) -> list[Trial]:
        """Of those not yet confirmed: the best by the ranking, then the best of the front."""
        waiting = [one for one in self.trials.screened if one not in self.trials.sent_to_confirm]
        picks: list[Trial] = []
        while waiting and len(picks) < count:
            curves = self.trials.corrected(*stacked(waiting))
            if picks:
                objectives = self.goals.objectives(curves, SOFTNESS_DB)
                front = non_dominated(objectives)
                best = min(front, key=lambda n: objectives[n, self.goals.leading_objective])
            else:
                best = self.goals.choose(curves)
            picks.append(waiting.pop(best))
        return picks

    def _shapes(self, start: Trial) -> Shapes:
        confirmed = list(self.trials.confirmed.values())
        if not confirmed:
            raise SolverError("No design could be confirmed.")
        chosen = confirmed[self.goals.choose(stacked(confirmed)[1])]
        return Shapes(self.trials.confirmed.get(start), chosen, confirmed, self.trials.screened)
