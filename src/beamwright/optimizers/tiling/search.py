"""The search for a tiling: independent runs of the GA, each annealed, and the best once more.

The genetic algorithm (GA) is pymoo's, on an integer code. There is one gene for each cell of the
clockwise walk; it picks one of the tiles that can start there. The paper has a gene for each tile
laid, so that changing one moves all later tiles.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import log, sqrt
from random import Random
from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from beamwright.arrays.beams import Beams
from beamwright.arrays.quantities import Ints
from beamwright.optimizers.tiling.alphabet import Alphabet
from beamwright.optimizers.tiling.board import Board, Cover, board_of
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.coverage import quick_cover
from beamwright.optimizers.tiling.estimate import Estimate
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.moves import Moves, edited, insertion
from beamwright.parallel import Advance, parallel_map

# Making a tiling takes about as long as forming this many patterns.
_WORK_PER_TILING = 3

_DECODING_BACKTRACKS = 200

_POPULATION = 20
_CROSSOVER_PROBABILITY = 0.3

# Temperatures of the annealing, as shares of the score in dB.
_HOT, _COLD = 2e-3, 2e-4

# At an effort of 1. Many short runs beat a few long ones: the large tiles settle early.
_RUNS = 10
_WORK_PER_RUN = 32_000
_SHARE_BREEDING = 0.25
_FINALISTS = 2
_SHORT_RUN = 0.5  # for a finalist, or a point of the front
_RUNS_PER_SYMMETRIC_RUN = 5


@dataclass(frozen=True, eq=False)
class TilingProblem:
    patterns: tuple[LatticePatterns, ...]  # one for each frequency, rising
    beams: Beams
    mask_db: float
    alphabet: Alphabet
    symmetric: bool
    budget: int

    @property
    def board(self) -> Board:
        return board_of(self.patterns[0].size, self.alphabet, self.symmetric)


class Explorer:
    """Makes and scores tilings. It counts work, not time, so that a seed repeats a run."""

    def __init__(self, problem: TilingProblem, known: Cover, seed: int) -> None:
        self.board, self.budget, self.known = problem.board, problem.budget, known
        self.random = Random(seed)
        self.tilings = 0
        # The top of the band has the worst grating lobes, and the bottom the widest main lobe.
        edges = problem.patterns[:1] + problem.patterns[1:][-1:]
        self._estimate = Estimate(edges, problem.beams, problem.mask_db, problem.symmetric)
        losses = self._estimate.piece_losses(self.board)
        self.moves = Moves(self.board, losses, self.budget, self.random)

    @property
    def work(self) -> int:
        return self._estimate.work + _WORK_PER_TILING * self.tilings

    def score(self, cover: Cover, give_up_above: float = np.inf) -> float:
        """See `Estimate`; infinite for a cover over the budget."""
        self.tilings += 1
        if cover.controls > self.budget:
            return np.inf
        return self._estimate(self.board.clusters(cover), give_up_above)

    def random_cover(self) -> Cover:
        """Random genes at a random share of the cells, decoded and brought to the budget."""
        generator = np.random.default_rng(self.random.getrandbits(32))
        genes = generator.integers(gene_ranges(self.board))
        genes[generator.random(len(genes)) > len(genes) ** -generator.random()] = 0
        return self.moves.balanced(decode(self.board, genes, self.known))


def gene_ranges(board: Board) -> Ints:
    """How many values each gene can take."""
    return np.array([max(len(options), 1) for options in board.starting])


def decode(board: Board, genes: Ints, known: Cover) -> Cover:
    """Walk clockwise from the top right, lay each gene's tile if it fits, then fill the gaps.

    An alphabet with no single element may leave gaps that cannot be filled. The tiles are then
    worked into the `known` cover one by one, so that any genes give an exact cover.
    """
    free, pieces = board.everything, []
    for options, gene in zip(board.starting, genes.tolist(), strict=True):
        if options and board.masks[options[gene]] | free == free:
            pieces.append(options[gene])
            free ^= board.masks[options[gene]]
    if (filling := board.fill(free, _DECODING_BACKTRACKS)) is not None:
        return board.cover(pieces + filling)
    cover = known
    for piece in pieces:
        if cover.owners[board.cells[piece][0]] != piece:
            cover = edited(board, cover, insertion(board, cover, piece))
    return cover


def encode(board: Board, cover: Cover) -> Ints:
    """Genes that decode to `cover`."""
    genes = np.zeros(board.cell_count, np.int64)
    for piece in set(cover.owners):
        cell = min(board.cells[piece])
        genes[cell] = board.starting[cell].index(piece)
    return genes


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
    )
    problem = Problem(n_var=len(ranges), xl=0, xu=ranges - 1, vtype=int)
    algorithm.setup(problem, termination=NoTermination(), seed=explorer.random.getrandbits(32))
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


def anneal(explorer: Explorer, start: Cover, work: float) -> tuple[Cover, float]:
    """Settle the last few tiles: the best cover met within `work`, and its score."""
    begun = explorer.work
    best = current = start
    best_score = score = explorer.score(start)
    while (spent := explorer.work - begun) < work:
        temperature = best_score * _HOT * (_COLD / _HOT) ** (spent / work)
        # Drawing the threshold first lets the estimate give up on most moves after one beam.
        threshold = score - temperature * log(1 - explorer.random.random())
        trial = explorer.moves.neighbour(current)
        if (trial_score := explorer.score(trial, threshold)) <= threshold:
            current, score = trial, trial_score
            if score < best_score:
                best, best_score = current, score
    return best, best_score


@dataclass(frozen=True, eq=False)
class Run:
    problem: TilingProblem
    start: Clusters  # within the budget
    seed: int
    work: float
    breed: bool = True

    def best(self) -> tuple[Clusters, float]:
        """The best tiling found, and its estimated score."""
        board = self.problem.board
        cover = board.cover_from(self.start.members())
        explorer = Explorer(self.problem, cover, self.seed)
        if self.breed:
            cover = evolve(explorer, _SHARE_BREEDING * self.work)
        cover, score = anneal(explorer, cover, self.work - explorer.work)
        return Clusters.labelled(board.clusters(cover).labels), score


def brief_search(problem: TilingProblem, start: Clusters, effort: float, seed: int) -> Clusters:
    """One run, for a point of the front."""
    return Run(problem, start, seed, _SHORT_RUN * _WORK_PER_RUN * effort).best()[0]


def search_steps(effort: float) -> int:
    return max(round(_RUNS * sqrt(effort)), _FINALISTS) + _FINALISTS


def search(
    problem: TilingProblem,
    start: Clusters,
    effort: float,
    seed: int,
    workers: int = 1,
    advance: Advance = lambda: None,
) -> list[Clusters]:
    """The finalists, best first by the estimate; `advance` is called `search_steps` times."""
    seeds = np.random.SeedSequence(seed).generate_state(search_steps(effort)).tolist()
    work = _WORK_PER_RUN * effort * _RUNS / (len(seeds) - _FINALISTS)

    def ranked(runs: Iterable[Run]) -> list[Clusters]:
        results = parallel_map(Run.best, runs, workers, advance)
        return [clusters for clusters, _ in sorted(results, key=lambda result: result[1])]

    runs = [Run(problem, start, run_seed, work) for run_seed in seeds[_FINALISTS:]]
    # Symmetric tilings are few and often good, so some runs keep to them even when free not to.
    symmetric = replace(problem, symmetric=True)
    if (cover := quick_cover(symmetric.board)) and cover.controls <= problem.budget:
        for n in range(1, len(runs), _RUNS_PER_SYMMETRIC_RUN):
            runs[n] = replace(runs[n], problem=symmetric, start=symmetric.board.clusters(cover))
    finalists = zip(ranked(runs), seeds[:_FINALISTS], strict=False)
    return ranked(Run(problem, *pair, _SHORT_RUN * work, breed=False) for pair in finalists)
