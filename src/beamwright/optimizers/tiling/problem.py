"""What a search is asked for, and the state that one run of it keeps."""

from dataclasses import dataclass
from random import Random

import numpy as np

from beamwright.arrays.beams import Beams
from beamwright.optimizers.tiling.alphabet import Alphabet
from beamwright.optimizers.tiling.board import Board, Cover, board_of
from beamwright.optimizers.tiling.coding import decode, gene_ranges
from beamwright.optimizers.tiling.estimate import Estimate
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.moves import Moves

# Making a tiling takes about as long as forming this many patterns.
_WORK_PER_TILING = 3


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
