"""The wave that a patch's modes send along the board. Lengths are in wavelengths.

A patch has three modes: along x, along y, and the even one that radiates like its probe. At a
distance d and an angle φ, their wave is a sum of exp(−jkd) / (kd)ᵖ times harmonics of φ.
"""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats

MODES = 3
POWERS = np.array([0.5, 1.0, 2.0, 3.0])
_ORDERS = np.array([0, 1, 1, 2, 2, 3, 3, 4])
_BASIS = len(POWERS) * len(_ORDERS)
_IS_SINE = np.array([0, 0, 1, 0, 1, 0, 1, 0], bool)
_ONE, _COS, _SIN, _COS2, _SIN2, _COS3, _SIN3, _COS4 = range(8)
_X, _Y, _EVEN = range(MODES)


def _table(*terms: list[tuple[int, int, int, int]]) -> Floats:
    """Each term lists (harmonic, to, from, sign). Shape (terms, harmonics, to, from)."""
    table = np.zeros((len(terms), len(_ORDERS), MODES, MODES))
    for number, entries in enumerate(terms):
        for *place, sign in entries:
            table[number, *place] = sign
    return table


# What reciprocity and the symmetry of a square allow; the first four suffice for a circle.
TERMS = _table(
    [(_ONE, _X, _X, 1), (_ONE, _Y, _Y, 1)],
    [(_COS2, _X, _X, -1), (_COS2, _Y, _Y, 1), (_SIN2, _X, _Y, -1), (_SIN2, _Y, _X, -1)],
    [(_COS, _X, _EVEN, 1), (_SIN, _Y, _EVEN, 1), (_COS, _EVEN, _X, -1), (_SIN, _EVEN, _Y, -1)],
    [(_ONE, _EVEN, _EVEN, 1)],
    [(_COS4, _X, _X, 1), (_COS4, _Y, _Y, 1)],
    [(_COS2, _X, _X, -1), (_COS2, _Y, _Y, 1)],
    [(_COS3, _X, _EVEN, 1), (_SIN3, _Y, _EVEN, -1), (_COS3, _EVEN, _X, -1), (_SIN3, _EVEN, _Y, 1)],
)


def _arriving_at_edges() -> Floats:
    """The longitudinal and the even mode's wave, each decaying slowly and fast."""
    table = np.zeros((len(POWERS), len(_ORDERS), 4, MODES))
    for kind, power in enumerate((0, 2)):
        table[power, _COS, kind, _X] = table[power, _SIN, kind, _Y] = 1
        table[power, _ONE, 2 + kind, _EVEN] = 1
    return table


AT_EDGES = _arriving_at_edges()
EDGE_KINDS = AT_EDGES.shape[2]


@dataclass(frozen=True, eq=False)
class Waves:
    """The basis functions at the offsets from each of N sources to each of T targets."""

    distances: Floats  # (T, N)
    rays: Complexes  # exp(jφ)
    radial: Complexes  # (T, N, powers); zero from an element to itself
    slopes: Complexes  # their derivatives in d
    turns: Complexes  # (T, N, harmonics): exp(jmφ), less a quarter turn for the sines

    @classmethod
    def between(cls, targets: Floats, sources: Floats, nearest: float) -> "Waves":
        """Closer than `nearest`, where nothing was fitted, the waves grow no further."""
        offsets = (targets @ [1, 1j])[:, None] - sources @ [1, 1j]
        apart = np.abs(offsets) > 0
        distances = np.where(apart, np.abs(offsets), 1.0)
        rays = (offsets / distances).astype(complex)
        held = np.maximum(distances, nearest)[..., None]
        # kd is counted in half wavelengths, so that all terms are of one size between neighbours.
        radial = apart[..., None] * np.exp(-2j * np.pi * held) * (2 * held) ** -POWERS
        slopes = radial * (-2j * np.pi - POWERS / held) * (held > nearest)
        powers = np.cumprod([np.ones_like(rays), *[rays] * _ORDERS.max()], axis=0)
        turns = np.moveaxis(powers[_ORDERS], 0, -1) * np.where(_IS_SINE, -1j, 1)
        return cls(distances, rays, radial, slopes, turns)

    def matrix(self, table: np.ndarray) -> Complexes:
        """`table` (powers, harmonics, to, from) as a matrix (T·to, N·from)."""
        (targets, sources), (*_, kinds, modes) = self.distances.shape, table.shape
        basis = self.radial[..., None] * self.turns.real[..., None, :]
        blocks = basis.reshape(-1, _BASIS) @ table.reshape(-1, kinds * modes)
        blocks = blocks.reshape(targets, sources, kinds, modes).transpose(0, 2, 1, 3)
        return blocks.reshape(targets * kinds, sources * modes)

    def pull_back(self, table: np.ndarray, adjoint: Complexes) -> Floats:
        """From the adjoint of `matrix` to the gradient in each offset, shape (T, N, 2)."""
        (targets, sources), (*_, kinds, modes) = self.distances.shape, table.shape
        blocks = adjoint.reshape(targets, kinds, sources, modes).transpose(0, 2, 1, 3)
        basis = blocks.reshape(-1, kinds * modes) @ table.reshape(-1, kinds * modes).T
        basis = basis.reshape(targets, sources, len(POWERS), len(_ORDERS))
        harmonics = np.stack([self.turns.real, -_ORDERS * self.turns.imag], axis=-1)
        value, slope = np.moveaxis(basis @ harmonics.astype(complex), -1, 0)
        outward = np.sum(value * self.slopes, axis=-1).real
        sideways = np.sum(slope * self.radial, axis=-1).real / self.distances
        gradient = (outward + 1j * sideways) * self.rays
        return np.stack([gradient.real, gradient.imag], axis=-1)
