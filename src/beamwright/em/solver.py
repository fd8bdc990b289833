"""The Solver contract: a board goes in, and S and embedded patterns come out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.response import ArrayResponse, BeamFields
from beamwright.elements.patch import PatchGeometry


@dataclass(frozen=True, eq=False)
class Board:
    """An array as a solver is given it, in SI units. It says nothing of meshes.

    Args:
        layout: The elements, one row each.
        frequency: The design frequency.
        band: Further frequencies at which patterns are wanted.
        patch: The element. A solver that brings its own, as imported files do, needs none.
        bounds: The board's lower and upper corner, shape (2, 2).
        pitch: The spacing along x and y, if the layout is a lattice.
    """

    layout: Layout
    frequency: float
    band: tuple[float, ...] = ()
    patch: PatchGeometry | None = None
    bounds: Floats | None = None
    pitch: tuple[float, float] | None = None

    @property
    def frequencies(self) -> Floats:
        return np.unique([self.frequency, *self.band])


class Solver(ABC):
    """A source of embedded patterns and S-parameters."""

    @abstractmethod
    def solve(self, board: Board) -> ArrayResponse:
        """The patterns of every port at each of `board.frequencies`, and S."""

    def solve_beams(self, board: Board, weights: Complexes, purpose: str) -> list[BeamFields]:
        """The beams of `weights`, shape (beams, ports), at each of `board.frequencies`.

        A solver that can drive all ports at once overrides this, and needs one run a beam.
        """
        response = self.solve(board)
        return [response.superposed(weights, frequency) for frequency in board.frequencies]
