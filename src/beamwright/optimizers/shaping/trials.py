"""The designs simulated so far, on the cheap model and on the one that counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.shaping.response import COUPLING, ELLIPTICITY, Response

Evaluate = Callable[[Sequence[Floats]], list[Response | None]]
"""Simulates the genes of several designs; None for one that is lost."""


@dataclass(frozen=True, eq=False)
class Trial:
    genes: Floats
    response: Response
    curves: Floats


@dataclass(eq=False)
class Trials:
    band: Floats
    screen_with: Evaluate
    confirm_with: Evaluate
    screened: list[Trial] = field(default_factory=list)
    confirmed: dict[Trial, Trial] = field(default_factory=dict)  # by the screened trial
    tried: list[Floats] = field(default_factory=list)  # the genes of lost designs too
    sent_to_confirm: list[Trial] = field(default_factory=list)

    def screen(self, designs: Sequence[Floats]) -> list[Trial]:
        """Those that survive."""
        self.tried += designs
        outcomes = zip(designs, self.screen_with(designs), strict=True)
        trials = [Trial(genes, one, one.curves(self.band)) for genes, one in outcomes if one]
        self.screened += trials
        return trials

    def confirm(self, trials: Sequence[Trial]) -> None:
        self.sent_to_confirm += trials
        for trial, one in zip(trials, self.confirm_with([t.genes for t in trials]), strict=True):
            if one:
                self.confirmed[trial] = Trial(trial.genes, one, one.curves(self.band))

    def corrected(self, genes: Floats, curves: Floats) -> Floats:
        """Screened curves (K, 6, B), moved as those of the nearest confirmed design moved.

        The reflection and the ellipticity belong to the element itself, and stay.
        """
        if not self.confirmed:
            return curves
        moves = np.array([after.curves - before.curves for before, after in self.confirmed.items()])
        nearest = cdist(genes, [trial.genes for trial in self.confirmed]).argmin(axis=1)
        moved = curves.copy()
        moved[:, COUPLING:ELLIPTICITY] += moves[nearest, COUPLING:ELLIPTICITY]
        return moved


def stacked(trials: Sequence[Trial]) -> tuple[Floats, Floats]:
    """Their genes and their curves."""
    return np.array([one.genes for one in trials]), np.array([one.curves for one in trials])
