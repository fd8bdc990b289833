"""Changes to a cover.

An edit is a local change that leaves the cover exact. A move is a random edit, with the further
ones that keep the cover at its budget of controls.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.tiling.board import Board, Cover, first_cell

_FILL_BACKTRACKS = 100
_WIDENINGS = 2

_SIMILAR = 10
_TILES_TRIED = 3
# Tries in a row that may fail: a move is cheap to abandon, and a fresh tiling is not.
_PATIENCE_AFTER_MOVE, _PATIENCE = 3, 40
# The shares of moves that lay any piece, and that reshape the piece under a random element.
# The rest reshape a random piece of more than the least size, however small it is.
_LAY_ANY, _RESHAPE_BY_AREA = 0.15, 0.35


class Edit(NamedTuple):
    removed: set[int]
    added: list[int]
    more_controls: int


def insertion(board: Board, cover: Cover, piece: int, replacing: int | None = None) -> Edit | None:
    """Lay `piece`, trim the pieces under it, and fill what is left with the smallest that fit.

    The piece `replacing` is removed whole. None where no filling is found nearby.
    """
    removed = {cover.owners[cell] for cell in board.cells[piece]}
    outside = ~board.masks[piece]
    remainders = (board.masks[other] & outside for other in removed if other != replacing)
    rests = filter(None, remainders)
    trimmed = (board.first_within(r, reversed(board.starting[first_cell(r)])) for r in rests)
    added = [piece, *(part for part in trimmed if part is not None)]
    if replacing is not None:
        removed.add(replacing)
    for _ in range(1 + _WIDENINGS):
        filling = board.fill(board.union(removed) ^ board.union(added), _FILL_BACKTRACKS)
        if filling is not None:
            added += filling
            controls = board.controls
            more = sum(controls[new] for new in added) - sum(controls[old] for old in removed)
            return Edit(removed, added, more)
        cells = (cell for other in removed for cell in board.cells[other])
        removed = removed | {cover.owners[near] for cell in cells for near in board.adjacent[cell]}
        added = [piece]
    return None


def edited(board: Board, cover: Cover, edit: Edit | None) -> Cover:
    if edit is None:
        return cover
    owners = list(cover.owners)
    for piece in edit.added:
        for cell in board.cells[piece]:
            owners[cell] = piece
    return Cover(tuple(owners), cover.controls + edit.more_controls)


class Moves:
    """`losses` says what each piece wastes; it guides the merges and splits that meet `budget`."""

    def __init__(self, board: Board, losses: Floats, budget: int, random: Random) -> None:
        self._board, self._budget, self._random = board, budget, random
        self._losses: list[float] = losses.tolist()
        self._cell_counts = np.array([len(cells) for cells in board.cells])
        cells = np.concatenate(board.cells)
        pieces = np.arange(len(board.cells)).repeat(self._cell_counts)[np.argsort(cells)]
        self._covering = np.split(pieces, np.bincount(cells).cumsum()[:-1])
        self._similar: dict[int, list[int]] = {}

    def neighbour(self, cover: Cover) -> Cover:
        """Lay a new tile, or shift or resize one; then merge or split elsewhere to suit."""
        board, random = self._board, self._random
        kind = random.random()
        if kind < _LAY_ANY:
            old, new = None, random.randrange(len(board.tiles))
        else:
            by_area = kind < _LAY_ANY + _RESHAPE_BY_AREA
            old = random.choice(cover.owners if by_area else self._divisible(cover) or cover.owners)
            new = random.choice(self._similar_to(old) or [old])
        return self.balanced(edited(board, cover, insertion(board, cover, new, old)), keep=new)

    def balanced(self, cover: Cover, keep: int | None = None) -> Cover:
        """As near the budget as a few tries get; a split never loses gain, so all is spent."""
        failures, patience = 0, _PATIENCE if keep is None else _PATIENCE_AFTER_MOVE
        while (spare := self._budget - cover.controls) and failures < patience:
            edits = [
                edit
                for edit in self._resizings(cover, spare > 0, 2 + failures)
                if keep not in edit.removed
                and (0 < edit.more_controls <= spare if spare > 0 else edit.more_controls < 0)
            ]
            best = min(edits, key=lambda edit: self._price(edit, spare), default=None)
            cover, failures = edited(self._board, cover, best), failures + 1 if best is None else 0
        return cover

    def _resizings(self, cover: Cover, smaller: bool, choices: int) -> list[Edit]:
        """A few tiles, each changed to one of the `choices` similar ones that waste least."""
        board, edits = self._board, []
        pieces = self._divisible(cover) if smaller else cover.owners
        for old in self._random.choices(pieces, k=_TILES_TRIED) if pieces else ():
            area, sign = board.areas[old], -1 if smaller else 1
            options = [new for new in self._similar_to(old) if sign * (board.areas[new] - area) > 0]
            del options[choices:]
            if options and (edit := insertion(board, cover, self._random.choice(options), old)):
                edits.append(edit)
        return edits

    def _price(self, edit: Edit, spare: int) -> float:
        """The change in waste for each control by which the edit nears the budget."""
        losses = self._losses
        change = sum(losses[new] for new in edit.added) - sum(losses[old] for old in edit.removed)
        return change / min(abs(edit.more_controls), abs(spare))

    def _divisible(self, cover: Cover) -> list[int]:
        areas = self._board.areas
        return [piece for piece in set(cover.owners) if areas[piece] > areas[0]]

    def _similar_to(self, piece: int) -> list[int]:
        """The overlapping pieces that differ from it in the fewest cells, least wasteful first."""
        if piece not in self._similar:
            covering = np.concatenate([self._covering[cell] for cell in self._board.cells[piece]])
            overlaps = np.bincount(covering)
            overlaps[piece] = 0
            others = np.flatnonzero(overlaps)
            differences = self._cell_counts[others] - 2 * overlaps[others]
            if len(others) > _SIMILAR:
                others = others[differences <= np.sort(differences)[_SIMILAR - 1]]
            self._similar[piece] = sorted(others.tolist(), key=self._losses.__getitem__)
        return self._similar[piece]
