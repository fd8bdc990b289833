"""Pattern models. An optimizer is handed one and does not know where it came from.

A field has a last axis of polarizations: two Ludwig-3 components, or one where the element has
no polarization. Its `total_power` is realized gain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, wavenumber

_BLOCK_VALUES = 1 << 20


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
    """Copies of one element, moved and turned, that do not couple."""

    layout: Layout
    frequency: float
    element: ElementPattern

    @property
    def source(self) -> str:
        return self.element.source

    def element_fields(self, directions: Floats) -> Complexes:
        frames, owner = self._distinct_frames
        turned = np.stack([self._turned(directions, frame) for frame in frames], axis=-1)
        if len(frames) > 1:
            turned = turned[..., owner]
        return turned * position_phases(directions, self.layout.positions, self.frequency)[:, None]

    def beam(self, weights: Complexes) -> Callable[[Floats], Complexes]:
        def block(directions: Floats) -> Complexes:
            return self.element_fields(directions) @ weights

        return lambda directions: in_blocks(block, directions, len(weights))

    @cached_property
    def _distinct_frames(self) -> tuple[Floats, np.ndarray]:
        frames = self.layout.frames()
        _, first, owner = np.unique(
            frames.round(12) + 0.0, axis=0, return_index=True, return_inverse=True
        )
        return frames[first], owner.ravel()

    def _turned(self, directions: Floats, frame: Floats) -> Complexes:
        local = directions @ frame
        field = self.element.field(local)
        if field.shape[-1] == 1 or np.allclose(frame, np.eye(3)):
            return field
        vector = np.einsum("mp,mpi->mi", field, ludwig3_basis(local)) @ frame.T
        return np.einsum("mpi,mi->mp", ludwig3_basis(directions), vector)


def position_phases(directions: Floats, positions: Floats, frequency: float) -> Complexes:
    """exp(+jk r̂·rₙ), shape (..., N)."""
    return np.exp(1j * (directions @ (wavenumber(frequency) * positions.T)))


def array_factor_grid(
    xy: Floats, weights: Complexes, frequency: float, u: Floats, v: Floats
) -> Complexes:
    """Σ wₙ exp(+jk(u xₙ + v yₙ)), shape (len(u), len(v)), as a product of separable factors."""
    x, y = wavenumber(frequency) * xy.T
    return (np.exp(1j * np.outer(u, x)) * weights) @ np.exp(1j * np.outer(y, v))


def in_blocks(
    function: Callable[[Floats], Complexes], directions: Floats, elements: int
) -> Complexes:
    """`function(directions)` in pieces, so that memory does not grow with their product."""
    size = max(_BLOCK_VALUES // elements, 1)
    starts = range(0, max(len(directions), 1), size)
    return np.concatenate([function(directions[start : start + size]) for start in starts])
