from random import Random

import numpy as np
import pytest
from hypothesis import given, strategies as st

from beamwright.errors import InputError
from beamwright.optimizers.tiling.alphabet import (
    alphabet_of,
    drawn,
    polyominoes,
    rectangle,
    rectangles_up_to,
)
from beamwright.optimizers.tiling.board import board_of, clockwise
from beamwright.optimizers.tiling.coverage import first_cover
from beamwright.optimizers.tiling.moves import Moves
from beamwright.optimizers.tiling.search import decode, encode, gene_ranges

ELL = drawn(["#.", "##"])
BOARDS = [
    ((7, 6), rectangles_up_to(3, 4), False),
    ((7, 6), rectangles_up_to(3, 4), True),
    ((5, 5), rectangles_up_to(3, 3), True),
    ((9, 1), rectangles_up_to(3, 3), False),
    ((8, 6), polyominoes(2), False),
    ((8, 6), polyominoes(2), True),
    ((6, 6), ELL, False),
    ((8, 6), alphabet_of(polyominoes(3) + polyominoes(4)), True),
]


def assert_exact(board, cover):
    members, (columns, rows) = board.clusters(cover).members(), board.size
    assert sorted(n for tile in members for n in tile) == list(range(columns * rows))
    assert len(members) == cover.controls
    tiles = {frozenset((n % columns, n // columns) for n in tile) for tile in members}
    for tile in tiles:
        left, bottom = np.min(list(tile), axis=0)
        assert tuple(sorted((x - left, y - bottom) for x, y in tile)) in board.alphabet
        if board.symmetric:
            assert frozenset((columns - 1 - x, y) for x, y in tile) in tiles
            assert frozenset((x, rows - 1 - y) for x, y in tile) in tiles


def test_alphabets_have_the_known_numbers_of_shapes():
    assert [len(polyominoes(n)) for n in range(1, 6)] == [1, 2, 6, 19, 63]
    assert len(rectangles_up_to(7, 7)) == 49
    assert (len(ELL), len(drawn(["#.", "#.", "##"])), len(drawn(["##", "##"]))) == (4, 8, 1)


def test_the_walk_goes_clockwise_from_the_top_right():
    # Seen from the front, the rows are 8 9 10 11, then 4 5 6 7, then 0 1 2 3.
    assert clockwise(np.arange(12).reshape(3, 4)) == [11, 7, 3, 2, 1, 0, 4, 8, 9, 10, 6, 5]


@pytest.mark.parametrize("settings", BOARDS)
@given(seed=st.integers(0, 2**32 - 1))
def test_any_genes_decode_to_an_exact_cover_that_encodes_back(settings, seed):
    board = board_of(*settings)
    known = first_cover(board, 100)
    cover = decode(board, np.random.default_rng(seed).integers(gene_ranges(board)), known)
    assert_exact(board, cover)
    assert decode(board, encode(board, cover), known) == cover


def test_genes_reach_all_36_domino_tilings_of_a_4_by_4_lattice():
    board, generator = board_of((4, 4), polyominoes(2), False), np.random.default_rng(0)
    known = first_cover(board, 8)
    genes = generator.integers(gene_ranges(board), size=(1500, 16))
    assert len({decode(board, row, known) for row in genes}) == 36


@pytest.mark.parametrize("settings", BOARDS)
def test_moves_wander_among_exact_covers(settings):
    board = board_of(*settings)
    cover = first_cover(board, 100)
    moves, seen = Moves(board, np.zeros(len(board.tiles)), cover.controls + 3, Random(0)), set()
    for _ in range(60):
        cover = moves.neighbour(cover)
        assert_exact(board, cover)
        seen.add(cover)
    assert len(seen) > 5


@pytest.mark.parametrize("budget", [16, 25, 41])
def test_balancing_meets_the_budget_from_either_side(budget):
    board = board_of((7, 6), rectangles_up_to(3, 4), False)
    moves = Moves(board, np.array(board.areas) - 1.0, budget, Random(1))
    coarse = first_cover(board, 42)
    singles = decode(board, np.zeros(42, int), coarse)
    assert [moves.balanced(cover).controls for cover in (coarse, singles)] == [budget, budget]


@pytest.mark.parametrize(
    ("size", "alphabet", "symmetric", "fewest"),
    [
        # The largest tiles first would leave a strip of singles.
        ((8, 4), alphabet_of(rectangle(n, n) for n in (1, 2, 3)), False, 8),
        # The fewest are a pinwheel round the centre, which no straight cut divides.
        ((5, 5), (rectangle(1, 1), rectangle(2, 3), rectangle(3, 2)), False, 5),
        # Mrs. Perkins's quilt.
        ((13, 13), alphabet_of(rectangle(n, n) for n in range(1, 8)), False, 11),
        ((28, 16), drawn(["#.", "#.", "##"]), False, 112),
        ((28, 16), drawn(["#.", "#.", "##"]), True, 112),
        ((20, 15), polyominoes(5), False, 60),
    ],
)
def test_covers_that_are_hard_to_find_are_found(size, alphabet, symmetric, fewest):
    board = board_of(size, alphabet, symmetric)
    cover = first_cover(board, fewest)
    assert_exact(board, cover)
    assert cover.controls == fewest


@pytest.mark.parametrize(
    ("size", "alphabet", "symmetric", "budget", "reason"),
    [
        ((3, 3), (rectangle(4, 1),), False, 9, "tiling.tiles: .* no tile fits"),
        ((5, 5), polyominoes(2), False, 25, "tiling.tiles: .* 2 elements do not add up to 25"),
        # Two classics: the areas add up, but a colouring shows that there is no cover.
        ((6, 6), (rectangle(1, 4), rectangle(4, 1)), False, 36, "tiling.tiles: .* leaves a gap"),
        ((3, 3), ELL, False, 9, "tiling.tiles: .* leaves a gap"),
        ((3, 2), ELL, True, 6, 'quadrant symmetry: .* symmetry = "none"'),
        ((18, 14), rectangles_up_to(2, 2), False, 62, "max_clusters: .* at least 63 controls"),
        ((4, 4), (rectangle(1, 1), rectangle(3, 3)), False, 7, "max_clusters: .* at least 8"),
        ((5, 5), (rectangle(1, 1), rectangle(2, 2)), False, 12, "max_clusters: .* 13 are enough"),
    ],
)
def test_what_cannot_be_covered_is_refused_with_its_reason(
    size, alphabet, symmetric, budget, reason
):
    with pytest.raises(InputError, match=reason):
        first_cover(board_of(size, alphabet, symmetric), budget)
