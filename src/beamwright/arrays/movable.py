"""The pattern model of an optimizer that moves coupled elements. Lengths are in wavelengths."""

from collections.abc import Callable
from typing import Protocol

from beamwright.arrays.quantities import Complexes, Floats

PullBack = Callable[[Complexes], tuple[Floats, Complexes]]
"""From the field's adjoint to the gradient in the positions (N, 2) and the weights' adjoint.

The adjoint of a complex z is the z̄ for which a real loss changes by Re Σ z̄ dz.
"""

Radiate = Callable[[Floats, Complexes], tuple[Complexes, PullBack]]
"""Positions (N, 2) and weights (B, N) to fields (M, P, B) and their derivatives."""


class MovableArray(Protocol):
    def toward(self, directions: Floats) -> Radiate:
        """Prepare for many evaluations in the same M directions."""
