"""Every place where a tile can lie on a lattice, and exact covers made of them.

A *cell* is an element together with its mirror images, if the board is symmetric, and a *piece*
is a placed tile together with its own. Cells are numbered along the paper's clockwise walk, and
a set of cells is an integer with one bit for each.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from beamwright.arrays.quantities import Ints
from beamwright.optimizers.tiling.alphabet import Alphabet, extent
from beamwright.optimizers.tiling.clusters import Clusters

Tile = tuple[int, ...]
"""The elements of a placed tile, rising."""


class Cover(NamedTuple):
    owners: tuple[int, ...]  # the piece on each cell
    controls: int


class Board:
    """Get one from `board_of`. Pieces are numbered from the smallest tile to the largest."""

    def __init__(self, size: tuple[int, int], alphabet: Alphabet, symmetric: bool) -> None:
        self.size, self.symmetric = size, symmetric
        self.alphabet = tuple(s for s in alphabet if np.less_equal(extent(s), size).all())
        elements = np.arange(size[0] * size[1]).reshape(size[::-1])
        mirrors = [elements[::-1], elements[:, ::-1], elements[::-1, ::-1]] if symmetric else []
        cell_grid = _number_cells(elements, mirrors)
        cell_of = cell_grid.ravel().tolist()

        self.cell_count = max(cell_of) + 1
        self.tiles = _orbits(list(_placements(elements, self.alphabet)), mirrors)
        self.cells = [tuple({cell_of[n] for n in tiles[0]}) for tiles in self.tiles]
        self.masks = [sum(1 << cell for cell in cells) for cells in self.cells]
        self.controls = [len(tiles) for tiles in self.tiles]
        self.areas = [len(tiles[0]) for tiles in self.tiles]
        self.adjacent = _adjacent(cell_grid)
        # The pieces that the walk can lay at each cell: those with no earlier cell.
        self.starting: list[list[int]] = [[] for _ in range(self.cell_count)]
        for piece, cells in enumerate(self.cells):
            self.starting[min(cells)].append(piece)
        self._piece_of = {tile: piece for piece, tiles in enumerate(self.tiles) for tile in tiles}

    @property
    def everything(self) -> int:
        return (1 << self.cell_count) - 1

    def union(self, pieces: Iterable[int]) -> int:
        return reduce(or_, (self.masks[piece] for piece in pieces), 0)

    def cover(self, pieces: Sequence[int]) -> Cover:
        owners = [-1] * self.cell_count
        for piece in pieces:
            for cell in self.cells[piece]:
                owners[cell] = piece
        return Cover(tuple(owners), sum(self.controls[piece] for piece in pieces))

    def clusters(self, cover: Cover) -> Clusters:
        return Clusters([tile for piece in set(cover.owners) for tile in self.tiles[piece]])

    def cover_from(self, tiles: Iterable[Tile]) -> Cover:
        """Mirror images may be left out."""
        return self.cover(sorted({self._piece_of[tile] for tile in tiles}))

    def fill(self, hole: int, backtracks: int, largest_first: bool = False) -> list[int] | None:
        """Pieces that cover `hole` exactly, by a depth-first search along the walk."""
        laid: list[tuple[int, Iterator[int]]] = []
        options: Iterator[int] | None = None
        while hole:
            if options is None:
                starting = self.starting[first_cell(hole)]
                options = reversed(starting) if largest_first else iter(starting)
            piece = self.first_within(hole, options)
            if piece is not None:
                laid.append((piece, options))
                hole, options = hole ^ self.masks[piece], None
            elif laid and backtracks:
                piece, options = laid.pop()
                hole, backtracks = hole | self.masks[piece], backtracks - 1
            else:
                return None
        return [piece for piece, _ in laid]

    def first_within(self, hole: int, pieces: Iterable[int]) -> int | None:
        masks = self.masks
        for piece in pieces:
            if masks[piece] | hole == hole:
                return piece
        return None


@lru_cache(maxsize=4)
def board_of(size: tuple[int, int], alphabet: Alphabet, symmetric: bool) -> Board:
    return Board(size, alphabet, symmetric)


def first_cell(cells: int) -> int:
    return (cells & -cells).bit_length() - 1


def clockwise(elements: Ints) -> list[int]:
    """A grid (rows, columns), y rising with the row: from its top right corner, in a spiral."""
    walk = []
    remaining = elements[::-1, ::-1].T
    while remaining.size:
        walk += remaining[0].tolist()
        remaining = remaining[1:, ::-1].T
    return walk


def _number_cells(elements: Ints, mirrors: Sequence[Ints]) -> Ints:
    leaders = np.max([elements, *mirrors], axis=0)
    walk = dict.fromkeys(clockwise(leaders))
    numbers = np.zeros(elements.size, np.int64)
    numbers[list(walk)] = np.arange(len(walk))
    return numbers[leaders]


def _placements(elements: Ints, alphabet: Alphabet) -> Iterator[Tile]:
    rows, columns = elements.shape
    for shape in alphabet:
        width, height = extent(shape)
        corners = elements[: rows - height + 1, : columns - width + 1].reshape(-1, 1)
        yield from map(tuple, (corners + sorted(x + columns * y for x, y in shape)).tolist())


def _orbits(tiles: Sequence[Tile], mirrors: Sequence[Ints]) -> list[tuple[Tile, ...]]:
    """A tile's images must be in the alphabet, and must coincide with it or lie clear of it."""
    allowed, maps = set(tiles), [mirror.ravel().tolist() for mirror in mirrors]
    orbits = []
    for tile in tiles:
        images = {tile, *(tuple(sorted(image[n] for n in tile)) for image in maps)}
        disjoint = len(set().union(*images)) == len(images) * len(tile)
        if tile == max(images) and disjoint and images <= allowed:
            orbits.append(tuple(sorted(images)))
    return orbits


def _adjacent(cell_grid: Ints) -> list[set[int]]:
    adjacent: list[set[int]] = [set() for _ in range(cell_grid.max() + 1)]
    for grid in (cell_grid, cell_grid.T):
        for one, other in zip(grid[1:].ravel().tolist(), grid[:-1].ravel().tolist(), strict=True):
            adjacent[one].add(other)
            adjacent[other].add(one)
    return adjacent
