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


def active_reflection(matrix: Complexes, weights: Complexes) -> Complexes:
    """Γₙ = (S w)ₙ / wₙ, and 0 at ports that are not driven."""
    outgoing = weights @ matrix.T
    return np.divide(outgoing, weights, out=np.zeros_like(outgoing), where=weights != 0)


def worst_reflection_db(matrix: Complexes) -> float:
    return float(to_db(np.abs(np.diag(matrix)).max() ** 2))


def worst_coupling_db(matrix: Complexes) -> float:
    return float(to_db(np.abs(matrix - np.diag(np.diag(matrix))).max() ** 2))
