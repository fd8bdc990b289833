"""Tilings at several budgets of controls, each solved exactly, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from beamwright.arrays.sampled import AngularGrid
from beamwright.codesign.requirements import Requirements
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.optimizers.pareto import non_dominated
from beamwright.optimizers.tiling import alphabet as shapes
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.search import TilingProblem, brief_search, search, search_steps
from beamwright.optimizers.tiling.solution import Solution, WeightProblem, solve

# The paper's fronts run from 30 % of the elements to 85 %.
_FRONT_SHARES = (0.3, 0.85)
_BISECTIONS = 4


@dataclass(frozen=True, kw_only=True)
class TilingSettings:
    """How `optimize_tiling` searches. The tiles are all that the first four arguments give.

    Args:
        rectangles_up_to: Every rectangle up to this many elements along x and along y.
        rectangles: These rectangles, as elements along x and along y.
        polyominoes: Every connected shape with one of these numbers of elements.
        drawn: Shapes drawn row by row, like ("#.", "##"); they may be rotated and flipped.
        quadrant_symmetry: Whether the tiling is its own mirror image in both axes.
        fixed_amplitudes: Whether one set of amplitudes serves every beam and frequency.
        maximize: What the weights make greatest under the mask, "gain" or "directivity".
        front_points: How many other numbers of controls are searched, to draw the front.
        effort: Scales the number of tilings that the search tries.
        seed: Seeds the search.

    Example:
        >>> len(bw.TilingSettings(polyominoes=(1, 2)).alphabet)
        3
    """

    rectangles_up_to: tuple[int, int] | None = None
    rectangles: Sequence[tuple[int, int]] = ()
    polyominoes: Sequence[int] = ()
    drawn: Sequence[Sequence[str]] = ()
    quadrant_symmetry: bool = False
    fixed_amplitudes: bool = False
    maximize: Literal["gain", "directivity"] = "gain"
    front_points: int = 4
    effort: float = 1.0
    seed: int = 0

    @cached_property
    def alphabet(self) -> shapes.Alphabet:
        """Every distinct shape that a tile may have."""
        tiles = [
            *(shapes.rectangles_up_to(*self.rectangles_up_to) if self.rectangles_up_to else ()),
            *(shapes.rectangle(*sides) for sides in self.rectangles),
            *(shape for elements in self.polyominoes for shape in shapes.polyominoes(elements)),
            *(shape for rows in self.drawn for shape in shapes.drawn(rows)),
        ]
        if not tiles:
            raise InputError("There are no tiles. Give some, like rectangles_up_to=(4, 4).")
        return shapes.alphabet_of(tiles)


@dataclass(frozen=True, eq=False)
class Tiler:
    settings: TilingSettings
    limits: Requirements
    problem: TilingProblem  # its budget is replaced in each search
    weights: WeightProblem
    start: Clusters
    context: Context

    def front(self) -> tuple[Solution, list[Solution]]:
        """The chosen design, and the front that holds it, by rising number of controls."""
        count = len(self.start.labels)
        shares = np.linspace(*_FRONT_SHARES, self.settings.front_points)
        budgets = {max(round(share * count), len(self.start)) for share in shares}
        if self.limits.max_clusters:
            budget = min(self.limits.max_clusters, count)
            tried = self._brief(sorted(budgets - {budget}))
        else:
            budget, tried = self._fewest_that_pass(sorted(budgets | {count}))
        tried += self._thorough(budget)
        chosen = min((one for one in tried if len(one.clusters) <= budget), key=self._rank)
        costs = [(len(one.clusters), *self._rank(one)) for one in tried]
        front = {len(one.clusters): one for one in (tried[n] for n in non_dominated(costs))}
        front[len(chosen.clusters)] = chosen
        return chosen, [front[controls] for controls in sorted(front)]

    def _rank(self, solution: Solution) -> tuple[float, float]:
        """The mask comes first, then efficiency."""
        excess = max(solution.sidelobes_db.max() - self.problem.mask_db, 0.0)
        return float(excess), float(solution.losses_db.max())

    def _passes(self, solution: Solution) -> bool:
        excess, loss = self._rank(solution)
        return excess == 0 and (self.limits.max_loss_db is None or loss <= self.limits.max_loss_db)

    def _fewest_that_pass(self, budgets: Sequence[int]) -> tuple[int, list[Solution]]:
        tried = self._brief(budgets)
        passing = (len(one.clusters) for one in tried if self._passes(one))
        if (enough := min(passing, default=None)) is None:
            return budgets[-1], tried
        too_few = max((one for one in budgets if one < enough), default=len(self.start) - 1)
        for _ in range(_BISECTIONS):
            if enough - too_few < 2:
                break
            tried += self._brief([middle := (too_few + enough) // 2])
            too_few, enough = (too_few, middle) if self._passes(tried[-1]) else (middle, enough)
        return enough, tried

    def _brief(self, budgets: Sequence[int]) -> list[Solution]:
        def compute() -> list[Clusters]:
            effort, seed = self.settings.effort, self.settings.seed
            one = partial(brief_search, start=self.start, effort=effort, seed=seed)
            problems = [replace(self.problem, budget=budget) for budget in budgets]
            return self.context.map("Tiling: searching the front", one, problems)

        return self._solved(self._kept("tiling front", budgets, compute)) if budgets else []

    def _thorough(self, budget: int) -> list[Solution]:
        def compute() -> list[Clusters]:
            problem, effort = replace(self.problem, budget=budget), self.settings.effort
            title, seed = f"Tiling: searching {budget} controls", self.settings.seed
            with self.context.progress.task(title, search_steps(effort)) as advance:
                return search(problem, self.start, effort, seed, self.context.workers, advance)

        return self._solved(self._kept("tiling", [budget], compute))

    def _kept(
        self, name: str, budgets: Sequence[int], compute: Callable[[], list[Clusters]]
    ) -> list[Clusters]:
        # An element need not have a content key, but its samples have.
        at = AngularGrid.regular(np.radians(3)).directions().reshape(-1, 3)
        patterns = self.problem.patterns
        arrays = [(one.size, one.pitch, one.frequency, one.element.field(at)) for one in patterns]
        rules, settings = replace(self.problem, patterns=(), budget=0), self.settings
        inputs = arrays, rules, list(budgets), self.start.labels, settings.effort, settings.seed
        stored = self.context.checkpoint(
            name, inputs, lambda: {"labels": np.array([found.labels for found in compute()])}
        )
        distinct = dict.fromkeys(map(tuple, stored["labels"].tolist()))
        return [Clusters.labelled(np.array(labels)) for labels in distinct]

    def _solved(self, tilings: Sequence[Clusters]) -> list[Solution]:
        return self.context.map("Tiling: solving weights", partial(solve, self.weights), tilings)
