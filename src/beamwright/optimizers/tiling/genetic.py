"""The integer-coded genetic algorithm, on pymoo."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from beamwright.arrays.quantities import Ints
from beamwright.optimizers.tiling.board import Cover
from beamwright.optimizers.tiling.coding import decode, encode, gene_ranges
from beamwright.optimizers.tiling.problem import Explorer

_POPULATION = 20
_CROSSOVER_PROBABILITY = 0.3


class _Retile(Mutation):
    """Change one tile, return to the budget, and write the result back into the genes."""

    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer = explorer

    def _do(self, problem: Problem, X: Ints, *_: Any, **__: Any) -> Ints:
        board, known, moves = self._explorer.board, self._explorer.known, self._explorer.moves
        return np.array([encode(board, moves.neighbour(decode(board, x, known))) for x in X])


def evolve(explorer: Explorer, work: float) -> Cover:
    """The best cover after `work`. It is within the budget, as the known one takes part."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.pntx import SinglePointCrossover

    board, known, until = explorer.board, explorer.known, explorer.work + work
    ranges = gene_ranges(board)
    if len(ranges) < 2:  # nowhere to cross over
        return known
    covers = [known, *(explorer.random_cover() for _ in range(_POPULATION - 1))]
    algorithm = GA(
        pop_size=_POPULATION,
        sampling=np.array([encode(board, cover) for cover in covers]),
        crossover=SinglePointCrossover(prob=_CROSSOVER_PROBABILITY),
        mutation=_Retile(explorer),
        eliminate_duplicates=False,
    ).setup(
        Problem(n_var=len(ranges), xl=0, xu=ranges - 1, vtype=int),
        termination=NoTermination(),
        seed=explorer.random.getrandbits(32),
    )
    seen: set[int] = set()

    def fitness(genes: Ints, to_survive: float) -> float:
        cover = decode(board, genes, known)
        # Copies would crowd out the rest of the population.
        is_copy = hash(cover) in seen
        seen.add(hash(cover))
        score = explorer.score(cover, -np.inf if is_copy else to_survive)
        return np.inf if is_copy else score

    to_survive = np.inf
    while True:
        children = algorithm.ask()
        children.set("F", np.array([[fitness(x, to_survive)] for x in children.get("X")]))
        algorithm.tell(children)
        to_survive = algorithm.pop.get("F").max()
        if explorer.work >= until:
            return decode(board, algorithm.opt[0].X, known)
