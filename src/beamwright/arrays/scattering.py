"""The S-matrix of an array's ports."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats, to_db


@dataclass(frozen=True, eq=False)
class Scattering:
    frequencies: Floats
    matrices: Complexes  # (frequencies, N, N)
    source: str
    impedance: float = 50.0

    def at(self, frequency: float) -> Complexes:
        """The matrix at the stored frequency nearest to this one."""
        return self.matrices[np.argmin(np.abs(self.frequencies - frequency))]

    def within(self, low: float, high: float) -> Complexes:
        """The matrices at every stored frequency from `low` to `high`, in hertz."""
        inside = (self.frequencies >= low * (1 - 1e-6)) & (self.frequencies <= high * (1 + 1e-6))
        return self.matrices[inside]


def active_reflection(matrix: Complexes, weights: Complexes) -> Complexes:
    """Γₙ = (S w)ₙ / wₙ, and 0 at ports that are not driven."""
    outgoing = weights @ matrix.T
    return np.divide(outgoing, weights, out=np.zeros_like(outgoing), where=weights != 0)


def worst_reflection_db(matrices: Complexes) -> float:
    """The largest |Sᵢᵢ| of one matrix or of a stack of them."""
    return float(to_db(np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)).max() ** 2))


def worst_coupling_db(matrices: Complexes) -> float:
    """The strongest mutual coupling |Sᵢⱼ| of one matrix or of a stack of them."""
    return float(to_db(np.abs(matrices * (1 - np.eye(matrices.shape[-1]))).max() ** 2))
