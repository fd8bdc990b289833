"""Gauss-Newton descent toward a shape that meets the limits with a margin."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.optimize import least_squares

from beamwright.arrays.quantities import Bools, Floats
from beamwright.optimizers.shaping.goals import (
    AZIMUTH_WIDTH,
    COUPLING,
    CUT_ANGLES,
    DEGREES_OF_ELLIPTICITY_PER_DB,
    ELEVATION_WIDTH,
    ELLIPTICITY,
    GAIN,
    HALF_POWER_DB,
    REFLECTION,
    ROWS,
    Goals,
    Response,
)

Model = Callable[[Floats], Response]
"""The response of the design with these genes. It is sent to other processes."""

# What a mesh or a workshop may take away, by row of the curves; beams as a level at their edge.
_MARGINS_DB = np.array([1.0, 0.5, 0.2, 0.2, 0.3, 0.4])
_DB_PER_NEPER = 20 / np.log(10)
_STEP = 1e-3  # of a gene; the model is partly in single precision
_STOPPING = {"max_nfev": 25, "ftol": 0.01, "xtol": _STEP}
_APART = 0.2  # in genes
_DIGITS = 4  # so that a rounding error cannot change what is simulated


@dataclass(frozen=True, eq=False)
class Design:
    genes: Floats
    objectives: Floats
    cost: float


Judged = TypeVar("Judged", bound=Design)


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
        cost = float(np.sum(residuals(self.goals, response) ** 2))
        return Design(genes, self.goals.objectives(response.curves), cost)

    def __call__(self, start: Floats) -> Design:
        def genes_of(moved: Floats) -> Floats:
            genes = start.copy()
            genes[self.free] = moved
            return genes

        def violations(moved: Floats) -> Floats:
            return residuals(self.goals, self.model(genes_of(moved)))

        def slopes(moved: Floats) -> Floats:
            here, steps = violations(moved), np.where(moved > 0.5, -_STEP, _STEP)
            changes = [violations(moved + step) - here for step in np.diag(steps)]
            return np.transpose(changes) / steps

        inside = np.clip(start[self.free], _STEP, 1 - _STEP)
        bounds = np.clip([inside - self.trust_radius, inside + self.trust_radius], 0, 1)
        found = least_squares(violations, inside, slopes, bounds, **_STOPPING)
        return self.judge(genes_of(found.x).round(_DIGITS))


def by_cost(designs: Iterable[Judged]) -> list[Judged]:
    return sorted(designs, key=lambda design: design.cost)


def unlike(designs: Sequence[Judged], count: int) -> list[Judged]:
    """The first `count` that differ from all before them."""
    picks: list[Judged] = []
    for design in designs:
        distances = (np.linalg.norm(design.genes - pick.genes) for pick in picks)
        if len(picks) < count and min(distances, default=np.inf) > _APART:
            picks.append(design)
    return picks


def residuals(goals: Goals, response: Response) -> Floats:
    """What each limit is violated by at each frequency, in dB and weighted by its rank.

    A beamwidth jumps when a dip crosses half power, so the level within it is held instead.
    """
    limits, magnitudes = goals.limits, np.abs(response.scattering)
    excess = {
        REFLECTION: _DB_PER_NEPER * (magnitudes[:, :1] / 10 ** (limits[REFLECTION] / 20) - 1),
        COUPLING: _DB_PER_NEPER * (magnitudes[:, 1:] / 10 ** (limits[COUPLING] / 20) - 1),
        GAIN: limits[GAIN] - response.gain,
        ELLIPTICITY: (np.abs(response.ellipticity - goals.ellipticity) - limits[ELLIPTICITY])
        / DEGREES_OF_ELLIPTICITY_PER_DB,
    }
    for plane, row in enumerate((AZIMUTH_WIDTH, ELEVATION_WIDTH)):
        within = response.cuts[:, plane][..., limits[row] / 2 + CUT_ANGLES[1] > CUT_ANGLES]
        excess[row] = response.gain[:, None] - HALF_POWER_DB - within.min(axis=-1, initial=np.inf)
    weights = goals.weights / np.sqrt(len(response.frequencies))
    parts: list[Floats] = []
    for row in (row for name in goals.ranking for row in ROWS[name] if np.isfinite(limits[row])):
        violations = weights[row] * np.maximum(excess[row] + _MARGINS_DB[row], 0).ravel()
        parts.append(_saturated(violations) if parts else violations)
    return np.concatenate(parts)


def _saturated(violations: Floats) -> Floats:
    """Scaled to Cauchy's loss, so that a limit out of reach cannot pull the first one down."""
    square = violations @ violations
    return violations * np.sqrt(np.log1p(square) / square) if square else violations
