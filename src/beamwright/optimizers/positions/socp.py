"""Sequential second-order cone programming (SOCP) on the positions, after Aslan et al.

    minimize ρ   subject to   |f(Δ) + ∇f(Δ)·ε| ≤ ρ,   |ε| ≤ μ,   the linearized placement rules,

where ε is the step of the elements and μ the trust radius. Only the tops Δ of the highest lobes
are constrained, where the papers constrain a whole grid.
"""

from collections.abc import Iterator

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.positions.goal import Lobes, SidelobeGoal, distinct_offsets
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.socp import minimize, require_solver

_LEAST_TRUST_RADIUS = 2e-4
_NEGLIGIBLE_DB = 5e-4
_CONES_PER_VARIABLE = 3
_MOST_ENTRIES = 2_000_000  # constraints times variables, which sets the memory
_REMEMBERED_STEPS = 3


def linearized_field(xy: Floats, offsets: Floats, weights: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 10 of Aslan et al.: f ≈ E/N Σ exp(jk Δ·rₙ)(1 + jk Δ·εₙ), as f₀ (M,) and ∂f/∂ε (M, 2N)."""
    terms = np.sqrt(weights)[:, None] / len(xy) * np.exp(2j * np.pi * offsets @ xy.T)
    slopes = 2j * np.pi * terms[:, :, None] * offsets[:, None]
    return terms.sum(axis=1), slopes.reshape(len(offsets), -1)


def socp_step(
    placement: Placement, xy: Floats, offsets: Floats, weights: Floats, radius: float, solver: str
) -> Floats | None:
    """The feasible layout after one SOCP (Eq. 16), or None if there is none."""
    import cvxpy as cp

    field, slopes = linearized_field(xy, offsets, weights)
    # The level and the step are both of order one for the solver.
    unit = np.abs(field).max()
    field, slopes = field / unit, slopes @ placement.symmetry_basis.basis * (radius / unit)
    step, level = cp.Variable(slopes.shape[1]), cp.Variable()
    parts = cp.vstack([field.real + slopes.real @ step, field.imag + slopes.imag @ step])
    rules = placement.step_constraints(xy, radius * step, radius)
    minimize(level, [cp.SOC(level * np.ones(len(field)), parts), *rules], solver)
    if step.value is None:
        return None
    return placement.try_project(placement.expand(placement.reduce(xy) + radius * step.value))


def iterate(
    placement: Placement, goal: SidelobeGoal, xy: Floats, radius: float, solver: str
) -> Iterator[tuple[Floats, float]]:
    """From a feasible layout, yield the best so far and its true level in dB after each SOCP.

    A step is kept only if the true level falls. The trust radius, at most `radius`, follows suit.
    """
    require_solver(solver)
    longest, best = radius, goal.lobes(xy, _depth_db(radius))
    recent, variables = [best], len(placement.symmetry_basis.leaders)
    while radius > _LEAST_TRUST_RADIUS:
        offsets, weights = _active_samples([best, *recent], xy, variables)
        trial = socp_step(placement, xy, offsets, weights, radius, solver)
        gain = -np.inf
        if trial is not None:
            recent = [goal.lobes(trial, _depth_db(radius)), *recent][:_REMEMBERED_STEPS]
            if (gain := best.level_db - recent[0].level_db) > 0:
                xy, best = trial, recent[0]
        radius = min(1.3 * radius, longest) if gain > 0 else radius / 2
        yield xy, best.level_db
        if 0 <= gain < _NEGLIGIBLE_DB:
            return


def _active_samples(seen: list[Lobes], xy: Floats, variables: int) -> tuple[Floats, Floats]:
    """The distinct tops of these lobes, the earlier first, as far as a program has room."""
    offsets = np.concatenate([lobes.offsets for lobes in seen])
    weights = np.concatenate([lobes.weights for lobes in seen])
    most = min(30 + _CONES_PER_VARIABLE * variables, _MOST_ENTRIES // variables)
    kept = distinct_offsets(offsets, cell=0.03 / (np.ptp(xy, axis=0).max() + 1))[:most]
    return offsets[kept], weights[kept]


def _depth_db(radius: float) -> float:
    """How far below the highest a lobe may be and still overtake it in one step."""
    return min(0.5 + 150 * radius, 12)
