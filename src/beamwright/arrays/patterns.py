"""Pattern models. An optimizer is handed one and does not know where it came from.

A field has a last axis of polarizations: two Ludwig-3 components, or one where the element has
no polarization. Its `total_power` is realized gain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Protocol

import numpy as np

from beamwright.arrays.array_factor import array_factor, in_blocks, position_phases
from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats


class ElementPattern(Protocol):
    """One radiator in its own frame, with the phase referred to its own centre."""

    @property
    def source(self) -> str:
        """The model behind the figures, such as "analytic" or "imported"."""

    def field(self, directions: Floats) -> Complexes:
        """Directions (M, 3) to fields (M, P)."""


class ArrayPatterns(Protocol):
    """The pattern of every element at one frequency, referred to the array's origin."""

    @property
    def layout(self) -> Layout: ...

    @property
    def frequency(self) -> float: ...

    @property
    def source(self) -> str:
        """The model behind the figures, such as "analytic" or "openEMS, λ/29 mesh"."""

    def element_fields(self, directions: Floats) -> Complexes:
        """Directions (M, 3) to fields (M, P, N), so that `element_fields(d) @ w` is a beam."""

    def beam(self, weights: Complexes) -> Callable[[Floats], Complexes]:
        """The field (M, P) of `weights` (N,) as a function of directions (M, 3)."""


@dataclass(frozen=True, eq=False)
class IdenticalElements:
    """The patterns of an array whose elements are copies of one, with no mutual coupling.

    Each copy is moved, rotated and tilted as the layout says.

    Args:
        layout: Where the elements are, in metres. The patterns have a column for each of its rows.
        frequency: In hertz.
        element: The pattern of one isolated element, such as `Isotropic()` or `Cosine(1, 1)`.

    Example:
        >>> layout = bw.lattice((4, 4), (0.005, 0.005))
        >>> patterns = bw.IdenticalElements(layout, 28e9, bw.Isotropic())
        >>> field = patterns.beam(np.ones(16) / 4)(bw.from_uv([0.0], [0.0]))
        >>> print(np.sum(abs(field) ** 2).round(6))  # the realized gain at broadside
        16.0
    """

    layout: Layout
    frequency: float
    element: ElementPattern

    @property
    def source(self) -> str:
        """The model behind the element's pattern, such as "analytic"."""
        return self.element.source

    def element_fields(self, directions: Floats) -> Complexes:
        """The field (M, P, N) of each element toward unit vectors (M, 3); |field|² is gain."""
        frames, owner = self._distinct_frames
        fields = np.stack([self._rotated(directions, frame) for frame in frames], axis=-1)
        if len(frames) > 1:
            fields = fields[..., owner]
        return fields * position_phases(directions, self.layout.positions, self.frequency)[:, None]

    def beam(self, weights: Complexes) -> Callable[[Floats], Complexes]:
        """The field (M, P) of incident waves `weights` (N,), as a function of unit vectors (M, 3).

        For weights of unit power, |field|² summed over the polarizations is the realized gain.
        """
        frames, owner = self._distinct_frames
        positions, waves = self.layout.positions, np.asarray(weights)
        groups = owner == np.arange(len(frames))[:, None]
        factors = [array_factor(positions[one], waves[one], self.frequency) for one in groups]

        def field(directions: Floats) -> Complexes:
            pairs = zip(frames, factors, strict=True)
            parts = (self._rotated(directions, f) * af(directions)[:, None] for f, af in pairs)
            return reduce(np.add, parts)

        return field

    @cached_property
    def _distinct_frames(self) -> tuple[Floats, np.ndarray]:
        frames = self.layout.frames()
        keys = frames.round(12) + 0.0
        _, first, owner = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return frames[first], owner.ravel()

    def _rotated(self, directions: Floats, frame: Floats) -> Complexes:
        local = directions @ frame
        field = self.element.field(local)
        if field.shape[-1] == 1 or np.allclose(frame, np.eye(3)):
            return field
        vector = np.einsum("mp,mpi->mi", field, ludwig3_basis(local)) @ frame.T
        return np.einsum("mpi,mi->mp", ludwig3_basis(directions), vector)


def summed_beam(patterns: ArrayPatterns, weights: Complexes) -> Callable[[Floats], Complexes]:
    """The beam of any model, as the weighted sum of its `element_fields`."""
    fields = patterns.element_fields
    return partial(in_blocks, lambda some: fields(some) @ weights, elements=len(weights))
