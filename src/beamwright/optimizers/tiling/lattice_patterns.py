"""Identical elements on a rectangular lattice, whose array factor separates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.array_factor import in_blocks, line_phases
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Complexes, Floats, Pitch, wavenumber


@dataclass(frozen=True, eq=False)
class LatticePatterns(IdenticalElements):
    """Forms a beam with four exponentials a direction, which a search of many beams needs."""

    size: tuple[int, int]
    pitch: Pitch

    def beam(self, weights: Complexes) -> Callable[[Floats], Complexes]:
        grid = weights.reshape(self.size[::-1])

        def block(directions: Floats) -> Complexes:
            rows = grid @ self.axis_phases(0, directions[:, 0])
            factor = np.einsum("ym,ym->m", rows, self.axis_phases(1, directions[:, 1]))
            return self.element.field(directions) * factor[:, None]

        # Small blocks stay in the processor's cache.
        return lambda directions: in_blocks(block, directions, 16 * max(self.size))

    def axis_phases(self, axis: int, cosines: Floats) -> Complexes:
        """exp(+jk u x) for each column, or exp(+jk v y) for each row: shape (lines, M)."""
        step = wavenumber(self.frequency) * self.pitch[axis]
        return line_phases(self.size[axis], step * cosines)
