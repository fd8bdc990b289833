"""The plates and the junctions as one symmetric system, solved by conjugate gradients."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from beamwright.arrays.quantities import Floats
from beamwright.errors import SolverError
from beamwright.thermal.conduction import PlateCells, PlateField
from beamwright.thermal.grid import Grid, coarsest_grid
from beamwright.thermal.network import ChipNetwork, LayeredPlate
from beamwright.thermal.stack import Assembly

_RESIDUAL = 1e-9
_MAX_ITERATIONS = 2000


@dataclass(frozen=True, eq=False)
class Solution:
    """The steady state on one grid."""

    assembly: Assembly
    junctions: Floats
    fields: tuple[PlateField, ...]

    @property
    def cells(self) -> int:
        return sum(field.rises.size for field in self.fields)

    def outflows(self) -> dict[str, float]:
        return {name: heat for field in self.fields for name, heat in field.outflows().items()}

    @property
    def imbalance(self) -> float:
        """|heat in − heat out|, as a share of the heat that passes through."""
        power, flows = self.assembly.chips.powers.sum(), np.array([*self.outflows().values()])
        passing = max(power, flows.max())
        return float(abs(power - flows.sum()) / passing) if passing > 1e-6 else 0.0


@dataclass(frozen=True, eq=False)
class HeatSystem:
    """K T = heat. A vector holds the cells of each plate, then the junctions, as rises."""

    assembly: Assembly
    plates: tuple[PlateCells, ...]

    @classmethod
    def on(cls, assembly: Assembly, grids: Sequence[Grid]) -> Self:
        pairs = zip(assembly.plates, grids, strict=True)
        return cls(assembly, tuple(PlateCells(*p, assembly.chips, assembly.ambient) for p in pairs))

    @classmethod
    def refined(cls, assembly: Assembly, factor: int) -> Self:
        """On the grids that follow the chips, each cell cut into factor³."""
        grids = (coarsest_grid(plate, assembly.chips) for plate in assembly.plates)
        return cls.on(assembly, [grid.refined(factor) for grid in grids])

    @property
    def cells(self) -> int:
        return sum(plate.grid.cells for plate in self.plates)

    @cached_property
    def capacities(self) -> Floats:
        chips = self.assembly.chips
        of_cells = [plate.capacities * plate.areas for plate in self.plates]
        return self.join(of_cells, np.full(len(chips), chips.heat_capacity))

    def split(self, vector: Floats) -> tuple[list[Floats], Floats]:
        *parts, junctions = np.split(vector, np.cumsum([p.grid.cells for p in self.plates]))
        pairs = zip(parts, self.plates, strict=True)
        return [part.reshape(plate.grid.shape) for part, plate in pairs], junctions

    @staticmethod
    def join(cells: Sequence[Floats], junctions: Floats) -> Floats:
        return np.concatenate([*(part.ravel() for part in cells), junctions])

    def heat(self) -> Floats:
        """From the chips and the walls."""
        return self.join([plate.wall_heat() for plate in self.plates], self.assembly.chips.powers)

    def conduct(self, vector: Floats) -> Floats:
        """K T: the heat that leaves every cell and junction."""
        rises, junctions = self.split(vector)
        leaving, from_junctions = [], np.zeros(len(junctions))
        for plate, rise in zip(self.plates, rises, strict=True):
            flows = _chip_flows(plate, rise, junctions)
            heat = (plate.matrix @ rise.ravel()).reshape(rise.shape)
            heat[0] -= plate.footprints.spread(flows)
            leaving.append(heat)
            from_junctions += flows
        return self.join(leaving, from_junctions)

    def solve(self, heat: Floats, rate: float = 0.0) -> Floats:
        """(K + rate C)⁻¹ heat. Where the layers are uniform, the first iteration is the answer."""

        def apply(vector: Floats) -> Floats:
            return self.conduct(vector) + (rate * self.capacities * vector if rate else 0)

        matrix = LinearOperator((len(heat), len(heat)), apply, dtype=float)
        inverse = self._layered_inverse(rate)
        rises, failed = cg(matrix, heat, rtol=_RESIDUAL, maxiter=_MAX_ITERATIONS, M=inverse)
        if failed:
            raise SolverError(
                f"thermal: the solver did not converge in {_MAX_ITERATIONS} iterations. "
                "Check the conductivities and thicknesses for a wrong unit."
            )
        return rises

    def steady_state(self) -> Solution:
        rises, junctions = self.split(self.solve(self.heat()))
        pairs = zip(self.plates, rises, strict=True)
        fields = tuple(PlateField(*pair, _chip_flows(*pair, junctions)) for pair in pairs)
        return Solution(self.assembly, self.assembly.ambient + junctions, fields)

    def _layered_inverse(self, rate: float) -> LinearOperator:
        layered = [LayeredPlate(plate, rate) for plate in self.plates]
        pairs = zip(layered, self.plates, strict=True)
        resistances = [modal.influence() + np.diag(one.chip_resistances) for modal, one in pairs]
        network = ChipNetwork.joining(resistances, rate * self.assembly.chips.heat_capacity)

        def apply(vector: Floats) -> Floats:
            heats, powers = self.split(vector)
            modes, unloaded = zip(*map(LayeredPlate.gather, layered, heats), strict=True)
            junctions, flows = network.solve(powers, unloaded)
            return self.join([*map(LayeredPlate.scatter, layered, modes, flows)], junctions)

        size = self.cells + len(self.assembly.chips)
        return LinearOperator((size, size), apply, dtype=float)


def _chip_flows(plate: PlateCells, rises: Floats, junctions: Floats) -> Floats:
    return (junctions - plate.footprints.means(rises[0])) / plate.chip_resistances
