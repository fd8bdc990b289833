"""Junction temperatures with their discretization error, from ever finer grids."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.errors import InputError
from beamwright.thermal.checks import check_assembly
from beamwright.thermal.solver import HeatSystem, Solution
from beamwright.thermal.stack import Assembly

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
    """`junctions` are extrapolated to a vanishing cell, and are good to `error` kelvin."""

    levels: tuple[Level, ...]
    solution: Solution  # on the finest grid that is small enough to plot and to store

    @property
    def junctions(self) -> Floats:
        coarse, fine = self.levels[-2:]
        return fine.junctions + richardson_correction(coarse, fine)

    @property
    def error(self) -> float:
        """The finest grid's own error at its worst chip, with no credit for the extrapolation.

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
        """Of the hottest junction above the coolest sink."""
        assembly = self.solution.assembly
        walls = [edge.temperature for plate in assembly.plates for edge in plate.edges]
        sinks = [assembly.ambient, *(wall for wall in walls if wall is not None)]
        return float(self.junctions.max()) - min(sinks)

    @property
    def relative_error(self) -> float:
        return self.error / max(self.rise, 1e-3)

    @property
    def imbalance(self) -> float:
        """The worst heat balance of any grid."""
        return max(level.imbalance for level in self.levels)

    @property
    def hottest(self) -> float:
        """The highest junction temperature, with the error counted against it."""
        return float(self.junctions.max()) + self.error

    @property
    def spread(self) -> float:
        """From the coolest junction to the hottest, with the error of both."""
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
    """Refine until the relative error is within `tolerance`, or the grid would be too large."""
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
