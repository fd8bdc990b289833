"""The shapes that a subarray may have."""

from collections.abc import Iterable, Sequence
from itertools import product

Cell = tuple[int, int]
Shape = tuple[Cell, ...]
"""Columns and rows of a tile's elements: sorted, and counted from 0."""
Alphabet = tuple[Shape, ...]


def alphabet_of(shapes: Iterable[Shape]) -> Alphabet:
    """Each shape once, the smallest first."""
    return tuple(sorted(set(shapes), key=lambda shape: (len(shape), shape)))


def extent(shape: Shape) -> tuple[int, int]:
    return max(x for x, _ in shape) + 1, max(y for _, y in shape) + 1


def rectangle(columns: int, rows: int) -> Shape:
    return tuple((x, y) for x in range(columns) for y in range(rows))


def rectangles_up_to(columns: int, rows: int) -> Alphabet:
    return alphabet_of(rectangle(x + 1, y + 1) for x, y in rectangle(columns, rows))


def polyominoes(elements: int) -> Alphabet:
    """Every edge-connected shape of this many elements, in every orientation."""
    if elements == 1:
        return (rectangle(1, 1),)
    return alphabet_of(
        _at_origin([*shape, cell])
        for shape in polyominoes(elements - 1)
        for x, y in shape
        for cell in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
        if cell not in shape
    )


def drawn(rows: Sequence[str]) -> Alphabet:
    """The shape marked by "#" in `rows`, in every orientation."""
    cells = [(x, -y) for y, row in enumerate(rows) for x, mark in enumerate(row) if mark == "#"]
    images = product((cells, [(y, x) for x, y in cells]), (1, -1), (1, -1))
    return alphabet_of(_at_origin([(a * x, b * y) for x, y in one]) for one, a, b in images)


def _at_origin(cells: Sequence[Cell]) -> Shape:
    left, bottom = min(x for x, _ in cells), min(y for _, y in cells)
    return tuple(sorted((x - left, y - bottom) for x, y in cells))
