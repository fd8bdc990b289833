"""The fitted coupling model behind the Solver contract."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import wavelength
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.scattering import Scattering
from beamwright.em.coupling.fit import fit_model, model_of, observe_ports
from beamwright.em.coupling.model import SOURCE, CouplingModel
from beamwright.em.solver import Board, Solver, matrix_checks
from beamwright.errors import InputError


@dataclass(frozen=True)
class FittedModel(Solver):
    """Predicts patterns and S for any layout of one element, from a model of its mutual coupling.

    The model is fitted to another solver's result, and then takes milliseconds for a new layout on
    the same board. It holds at one frequency, for one port an element, and in front of the board.
    It needs enough elements to learn from: fitted to three to six patches, it predicts the fields
    of another layout with an error of only −15 to −19 dB.

    Args:
        model: The fitted coupling model. `FittedModel.of` makes one.
        frequency: The frequency at which it was fitted, in hertz.

    Example:
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), feed=6e-4).geometry(28.5e9)
        >>> pair, bounds = bw.lattice((2, 1), (5.3e-3, 5.3e-3)), np.outer([-1, 1], [8e-3, 5e-3])
        >>> board = bw.Board(pair, 28.5e9, (), patch, bounds)
        >>> fitted = bw.FittedModel.of(board, bw.OpenEMS(quality="draft").solve(board))
        >>> fitted.solve(bw.Board(bw.lattice((2, 1), (6e-3, 6e-3)), 28.5e9)).scattering.source
        'fitted coupling model'
    """

    model: CouplingModel
    frequency: float

    @classmethod
    def of(cls, board: Board, response: ArrayResponse) -> "FittedModel":
        """The model that best fits `response`, another solver's result for `board`."""
        patterns, sweep = response.at(board.frequency), response.scattering
        if patterns.layout.ports > 1:
            raise InputError(f"The {SOURCE} has one port an element. Use openEMS for several.")
        seen = observe_ports(patterns, sweep.at(board.frequency) if sweep else None)
        bounds = None if board.bounds is None else board.bounds / wavelength(board.frequency)
        return cls(model_of(fit_model([seen], bounds), seen, bounds), board.frequency)

    def solve(self, board: Board) -> ArrayResponse:
        """The patterns of every port at the fitted frequency, and S if the fit was given one."""
        if lacks := self._lacks(board):
            raise InputError(f"The {SOURCE} cannot give {lacks}. Use openEMS, or fit it again.")
        patterns = (self.model.patterns(board.layout, self.frequency),)
        if not self.model.port.any():
            return ArrayResponse(patterns)
        matrices = self.model.scattering(board.layout, self.frequency)[None]
        checks = matrix_checks(matrices, len(board.layout) > 1)
        return ArrayResponse(patterns, Scattering(board.frequencies, matrices, SOURCE), checks)

    def _lacks(self, board: Board) -> str | None:
        layout, length, fitted = board.layout, wavelength(self.frequency), self.model.edges.bounds
        if len(board.frequencies) > 1:
            return "a band"
        if not np.isclose(board.frequency, self.frequency, rtol=1e-6):
            return f"another frequency than {self.frequency / 1e9:g} GHz"
        if layout.ports > 1 or (board.patch and board.patch.further_feeds):
            return "several ports an element"
        if not layout.is_planar or layout.min_spacing < self.model.nearest * length:
            return "a layout that is not flat, or is denser than the one that it was fitted to"
        if fitted is None or board.bounds is None or np.allclose(board.bounds, fitted * length):
            return None
        return "another board"
