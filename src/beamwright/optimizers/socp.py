"""Second-order cone programs (SOCP). CVXPY takes a second to load, so it is imported on use."""

import warnings
from contextlib import suppress
from typing import Any

from beamwright.errors import InputError, SolverError


def minimize(objective: Any, constraints: list[Any], solver: str) -> None:
    """Solve a program, whose variables then hold the solution, or None if the solver gave up.

    An inaccurate or failed step does no harm, since its true level decides whether it is taken.
    """
    import cvxpy as cp

    with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError):
        cp.Problem(cp.Minimize(objective), constraints).solve(solver)


def require_solver(solver: str) -> None:
    """Raise unless CVXPY can solve an SOCP with the solver of this name."""
    import cvxpy as cp

    remedy = 'Set solver = "CLARABEL"'
    if solver.upper() not in cp.installed_solvers():
        raise SolverError(f"The solver {solver} is not installed. {remedy}, or install it.")
    minimize(cp.norm(point := cp.Variable(2)), [], solver)
    if point.value is None:
        raise InputError(f"The solver {solver} solves no cones, as an SOCP has. {remedy}.")
