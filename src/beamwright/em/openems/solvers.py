"""openEMS behind the Solver contract: the whole board, or each element among its neighbours."""

from dataclasses import dataclass

from beamwright.arrays.quantities import Complexes
from beamwright.arrays.response import ArrayResponse, BeamFields
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import simulate_rings
from beamwright.em.openems.run import solve_each
from beamwright.em.openems.scene import Simulator
from beamwright.em.openems.whole_array import simulate_band, simulate_ports
from beamwright.em.solver import Board, Solver


@dataclass(frozen=True)
class OpenEMS(Solver):
    """Simulates the whole board in openEMS, with one FDTD run for each port or for each beam.

    Args:
        simulator: What carries out the runs. By default they are made one after another and are
            not kept; the `simulate` method of a `Context` runs them in parallel and caches them.
        quality: The mesh: "draft", "standard", "fine", "finer" or "finest", which have at least
            18, 25, 32, 40 and 52 cells in a free-space wavelength.

    Example:
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), feed=6e-4).geometry(28.5e9)
        >>> pair, bounds = bw.lattice((2, 1), (5.3e-3, 5.3e-3)), np.outer([-1, 1], [8e-3, 5e-3])
        >>> response = bw.OpenEMS(quality="draft").solve(bw.Board(pair, 28.5e9, (), patch, bounds))
        >>> response.scattering.at(28.5e9).shape
        (2, 2)
    """

    simulator: Simulator = solve_each
    quality: Quality = "standard"

    def solve(self, board: Board) -> ArrayResponse:
        """The patterns of every port at each of `board.frequencies`, and S over ±8 % or more."""
        return simulate_ports(MeshedBoard.of(board, self.quality), self.simulator)

    def solve_beams(
        self, board: Board, weights: Complexes, purpose: str = "Beams"
    ) -> list[BeamFields]:
        """The beams of `weights`, shape (beams, ports), over the band, from one run for each."""
        return simulate_band(MeshedBoard.of(board, self.quality), weights, self.simulator, purpose)


@dataclass(frozen=True)
class FiniteRings(Solver):
    """Simulates each element in openEMS among a few rings of its neighbours, for large arrays.

    Elements with equal surroundings share a run. Those beyond each other's rings get no mutual
    coupling, and each piece of the board ends one pitch beyond its outer ring.

    Args:
        simulator: What carries out the runs, as for `OpenEMS`.
        quality: The mesh, as for `OpenEMS`.
        rings: How many rings of neighbours surround the driven element; 0 leaves it isolated.

    Example:
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), feed=6e-4).geometry(28.5e9)
        >>> pair, bounds = bw.lattice((2, 1), (5.3e-3, 5.3e-3)), np.outer([-1, 1], [8e-3, 5e-3])
        >>> solver = bw.FiniteRings(quality="draft", rings=0)
        >>> response = solver.solve(bw.Board(pair, 28.5e9, (), patch, bounds))
        >>> complex(response.scattering.at(28.5e9)[0, 1])
        0j
    """

    simulator: Simulator = solve_each
    quality: Quality = "standard"
    rings: int = 2

    def solve(self, board: Board) -> ArrayResponse:
        """The patterns of every port at each of `board.frequencies`, and S over ±8 % or more."""
        return simulate_rings(MeshedBoard.of(board, self.quality), self.rings, self.simulator)
