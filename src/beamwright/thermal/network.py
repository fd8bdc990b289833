"""The chips as a network, once each plate is reduced to the influence of chip on chip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from beamwright.arrays.quantities import Floats


def separated(impedances: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """A few rows (R, ny) and (R, nx) whose outer products add up to the modes' impedances.

    The impedance is a smooth function of the sum of two eigenvalues, so R is small. That makes
    the influence matrix a sum of R products of matrices along x and along y.
    """
    # The lowest mode can dwarf the rest, so it gets a term of its own.
    rest = impedances.copy()
    rest[0, 0] = rest.flat[1:].max()
    left, values, right = linalg.svd(rest, full_matrices=False)
    kept = values > tolerance * values[0]
    lowest_y, lowest_x = (np.eye(1, count) for count in impedances.shape)
    return (
        np.vstack([(impedances[0, 0] - rest[0, 0]) * lowest_y, (left * values).T[kept]]),
        np.vstack([lowest_x, right[kept]]),
    )


@dataclass(frozen=True, eq=False)
class ChipNetwork:
    """Junctions T that send the flows qₚ = Yₚ (T − sₚ) into plates p, with Σ qₚ + c T = P.

    sₚ is the temperature under the chips when they send nothing, and Yₚ is the inverse of the
    plate's influence matrix with the mounting resistances on its diagonal.
    """

    admittances: tuple[Floats, ...]
    impedance: Floats  # (Σ Yₚ + c)⁻¹

    @classmethod
    def joining(cls, resistances: Sequence[Floats], storage: float = 0.0) -> Self:
        admittances = tuple(np.asarray(np.linalg.inv(matrix), float) for matrix in resistances)
        if len(admittances) == 1 and not storage:
            return cls(admittances, resistances[0])
        total = np.sum(admittances, axis=0)
        return cls(admittances, np.linalg.inv(total + storage * np.eye(len(total))))

    def solve(self, powers: Floats, unloaded: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
        """The junctions' rises, and the flows into each plate."""
        pairs = list(zip(self.admittances, unloaded, strict=True))
        junctions = self.impedance @ (powers + sum(y @ s for y, s in pairs))
        return junctions, [y @ (junctions - s) for y, s in pairs]
