"""The papers' iteration: a sequence of cone programs, here on the tops of the lobes only."""

import warnings
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.errors import SolverError
from beamwright.optimizers.positions.goal import Lobes, SidelobeGoal, distinct_offsets
from beamwright.optimizers.positions.placement import InfeasibleError, Placement

_SHORTEST_REACH = 2e-4
_NEGLIGIBLE_DB = 5e-4
_CONES_PER_VARIABLE = 3
_MOST_ENTRIES = 2_000_000  # cones times variables, which sets the memory
_REMEMBERED_STEPS = 3


def linearized_field(xy: Floats, offsets: Floats, weights: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 10 of Aslan et al.: f ≈ E/N Σ exp(jk Δ·rₙ)(1 + jk Δ·εₙ), as f₀ (M,) and ∂f/∂ε (M, 2N)."""
    terms = np.sqrt(weights)[:, None] / len(xy) * np.exp(2j * np.pi * offsets @ xy.T)
    slopes = 2j * np.pi * terms[:, :, None] * offsets[:, None]
    return terms.sum(axis=1), slopes.reshape(len(offsets), -1)


def cone_step(
    placement: Placement, xy: Floats, offsets: Floats, weights: Floats, reach: float, solver: str
) -> Floats | None:
    """Eq. 16: min ρ subject to |f| ≤ ρ, |ε| ≤ μ and the placement. None if the solver gives up."""
    field, slopes = linearized_field(xy, offsets, weights)
    # The level and the step are both of order one for the solver.
    unit = np.abs(field).max()
    field, slopes = field / unit, slopes @ placement.freedom.basis * (reach / unit)
    step, level = cp.Variable(slopes.shape[1]), cp.Variable()
    parts = cp.vstack([field.real + slopes.real @ step, field.imag + slopes.imag @ step])
    constraints = [
        cp.SOC(level * np.ones(len(field)), parts),
        *placement.step_constraints(xy, reach * step, reach),
    ]
    try:
        with warnings.catch_warnings():
            # An inaccurate step does no harm: its true level decides whether it is taken.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            cp.Problem(cp.Minimize(level), constraints).solve(solver)
    except cp.SolverError:
        return None
    if step.value is None:
        return None
    return placement.expand(placement.reduce(xy) + reach * step.value)


def iterate(
    placement: Placement, goal: SidelobeGoal, xy: Floats, reach: float, solver: str
) -> Iterator[tuple[Floats, float]]:
    """From a legal layout, yield the best so far and its true level in dB after each program.

    A step is kept only if the true level falls. The trust region, at most `reach`, follows suit.
    """
    require_solver(solver)
    longest, best = reach, goal.lobes(xy, _depth_db(reach))
    recent = [best]
    while reach > _SHORTEST_REACH:
        offsets, weights = _active_samples([best, *recent], xy, len(placement.freedom.leaders))
        trial = _legal(placement, cone_step(placement, xy, offsets, weights, reach, solver))
        gain = -np.inf
        if trial is not None:
            recent = [goal.lobes(trial, _depth_db(reach)), *recent][:_REMEMBERED_STEPS]
            if (gain := best.level_db - recent[0].level_db) > 0:
                xy, best = trial, recent[0]
        reach = min(1.3 * reach, longest) if gain > 0 else reach / 2
        yield xy, best.level_db
        if 0 <= gain < _NEGLIGIBLE_DB:
            return


def require_solver(solver: str) -> None:
    try:
        cp.Problem(cp.Minimize(cp.norm(cp.Variable(2)))).solve(solver)
    except cp.SolverError:
        raise SolverError(
            f"The solver {solver!r} is not installed, or solves no cone programs. Install it, or "
            'set layout.solver = "CLARABEL".'
        ) from None


def _active_samples(seen: list[Lobes], xy: Floats, variables: int) -> tuple[Floats, Floats]:
    """The distinct tops of these lobes, the earlier first, as far as a program has room."""
    offsets = np.concatenate([lobes.offsets for lobes in seen])
    weights = np.concatenate([lobes.weights for lobes in seen])
    most = min(30 + _CONES_PER_VARIABLE * variables, _MOST_ENTRIES // variables)
    kept = distinct_offsets(offsets, cell=0.03 / (np.ptp(xy, axis=0).max() + 1))[:most]
    return offsets[kept], weights[kept]


def _depth_db(reach: float) -> float:
    """How far below the highest a lobe may be and still overtake it in one step."""
    return min(0.5 + 150 * reach, 12)


def _legal(placement: Placement, xy: Floats | None) -> Floats | None:
    try:
        return None if xy is None else placement.project(xy)
    except InfeasibleError:
        return None
