"""Tilings at several budgets of controls, each solved exactly, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beamwright.arrays.sampled import AngularGrid
from beamwright.campaign.tables.tiling import TilingTable
from beamwright.execution.context import Context
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.problem import TilingProblem
from beamwright.optimizers.tiling.search import brief_search, search, search_steps
from beamwright.optimizers.tiling.solution import Solution, WeightProblem, solve
from beamwright.parallel import Item, Result, parallel_map

# The paper's fronts run from 30 % of the elements to 85 %.
_FRONT_SHARES = (0.3, 0.85)
_BISECTIONS = 4


@dataclass(frozen=True, eq=False)
class Tiler:
    table: TilingTable
    problem: TilingProblem  # its budget is replaced in each search
    weights: WeightProblem
    start: Clusters
    seed: int
    context: Context

    def front(self) -> tuple[Solution, list[Solution]]:
        """The chosen design, and the front that holds it, by rising number of controls."""
        count = len(self.start.labels)
        shares = np.linspace(*_FRONT_SHARES, self.table.front_points)
        budgets = {max(round(share * count), len(self.start)) for share in shares}
        if self.table.max_clusters:
            budget = min(self.table.max_clusters, count)
            tried = self._brief(sorted(budgets - {budget}))
        else:
            budget, tried = self._fewest_that_pass(sorted(budgets | {count}))
        tried += self._thorough(budget)
        chosen = min((one for one in tried if len(one.clusters) <= budget), key=self._rank)
        front = {len(one.clusters): one for one in tried if not self._dominated(one, tried)}
        front[len(chosen.clusters)] = chosen
        return chosen, [front[controls] for controls in sorted(front)]

    def _dominated(self, solution: Solution, others: Sequence[Solution]) -> bool:
        own, *rest = (
            np.array([len(one.clusters), *self._rank(one)]) for one in (solution, *others)
        )
        return any((other <= own).all() and (other < own).any() for other in rest)

    def _rank(self, solution: Solution) -> tuple[float, float]:
        """The mask comes first, then efficiency."""
        excess = max(solution.sidelobes_db.max() - self.problem.mask_db, 0.0)
        return float(excess), float(solution.losses_db.max())

    def _passes(self, solution: Solution) -> bool:
        excess, loss = self._rank(solution)
        return excess == 0 and (self.table.max_loss is None or loss <= self.table.max_loss)

    def _fewest_that_pass(self, budgets: Sequence[int]) -> tuple[int, list[Solution]]:
        tried = self._brief(budgets)
        passing = (len(one.clusters) for one in tried if self._passes(one))
        if (enough := min(passing, default=None)) is None:
            return budgets[-1], tried
        too_few = max(
            (budget for budget in budgets if budget < enough), default=len(self.start) - 1
        )
        for _ in range(_BISECTIONS):
            if enough - too_few < 2:
                break
            tried += self._brief([middle := (too_few + enough) // 2])
            too_few, enough = (too_few, middle) if self._passes(tried[-1]) else (middle, enough)
        return enough, tried

    def _brief(self, budgets: Sequence[int]) -> list[Solution]:
        def compute() -> list[Clusters]:
            one = partial(brief_search, start=self.start, effort=self.table.effort, seed=self.seed)
            problems = [replace(self.problem, budget=budget) for budget in budgets]
            return self._mapped("Tiling: searching the front", one, problems)

        return self._solved(self._kept("tiling front", budgets, compute)) if budgets else []

    def _thorough(self, budget: int) -> list[Solution]:
        def compute() -> list[Clusters]:
            problem, effort = replace(self.problem, budget=budget), self.table.effort
            title = f"Tiling: searching {budget} controls"
            with self.context.progress.task(title, search_steps(effort)) as advance:
                return search(problem, self.start, effort, self.seed, self.context.workers, advance)

        return self._solved(self._kept("tiling", [budget], compute))

    def _kept(
        self, name: str, budgets: Sequence[int], compute: Callable[[], list[Clusters]]
    ) -> list[Clusters]:
        # An element need not have a content key, but its samples have.
        directions = AngularGrid.regular(np.radians(3)).directions().reshape(-1, 3)
        arrays = [
            (one.size, one.pitch, one.frequency, one.element.field(directions))
            for one in self.problem.patterns
        ]
        rules = replace(self.problem, patterns=(), budget=0)
        inputs = (arrays, rules, list(budgets), self.start.labels, self.table.effort, self.seed)
        stored = self.context.checkpoint(
            name, inputs, lambda: {"labels": np.array([found.labels for found in compute()])}
        )
        distinct = dict.fromkeys(map(tuple, stored["labels"].tolist()))
        return [Clusters.labelled(np.array(labels)) for labels in distinct]

    def _solved(self, tilings: Sequence[Clusters]) -> list[Solution]:
        return self._mapped("Tiling: solving the weights", partial(solve, self.weights), tilings)

    def _mapped(
        self, title: str, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        results = []
        with self.context.progress.task(title, len(items)) as advance:
            for result in parallel_map(function, items, self.context.workers):
                results.append(result)
                advance()
        return results
