"""The integer code of a tiling.

There is one gene for each cell of the clockwise walk; it picks one of the tiles that can start
there. The paper has a gene for each tile laid, so that changing one moves all later tiles.
"""

import numpy as np

from beamwright.arrays.quantities import Ints
from beamwright.optimizers.tiling.board import Board, Cover
from beamwright.optimizers.tiling.edits import edited, insertion

_BACKTRACKS = 200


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
    if (filling := board.fill(free, _BACKTRACKS)) is not None:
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
