"""The surrogate search: descents find the basins, and the ε-MOEA the front about them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import CAVITY_RADIUS, HARMONICS, ShapeSpace
from beamwright.optimizers.shaping.descent import Descent, Design, by_cost, unlike
from beamwright.optimizers.shaping.goals import OBJECTIVES
from beamwright.parallel import parallel_map

_SHAPES_PER_DESCENT, _CHILDREN_PER_SHAPE = 5, 15
_CIRCLE_FEEDS = np.radians([0, 45, 90])
_HARMONIC_SPREAD = 0.35  # of the genes, to each side
_EPSILONS = (0.02, 0.1, 1.5)  # dB, dB and degrees
_BATCH = 12  # fixed, so that the design does not depend on the number of cores
_FINALISTS = 6

Task = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Shows a piece of work with so many steps, and yields what to call after each."""


@dataclass(frozen=True, eq=False)
class SurrogateResult:
    """Rows of genes, and what the fast model says of them."""

    circle: Floats  # the best circular patch
    finalists: Floats  # unlike each other, and the best by the ranking first
    front: Floats
    front_objectives: Floats
    objectives: Floats  # of every design that the ε-MOEA was given or bred


@dataclass(frozen=True, eq=False)
class SurrogateSearch:
    space: ShapeSpace
    descent: Descent
    shapes: int  # scattered at the start; the rest of the effort is in proportion
    workers: int
    task: Task = lambda *_: nullcontext(lambda: None)

    def run(self, seed: int, earlier: Sequence[Floats] = ()) -> SurrogateResult:
        """`earlier` are the genes of designs that did well on a similar lattice."""
        random = np.random.default_rng(seed)
        circles = [self.space.circular(angle) for angle in _CIRCLE_FEEDS]
        circle = by_cost(parallel_map(self.descent.holding(HARMONICS), circles, self.workers))[0]
        scattered = by_cost(self._judge(self._scatter(random)))
        starts = [circle.genes, *earlier, *(design.genes for design in scattered)]
        descents = max(self.shapes // _SHAPES_PER_DESCENT, 2)
        found = self._descend("scattered shapes", starts[:descents])
        ends = self._front_ends(by_cost(found)[0])
        bred, front = self._evolve([circle, *found, *ends, *scattered], random)
        leaders = unlike(by_cost(bred), min(descents, _FINALISTS))
        finalists = self._descend("the best bred", [design.genes for design in leaders])
        best = unlike(by_cost(finalists), _FINALISTS)
        genes = ([design.genes for design in some] for some in (best, front))
        objectives = ([design.objectives for design in some] for some in (front, bred))
        return SurrogateResult(circle.genes, *map(np.array, (*genes, *objectives)))

    def _scatter(self, random: np.random.Generator) -> Floats:
        """A Latin hypercube that keeps to smooth outlines in wide cavities."""
        from scipy.stats import qmc

        low, high = np.zeros(len(self.space.free)), np.ones(len(self.space.free))
        low[HARMONICS], high[HARMONICS] = 0.5 - _HARMONIC_SPREAD, 0.5 + _HARMONIC_SPREAD
        low[CAVITY_RADIUS] = 0.5
        return qmc.scale(qmc.LatinHypercube(len(low), rng=random).random(self.shapes), low, high)

    def _judge(self, designs: Floats) -> list[Design]:
        return list(parallel_map(self.descent.judge, designs, self.workers))

    def _descend(self, origin: str, starts: Sequence[Floats]) -> list[Design]:
        with self.task(f"Shaping: descending from {origin}", len(starts)) as advance:
            return list(parallel_map(self.descent, starts, self.workers, advance))

    def _front_ends(self, best: Design) -> list[Design]:
        """What the best design becomes when another objective comes first."""
        goals = self.descent.goals
        missed = [name for name, value in zip(OBJECTIVES, best.objectives, strict=True) if value]
        descents = [replace(self.descent, goals=goals.favouring(name)) for name in missed]
        ends = parallel_map(methodcaller("__call__", best.genes), descents, self.workers)
        return [self.descent.judge(end.genes) for end in ends]

    def _evolve(
        self, parents: Sequence[Design], random: np.random.Generator
    ) -> tuple[list[Design], list[Design]]:
        """Every design that the ε-MOEA saw, and those in its archive."""
        from beamwright.optimizers.epsilon_moea import EpsilonMOEA

        initial, seed = [design.genes for design in parents], int(random.integers(2**31))
        algorithm = EpsilonMOEA(_EPSILONS, len(parents), _BATCH, initial, seed)
        algorithm.setup(Problem(n_var=len(initial[0]), n_obj=len(_EPSILONS), xl=0.0, xu=1.0))
        designs = list(parents)
        algorithm.tell(algorithm.ask().set("F", [design.objectives for design in designs]))
        batches = self.shapes * _CHILDREN_PER_SHAPE // _BATCH
        with self.task("Shaping: breeding the front", batches) as advance:
            for _ in range(batches):
                children = algorithm.ask()
                judged = self._judge(children.get("X"))
                algorithm.tell(children.set("F", [design.objectives for design in judged]))
                designs += judged
                advance()
        archive = cdist(algorithm.opt.get("X"), [design.genes for design in designs]).argmin(axis=1)
        return designs, [designs[index] for index in archive]
