"""Identical elements on a rectangular lattice, whose array factor separates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamwright.arrays.array_factor import in_blocks, line_phases, position_phases
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.patterns import ElementPattern
from beamwright.arrays.quantities import Complexes, Floats, wavenumber


@dataclass(frozen=True, eq=False)
class LatticePatterns:
    """An `ArrayPatterns` that forms a beam with four exponentials a direction, rather than N."""

    size: tuple[int, int]
    pitch: tuple[float, float]
    frequency: float
    element: ElementPattern

    @cached_property
    def layout(self) -> Layout:
        return lattice(self.size, self.pitch)

    @property
    def source(self) -> str:
        return self.element.source

    def element_fields(self, directions: Floats) -> Complexes:
        phases = position_phases(directions, self.layout.positions, self.frequency)
        return self.element.field(directions)[..., None] * phases[:, None]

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
