"""openEMS behind the Solver contract: the whole board, or each element among its neighbours."""

from dataclasses import dataclass

from beamwright.arrays.quantities import Complexes
from beamwright.arrays.response import ArrayResponse, BeamFields
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import simulate_rings
from beamwright.em.openems.scene import Simulator
from beamwright.em.openems.whole_array import simulate_band, simulate_ports
from beamwright.em.solver import Board, Solver


@dataclass(frozen=True)
class OpenEMS(Solver):
    """The whole board in openEMS."""

    simulator: Simulator
    quality: Quality = "standard"

    def solve(self, board: Board) -> ArrayResponse:
        return simulate_ports(MeshedBoard.of(board, self.quality), self.simulator)

    def solve_beams(self, board: Board, weights: Complexes, purpose: str) -> list[BeamFields]:
        return simulate_band(MeshedBoard.of(board, self.quality), weights, self.simulator, purpose)


@dataclass(frozen=True)
class FiniteRings(Solver):
    """Each element in openEMS, among `rings` rings of its neighbours."""

    simulator: Simulator
    quality: Quality = "standard"
    rings: int = 2

    def solve(self, board: Board) -> ArrayResponse:
        return simulate_rings(MeshedBoard.of(board, self.quality), self.rings, self.simulator)
