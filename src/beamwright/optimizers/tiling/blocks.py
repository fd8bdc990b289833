"""Covers of small rectangular blocks, for alphabets that defeat a search of the whole board."""

from itertools import product

from beamwright.optimizers.tiling.alphabet import Alphabet, Cell, extent
from beamwright.optimizers.tiling.board import Board, Cover

Block = list[list[Cell]]
"""The tiles of a rectangle whose corner is the origin."""

_LONGEST_SIDE, _LARGEST_AREA = 12, 60
_BACKTRACKS = 3000


def block_cover(board: Board) -> Cover | None:
    """Cut the lattice, or its quadrant, straight across until each part is easy to cover.

    None proves nothing.
    """
    columns, rows = board.size
    if board.symmetric and (columns % 2 or rows % 2):
        return None
    size = (columns // 2, rows // 2) if board.symmetric else board.size
    if (tiles := _fewest_tiles(size, board.alphabet)) is None:
        return None
    return board.cover_from(tuple(sorted(x + columns * y for x, y in tile)) for tile in tiles)


def _fewest_tiles(size: Cell, alphabet: Alphabet) -> Block | None:
    best: dict[Cell, Block] = {}
    for shape in alphabet:
        width, height = extent(shape)
        if len(shape) == width * height:
            best[width, height] = [list(shape)]
    for width, height in product(range(1, size[0] + 1), range(1, size[1] + 1)):
        if (width, height) in best:
            continue
        cuts = [((x, height), (width - x, height), (x, 0)) for x in range(1, width // 2 + 1)]
        cuts += [((width, y), (width, height - y), (0, y)) for y in range(1, height // 2 + 1)]
        cuts = [cut for cut in cuts if cut[0] in best and cut[1] in best]
        if cuts:
            first, second, (dx, dy) = min(cuts, key=lambda c: len(best[c[0]]) + len(best[c[1]]))
            moved = [[(x + dx, y + dy) for x, y in tile] for tile in best[second]]
            best[width, height] = best[first] + moved
        elif block := _searched((width, height), alphabet):
            best[width, height] = block
    return best.get(size)


def _searched(size: Cell, alphabet: Alphabet) -> Block | None:
    if max(size) > _LONGEST_SIDE or size[0] * size[1] > _LARGEST_AREA:
        return None
    board = Board(size, alphabet, symmetric=False)
    pieces = board.fill(board.everything, _BACKTRACKS, largest_first=True) or []
    return [[(n % size[0], n // size[0]) for n in board.tiles[piece][0]] for piece in pieces]
