"""Gauss-Newton descent toward a shape that meets the limits with a margin."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.optimize import least_squares

from beamwright.arrays.quantities import Bools, Floats
from beamwright.optimizers.shaping.goals import Goals, Response

Model = Callable[[Floats], Response]
"""The response of the design with these genes. It is sent to other processes."""

_STEP = 1e-3  # of a gene; the model is partly in single precision
_STOPPING = {"max_nfev": 25, "ftol": 0.01, "xtol": _STEP}
_APART = 0.2  # in genes
_DIGITS = 4  # so that a rounding error cannot change what is simulated


@dataclass(frozen=True, eq=False)
class Design:
    genes: Floats
    objectives: Floats
    cost: float


Scored = TypeVar("Scored", bound=Design)


@dataclass(frozen=True, eq=False)
class Descent:
    model: Model
    goals: Goals
    free: Bools  # the genes that it may move
    trust_radius: float = 1.0

    def holding(self, genes: slice) -> "Descent":
        free = self.free.copy()
        free[genes] = False
        return replace(self, free=free)

    def judge(self, genes: Floats) -> Design:
        return self.score(genes, self.model(genes))

    def score(self, genes: Floats, response: Response) -> Design:
        cost = float(np.sum(self.goals.residuals(response) ** 2))
        return Design(genes, self.goals.objectives(response.curves), cost)

    def __call__(self, start: Floats) -> Design:
        def genes_of(moved: Floats) -> Floats:
            genes = start.copy()
            genes[self.free] = moved
            return genes

        def violations(moved: Floats) -> Floats:
            return self.goals.residuals(self.model(genes_of(moved)))

        def slopes(moved: Floats) -> Floats:
            here, steps = violations(moved), np.where(moved > 0.5, -_STEP, _STEP)
            changes = [violations(moved + step) - here for step in np.diag(steps)]
            return np.transpose(changes) / steps

        inside = np.clip(start[self.free], _STEP, 1 - _STEP)
        bounds = np.clip([inside - self.trust_radius, inside + self.trust_radius], 0, 1)
        found = least_squares(violations, inside, slopes, bounds, **_STOPPING)
        return self.judge(genes_of(found.x).round(_DIGITS))


def by_cost(designs: Iterable[Scored]) -> list[Scored]:
    return sorted(designs, key=lambda design: design.cost)


def unlike(designs: Sequence[Scored], count: int) -> list[Scored]:
    """The first `count` that differ from all before them."""
    picks: list[Scored] = []
    for design in designs:
        distances = (np.linalg.norm(design.genes - pick.genes) for pick in picks)
        if len(picks) < count and min(distances, default=np.inf) > _APART:
            picks.append(design)
    return picks
