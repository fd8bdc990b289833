"""The Solver contract: a board goes in, and S and embedded patterns come out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.response import ArrayResponse, BeamFields, Check
from beamwright.elements.patch import PatchGeometry


@dataclass(frozen=True, eq=False)
class Board:
    """An array as a solver is given it: elements, patch, board and frequencies, but no mesh.

    Args:
        layout: The elements, one row each, in metres.
        frequency: The design frequency, in hertz.
        band: Further frequencies at which patterns are wanted, in hertz.
        patch: The element. Its probes are driven where they stand, so match them first. A solver
            that brings its own element, as imported files and the fitted model do, needs none.
        bounds: The board's lower and upper corner in metres, shape (2, 2).
        pitch: The spacing along x and y in metres, if the layout is a lattice.

    Example:
        >>> board = bw.Board(bw.lattice((2, 1), (5.3e-3, 5.3e-3)), 28e9, band=(27e9, 29e9))
        >>> board.frequencies / 1e9
        array([27., 28., 29.])
    """

    layout: Layout
    frequency: float
    band: tuple[float, ...] = ()
    patch: PatchGeometry | None = None
    bounds: Floats | None = None
    pitch: tuple[float, float] | None = None

    @property
    def frequencies(self) -> Floats:
        """The design frequency and those of the band, rising, in hertz."""
        return np.unique([self.frequency, *self.band])


class Solver(ABC):
    """A source of embedded patterns and S-parameters. Subclass it and write `solve` to add one.

    Every solver keeps the same conventions. Ports are numbered element by element, as in
    `Layout.with_ports`. A pattern is the field of a unit incident wave with all other ports
    terminated: its squared magnitude is realized gain, and its phase is referred to the array's
    origin, with the time factor exp(+jωt). Each result names its source. What a solver cannot
    model, it refuses with an `InputError`.

    Example:
        >>> from beamwright.arrays.response import ArrayResponse
        >>> class Uncoupled(bw.Solver):
        ...     def solve(self, board):
        ...         at = [bw.IdenticalElements(board.layout, board.frequency, bw.Isotropic())]
        ...         return ArrayResponse(tuple(at))
        >>> board = bw.Board(bw.lattice((2, 1), (5.3e-3, 5.3e-3)), 28e9)
        >>> Uncoupled().solve_beams(board, np.ones((1, 2)))[0].source
        'analytic'
    """

    @abstractmethod
    def solve(self, board: Board) -> ArrayResponse:
        """The patterns of every port at each of `board.frequencies`, and S."""

    def solve_beams(
        self, board: Board, weights: Complexes, purpose: str = "Beams"
    ) -> list[BeamFields]:
        """The beams of `weights`, shape (beams, ports), at each of `board.frequencies`.

        Each beam has unit incident power, and `purpose` labels the work where progress is shown.
        A solver that can drive all ports at once overrides this, and needs one run a beam.
        """
        response = self.solve(board)
        return [response.superposed(weights, frequency) for frequency in board.frequencies]


def matrix_checks(matrices: Complexes, independent: bool = True) -> list[Check]:
    """Passivity, and reciprocity where Sij and Sji were found `independent` of each other."""
    asymmetry = np.abs(matrices - matrices.transpose(0, 2, 1)).max()
    largest_gain = np.linalg.norm(matrices, ord=2, axis=(1, 2)).max()
    reciprocity = Check("Reciprocity, largest |Sij − Sji|", 100 * float(asymmetry), 1.0, "%")
    passivity = Check("Passivity, largest singular value of S", float(largest_gain), 1.02, "")
    return [reciprocity, passivity] if independent else [passivity]
