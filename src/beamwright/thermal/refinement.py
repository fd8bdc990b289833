"""Junction temperatures with their discretization error, from ever finer grids."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.errors import InputError
from beamwright.thermal.solver import HeatSystem, Solution
from beamwright.thermal.stack import Assembly, check_assembly

FACTORS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
MAX_CELLS = 6_000_000
_FIELD_CELLS = 400_000
_FEWEST_GRIDS = 3
# Edges that cut through cells make convergence ragged; this is Roache's factor for such cases.
_RAGGED_SAFETY = 3.0


@dataclass(frozen=True, eq=False)
class Level:
    """One grid of a study."""

    factor: int
    cells: int
    junctions: Floats
    imbalance: float


@dataclass(frozen=True, eq=False)
class Temperatures:
    """The steady temperatures of an assembly, with an estimate of their error.

    Attributes:
        levels: The junction temperatures on each grid, from the coarsest to the finest.
        solution: The temperature field on the finest grid that is small enough to plot and store.
    """

    levels: tuple[Level, ...]
    solution: Solution

    @property
    def junctions(self) -> Floats:
        """The temperature of each junction in °C, extrapolated to a vanishing cell."""
        coarse, fine = self.levels[-2:]
        return fine.junctions + richardson_correction(coarse, fine)

    @property
    def error(self) -> float:
        """The finest grid's error in kelvin at its worst chip, with no credit for extrapolation.

        Each of the last two steps predicts it. The larger counts, so that two grids that agree
        by chance do not hide it.
        """
        coarse, middle, fine = self.levels[-_FEWEST_GRIDS:]
        earlier = richardson_correction(coarse, middle) * (middle.factor / fine.factor) ** 2
        error = float(np.abs([earlier, richardson_correction(middle, fine)]).max())
        conforms = all(field.cells.grid.conforms for field in self.solution.fields)
        return error if conforms else _RAGGED_SAFETY * error

    @property
    def rise(self) -> float:
        """The rise of the hottest junction above the coolest sink, in kelvin."""
        assembly = self.solution.assembly
        walls = [edge.temperature for plate in assembly.plates for edge in plate.edges]
        sinks = [assembly.ambient, *(wall for wall in walls if wall is not None)]
        return float(self.junctions.max()) - min(sinks)

    @property
    def relative_error(self) -> float:
        """`error` as a share of `rise`."""
        return self.error / max(self.rise, 1e-3)

    @property
    def imbalance(self) -> float:
        """The worst heat balance of any grid, as a share of the heat that passes through."""
        return max(level.imbalance for level in self.levels)

    @property
    def hottest(self) -> float:
        """The highest junction temperature in °C, with the error counted against it."""
        return float(self.junctions.max()) + self.error

    @property
    def spread(self) -> float:
        """From the coolest junction to the hottest in kelvin, with the error of both."""
        return float(np.ptp(self.junctions)) + 2 * self.error


def richardson_correction(coarse: Level, fine: Level) -> Floats:
    """What the fine grid still lacks, if the error falls as the square of the cell size."""
    return (fine.junctions - coarse.junctions) / ((fine.factor / coarse.factor) ** 2 - 1)


def check_solvable(assembly: Assembly) -> int:
    """Raise InputError for an assembly that cannot be solved; else give the cells it needs."""
    check_assembly(assembly)
    cells = HeatSystem.refined(assembly, FACTORS[_FEWEST_GRIDS - 1]).cells
    if cells > 3 * MAX_CELLS:
        raise InputError(
            f"thermal: these chips and layers need {cells:,} cells, and {3 * MAX_CELLS:,} is the "
            "most. Merge thin layers into an anisotropic one, or model a part of the array."
        )
    return cells


def solve_temperatures(assembly: Assembly, tolerance: float = 1e-3) -> Temperatures:
    """Solve steady heat conduction for the junction temperatures, on ever finer grids.

    Args:
        assembly: The chips, the plates and the ambient.
        tolerance: The error to aim for, as a share of the hottest junction's rise. Refinement
            also stops where the next grid would be too large, so check `relative_error`.

    Returns:
        The junction temperatures in °C, their error in kelvin, and the temperature field.

    Raises:
        InputError: If the assembly is not cooled, or is otherwise impossible to solve.

    Example:
        A chip that covers its plate has the rise P (1 / h + t / k) / A.

        >>> copper = bw.Layer(0.003, in_plane=390.0, through=390.0)
        >>> base = bw.Plate("base", (0.04, 0.04), (copper,), heat_transfer=1000.0)
        >>> assembly = bw.Assembly((base,), bw.Chips.at([(0.0, 0.0)], 0.04, 16.0), ambient=25.0)
        >>> bw.solve_temperatures(assembly).junctions.round(2).tolist()
        [35.08]
    """
    check_solvable(assembly)
    levels: list[Level] = []
    for factor in FACTORS:
        system = HeatSystem.refined(assembly, factor)
        if len(levels) >= _FEWEST_GRIDS and system.cells > MAX_CELLS:
            break
        solution = system.steady_state()
        if not levels or system.cells <= _FIELD_CELLS:
            kept = solution
        levels.append(Level(factor, system.cells, solution.junctions, solution.imbalance))
        study = Temperatures(tuple(levels), kept)
        if len(levels) >= _FEWEST_GRIDS and study.relative_error <= tolerance:
            break
    return study
