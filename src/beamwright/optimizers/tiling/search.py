"""The search for a tiling: independent runs of the GA, each annealed, and the best once more."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from beamwright.optimizers.tiling.annealing import anneal
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.coverage import quick_cover
from beamwright.optimizers.tiling.genetic import evolve
from beamwright.optimizers.tiling.problem import Explorer, TilingProblem
from beamwright.parallel import parallel_map

# At an effort of 1. Many short runs beat a few long ones: the large tiles settle early.
_RUNS = 10
_WORK_PER_RUN = 32_000
_SHARE_BREEDING = 0.25
_FINALISTS = 2
_SHORT_RUN = 0.5  # for a finalist, or a point of the front
_RUNS_PER_SYMMETRIC_RUN = 5


@dataclass(frozen=True, eq=False)
class Run:
    problem: TilingProblem
    start: Clusters  # within the budget
    seed: int
    work: float
    breed: bool = True

    def best(self) -> tuple[Clusters, float]:
        """The best tiling found, and its estimated score."""
        board = self.problem.board
        cover = board.cover_from(self.start.members())
        explorer = Explorer(self.problem, cover, self.seed)
        if self.breed:
            cover = evolve(explorer, _SHARE_BREEDING * self.work)
        cover, score = anneal(explorer, cover, self.work - explorer.work)
        return Clusters.labelled(board.clusters(cover).labels), score


def brief_search(problem: TilingProblem, start: Clusters, effort: float, seed: int) -> Clusters:
    """One run, for a point of the front."""
    return Run(problem, start, seed, _SHORT_RUN * _WORK_PER_RUN * effort).best()[0]


def search_steps(effort: float) -> int:
    return max(round(_RUNS * sqrt(effort)), _FINALISTS) + _FINALISTS


def search(
    problem: TilingProblem,
    start: Clusters,
    effort: float,
    seed: int,
    workers: int = 1,
    advance: Callable[[], None] = lambda: None,
) -> list[Clusters]:
    """The finalists, best first by the estimate; `advance` is called `search_steps` times."""
    seeds = np.random.SeedSequence(seed).generate_state(search_steps(effort)).tolist()
    work = _WORK_PER_RUN * effort * _RUNS / (len(seeds) - _FINALISTS)

    def ranked(runs: Iterable[Run]) -> list[Clusters]:
        results = parallel_map(Run.best, runs, workers, advance)
        return [clusters for clusters, _ in sorted(results, key=lambda result: result[1])]

    runs = [Run(problem, start, run_seed, work) for run_seed in seeds[_FINALISTS:]]
    # Symmetric tilings are few and often good, so some runs keep to them even when free not to.
    symmetric = replace(problem, symmetric=True)
    if (cover := quick_cover(symmetric.board)) and cover.controls <= problem.budget:
        for n in range(1, len(runs), _RUNS_PER_SYMMETRIC_RUN):
            runs[n] = replace(runs[n], problem=symmetric, start=symmetric.board.clusters(cover))
    finalists = zip(ranked(runs), seeds[:_FINALISTS], strict=False)
    return ranked(
        Run(problem, best, run_seed, _SHORT_RUN * work, breed=False) for best, run_seed in finalists
    )
