"""A first exact cover within a budget of controls, or the reason why there is none."""

from functools import lru_cache
from itertools import product
from math import ceil

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from beamwright.errors import InputError
from beamwright.optimizers.tiling.alphabet import Alphabet, Cell, extent
from beamwright.optimizers.tiling.board import Board, Cover

Block = list[list[Cell]]
"""The tiles of a rectangle whose corner is the origin."""

_LONGEST_SIDE, _LARGEST_AREA = 12, 60
_BLOCK_BACKTRACKS = 3000
_BACKTRACKS = 20_000
_SECONDS_TO_DECIDE = 15.0
_INFEASIBLE = 2


def quick_cover(board: Board) -> Cover | None:
    """The largest tiles first, or blocks if they take fewer controls. None proves nothing."""
    pieces = board.fill(board.everything, _BACKTRACKS, largest_first=True)
    covers = (None if pieces is None else board.cover(pieces), block_cover(board))
    return min(filter(None, covers), key=lambda cover: cover.controls, default=None)


@lru_cache(maxsize=4)
def first_cover(board: Board, budget: int) -> Cover:
    """Raise InputError, which names the campaign's key, if there is no cover within `budget`."""
    least = _least_by_counting(board)
    if least > budget:
        raise InputError(
            f"tiling.max_clusters: these tiles need at least {least} controls to cover "
            f"{_lattice(board)}, and the budget is {budget}. Raise it, or allow larger tiles."
        )
    cover = quick_cover(board)
    if cover and cover.controls <= budget:
        return cover
    if within := _integer_program(board, budget):
        return within
    if cover := cover or _integer_program(board, board.size[0] * board.size[1]):
        raise InputError(
            f"tiling.max_clusters: no arrangement of these tiles covers {_lattice(board)} with "
            f"{budget} controls or fewer; {cover.controls} are enough. Raise it, or add tiles."
        )
    raise _cannot_cover(board, "every arrangement leaves a gap or an overlap")


def _least_by_counting(board: Board) -> int:
    """A lower bound on the controls, from the tiles' areas and extents alone."""
    if not board.alphabet:
        raise _cannot_cover(board, "no tile fits inside it")
    count, areas = board.size[0] * board.size[1], sorted({len(s) for s in board.alphabet})
    fewest = [0.0]
    for total in range(1, count + 1):
        fewest.append(1 + min((fewest[total - a] for a in areas if a <= total), default=np.inf))
    if np.isinf(fewest[count]):
        sizes = " or ".join(map(str, areas))
        raise _cannot_cover(board, f"tiles of {sizes} elements do not add up to {count}")
    # No tile holds two elements that are the widest tile's width, or the tallest's height, apart.
    width, height = np.max([extent(shape) for shape in board.alphabet], axis=0)
    return max(int(fewest[count]), ceil(board.size[0] / width) * ceil(board.size[1] / height))


def _integer_program(board: Board, budget: int) -> Cover | None:
    """Set partitioning: each cell lies under exactly one piece. None proves that none exists."""
    if not board.cells:
        return None
    pieces = np.repeat(np.arange(len(board.cells)), [len(cells) for cells in board.cells])
    entries = np.ones(len(pieces)), (np.concatenate(board.cells), pieces)
    exact = LinearConstraint(csr_array(entries, shape=(board.cell_count, len(board.cells))), 1, 1)
    result = milp(
        board.controls,
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[exact, LinearConstraint(board.controls, 0, budget)],
        # Any cover will do, and presolve takes longer than the solution.
        options={"time_limit": _SECONDS_TO_DECIDE, "mip_rel_gap": 1.0, "presolve": False},
    )
    if result.x is not None:
        return board.cover(np.flatnonzero(result.x > 0.5).tolist())
    if result.status == _INFEASIBLE:
        return None
    raise InputError(
        f"tiling.tiles: a search of {_SECONDS_TO_DECIDE:g} s neither found nor ruled out a cover "
        f"of {_lattice(board)} by {budget} tiles or fewer. Add smaller tiles, or raise the budget."
    )


def _cannot_cover(board: Board, reason: str) -> InputError:
    other = 'set symmetry = "none"' if board.symmetric else "change the lattice's size"
    return InputError(
        f"tiling.tiles: the alphabet cannot cover {_lattice(board)}: {reason}. "
        f"Add a smaller tile, such as a single element, or {other}."
    )


def _lattice(board: Board) -> str:
    symmetry = " with quadrant symmetry" if board.symmetric else ""
    return f"the {board.size[0]} × {board.size[1]} lattice{symmetry}"


def block_cover(board: Board) -> Cover | None:
    """Cut the lattice, or its quadrant, straight across until each part is easy to cover.

    This serves alphabets that defeat a search of the whole board. None proves nothing.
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
    pieces = board.fill(board.everything, _BLOCK_BACKTRACKS, largest_first=True) or []
    return [[(n % size[0], n // size[0]) for n in board.tiles[piece][0]] for piece in pieces]
