"""Output space mapping: full-wave runs of the surrogate search's best designs.

Each run shows how far the surrogate is off near it, and the next designs are found on the
surrogate with those errors added.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import HARMONICS
from beamwright.errors import SolverError
from beamwright.optimizers.shaping.descent import Descent, Design, Model, by_cost, unlike
from beamwright.optimizers.shaping.goals import Response
from beamwright.optimizers.shaping.surrogate_search import SurrogateResult
from beamwright.parallel import parallel_map

Simulate = Callable[[Sequence[Floats]], list[Response | None]]
"""Runs the genes of several designs; None for one that is lost."""

_BATCH = 2  # fixed, so that the design does not depend on the number of cores
_LEAST_RUNS_FOR_THE_FRONT = 10
_LAST_RUNS = 4  # too few to follow another finalist up
# In genes:
_ALIKE = 0.01
_TRUST_RADIUS = 0.1  # of one correction's descent
_AVERAGED_WITHIN = 0.05


class NoSurvivorError(SolverError):
    """Every design that was sent to be confirmed was lost."""


@dataclass(frozen=True, eq=False)
class Trial(Design):
    curves: Floats
    error: Response  # of the fast model


@dataclass(frozen=True, eq=False)
class Shapes:
    start: Trial | None  # the tuned circular patch, unless its runs failed
    chosen: Trial
    confirmed: Sequence[Trial]

    @property
    def curves(self) -> Floats:
        return np.array([trial.curves for trial in self.confirmed])


@dataclass(frozen=True, eq=False)
class Corrected:
    """The fast model, plus its errors at the confirmed designs nearest by."""

    model: Model
    trials: Sequence[Trial]

    def __call__(self, genes: Floats) -> Response:
        if not self.trials:
            return self.model(genes)
        squares = cdist([genes], [trial.genes for trial in self.trials], "sqeuclidean")[0]
        weights = (squares + _AVERAGED_WITHIN**2) ** -2
        return self.model(genes).plus([one.error for one in self.trials], weights / weights.sum())


@dataclass(eq=False)
class SpaceMapping:
    descent: Descent
    simulate: Simulate
    runs: int  # at most
    workers: int
    confirmed: list[Trial] = field(default_factory=list)
    tried: list[Floats] = field(default_factory=list)  # lost designs too

    def run(self, surrogate: SurrogateResult) -> Shapes:
        circles = [surrogate.circle]
        self._confirm([surrogate.circle, surrogate.finalists[0]])
        if self.runs >= _LEAST_RUNS_FOR_THE_FRONT and not self._satisfied:
            circles.append(self._corrected.holding(HARMONICS)(surrogate.circle).genes)
            self._confirm([circles[-1], *self._along_the_front(surrogate)])
        waiting = list(surrogate.finalists[1:])
        while self._left and not self._satisfied and (batch := self._next_batch(waiting)):
            self._confirm(batch)
        if not self.confirmed:
            raise NoSurvivorError("No design could be confirmed.")
        round_ones = [one for one in self.confirmed if any(one.genes is genes for genes in circles)]
        start = self._best(round_ones) if round_ones else None
        return Shapes(start, self._best(self.confirmed), self.confirmed)

    def _next_batch(self, waiting: list[Floats]) -> list[Floats]:
        """The best design, improved; and a waiting finalist, or else the best of another basin."""
        leaders = unlike(by_cost(self.confirmed), _BATCH + 1)
        starts = [trial.genes for trial in leaders]
        if waiting and (self._left > _LAST_RUNS or not starts):
            starts.insert(1, waiting.pop(0))
        batch: list[Floats] = []
        while starts and (room := _BATCH - len(batch)):
            found = parallel_map(self._corrected, starts[:room], self.workers)
            batch, starts = self._new([*batch, *(one.genes for one in found)]), starts[room:]
        return batch

    @property
    def _left(self) -> int:
        return self.runs - len(self.tried)

    @property
    def _corrected(self) -> Descent:
        model = Corrected(self.descent.model, tuple(self.confirmed))
        return replace(self.descent, model=model, trust_radius=_TRUST_RADIUS)

    @property
    def _satisfied(self) -> bool:
        """Whether a design meets every limit, with something left for another mesh to take."""
        return any(self.descent.goals.is_safely_met(trial.curves) for trial in self.confirmed)

    def _along_the_front(self, surrogate: SurrogateResult) -> list[Floats]:
        """Where each objective is best, of the designs that give up little of the others."""
        objectives = surrogate.front_objectives
        spread = (objectives - objectives.min(axis=0)) / (np.median(objectives, axis=0) + 0.1)
        best = (spread + 0.1 * spread.sum(axis=1, keepdims=True)).argmin(axis=0)
        return list(surrogate.front[best].round(4))

    def _new(self, designs: Sequence[Floats]) -> list[Floats]:
        new: list[Floats] = []
        for genes in designs:
            if all(np.linalg.norm(genes - other) > _ALIKE for other in [*self.tried, *new]):
                new.append(genes)
        return new

    def _confirm(self, designs: Sequence[Floats]) -> None:
        batch = self._new(designs)[: self._left]
        self.tried += batch
        for genes, response in zip(batch, self.simulate(batch), strict=True):
            if response:
                modelled = self.descent.model(genes)
                error = response.at(modelled.frequencies).plus([modelled], [-1])
                design = self.descent.score(genes, response)
                self.confirmed.append(Trial(**vars(design), curves=response.curves, error=error))

    def _best(self, trials: Sequence[Trial]) -> Trial:
        return trials[self.descent.goals.choose(np.array([trial.curves for trial in trials]))]
