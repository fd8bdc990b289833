"""The steady-state ε-MOEA of Deb, Mohan and Mishra, as a pymoo algorithm."""

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS

from beamwright.arrays.quantities import Bools, Floats
from beamwright.errors import InputError

_DEFAULT_TERMINATION = ("n_eval", 10_000)


class EpsilonArchive:
    """Non-dominated members, at most one in each box of sides `epsilons`."""

    def __init__(self, epsilons: Floats) -> None:
        self.members: list[Individual] = []
        self._epsilons = epsilons
        self._scaled = np.empty((0, len(epsilons)))

    def offer(self, member: Individual) -> None:
        """Boxes compete by dominance; within a box, the point nearer its best corner stays."""
        scaled = member.F / self._epsilons
        box, boxes = np.floor(scaled), np.floor(self._scaled)
        no_worse, no_better = (boxes <= box).all(axis=1), (boxes >= box).all(axis=1)
        if (no_worse & ~no_better).any():
            return
        rivals = self._scaled[no_worse]
        if len(rivals) and np.linalg.norm(rivals[0] - box) <= np.linalg.norm(scaled - box):
            return
        self.members = [*(self.members[n] for n in np.flatnonzero(~no_better)), member]
        self._scaled = np.vstack([self._scaled[~no_better], scaled])


class EpsilonMOEA(Algorithm):
    """A pymoo algorithm that finds a Pareto front with at most one point in each ε-box.

    Each child has one parent from the population and one from the archive of boxes, `opt`. The
    first `ask` gives the initial population. Each later one gives a batch of children, which `tell`
    takes in one at a time and in order, so a run does not depend on how a batch is evaluated.

    An evaluation has failed if an objective or a constraint is NaN or infinite. It ranks below
    every other. Until a feasible point is found, `opt` holds the least infeasible one.

    Args:
        epsilons: The least differences that matter, in the units of the objectives: one for all
            objectives, or one for each.
        pop_size: The size of the population.
        batch_size: The number of children that each `ask` gives.
        initial: Rows of variables to start from. A Latin hypercube fills them up to `pop_size`.
        seed: The same seed and `batch_size` give the same run.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> algorithm = bw.EpsilonMOEA(0.05, pop_size=20, batch_size=10, seed=1)
        >>> minimize(get_problem("zdt1", n_var=3), algorithm, ("n_eval", 100)).F.shape[1]
        2
    """

    pop: Population
    problem: Problem
    random_state: np.random.Generator

    def __init__(
        self,
        epsilons: ArrayLike,
        pop_size: int = 100,
        batch_size: int = 1,
        initial: ArrayLike | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(termination=_DEFAULT_TERMINATION, seed=seed)
        self.epsilons = np.atleast_1d(np.asarray(epsilons, float))
        self.pop_size = pop_size
        self.batch_size = batch_size
        self.initial = None if initial is None else np.atleast_2d(np.asarray(initial, float))
        self.crossover = SBX(prob=1.0, eta=15, n_offsprings=1)
        self.mutation = PM(prob=1.0, eta=20, at_least_once=True)
        if not (np.isfinite(self.epsilons) & (self.epsilons > 0)).all():
            raise InputError("epsilons: a box needs sides above 0. Give positive numbers.")
        if pop_size < 2 or batch_size < 1:
            raise InputError("pop_size must be 2 or more, and batch_size 1 or more. Raise them.")

    def _setup(self, problem: Problem, **_: object) -> None:
        if len(self.epsilons) not in (1, problem.n_obj):
            raise InputError(
                f"epsilons: {len(self.epsilons)} for {problem.n_obj} objectives. "
                "Give one for each, or one for all."
            )
        if self.initial is not None and self.initial.shape[1] != problem.n_var:
            raise InputError(f"initial: a row has the wrong length. Give {problem.n_var} values.")
        self._boxes = EpsilonArchive(np.broadcast_to(self.epsilons, problem.n_obj))

    def _initialize_infill(self) -> Population:
        rows = [] if self.initial is None else list(self.initial)
        if (missing := self.pop_size - len(rows)) > 0:
            rows.extend(LHS().do(self.problem, missing, random_state=self.random_state).get("X"))
        return Population.new(X=np.array(rows))

    def _initialize_advance(self, infills: Population, **_: object) -> None:
        # The caller keeps `infills`, so members are replaced in a copy.
        self.pop = infills.copy()
        self._violations = np.array([_violation(member) for member in infills])
        self._objectives = np.full((len(infills), self.problem.n_obj), np.inf)
        for place in np.flatnonzero(~np.isinf(self._violations)):
            self._objectives[place] = infills[place].F
        for member in infills[self._violations == 0]:
            self._boxes.offer(member)

    def _infill(self) -> Population:
        couples = [(self._tournament(), self._elite()) for _ in range(self.batch_size)]
        children = self.crossover.do(self.problem, couples, random_state=self.random_state)
        return self.mutation.do(self.problem, children, random_state=self.random_state)

    def _advance(self, infills: Population, **_: object) -> None:
        for child in infills:
            violation = _violation(child)
            if np.isfinite(violation):
                self._admit(child, violation)
            if violation == 0:
                self._boxes.offer(child)

    def _set_optimum(self) -> None:
        members = self._boxes.members or [self.pop[int(self._violations.argmin())]]
        self.opt = Population(members)

    def _tournament(self) -> Individual:
        first, second = self.random_state.integers(len(self.pop), size=2)
        beaten, _ = self._compare(self._objectives[second], self._violations[second])
        return self.pop[second if beaten[first] else first]

    def _elite(self) -> Individual:
        members = self._boxes.members
        return members[self.random_state.integers(len(members))] if members else self._tournament()

    def _admit(self, child: Individual, violation: float) -> None:
        """Replace a member that the child dominates; else any, unless the child is dominated."""
        beaten, better = self._compare(child.F, violation)
        if better.any() and not beaten.any():
            return
        places = np.flatnonzero(beaten) if beaten.any() else np.arange(len(self.pop))
        place = places[self.random_state.integers(len(places))]
        self.pop[place] = child
        self._objectives[place], self._violations[place] = child.F, violation

    def _compare(self, objectives: Floats, violation: float) -> tuple[Bools, Bools]:
        """The members that a point dominates, and those that dominate it; violation comes first."""
        no_worse = (objectives <= self._objectives).all(axis=1)
        no_better = (objectives >= self._objectives).all(axis=1)
        tied = violation == self._violations
        beaten = (violation < self._violations) | (tied & no_worse & ~no_better)
        return beaten, (violation > self._violations) | (tied & no_better & ~no_worse)


def _violation(member: Individual) -> float:
    """Zero if feasible, and infinite if the evaluation failed."""
    if not len(member.F) or not np.isfinite(np.concatenate([member.F, member.G, member.H])).all():
        return np.inf
    return float(member.CV[0]) if len(member.G) or len(member.H) else 0.0
