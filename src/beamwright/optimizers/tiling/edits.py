"""Local changes that leave a cover exact."""

from typing import NamedTuple

from beamwright.optimizers.tiling.board import Board, Cover, first_cell

_BACKTRACKS = 100
_WIDENINGS = 2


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
    trimmed = (
        board.first_within(rest, reversed(board.starting[first_cell(rest)]))
        for rest in remainders
        if rest
    )
    added = [piece, *(part for part in trimmed if part is not None)]
    if replacing is not None:
        removed.add(replacing)
    for _ in range(1 + _WIDENINGS):
        filling = board.fill(board.union(removed) ^ board.union(added), _BACKTRACKS)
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
