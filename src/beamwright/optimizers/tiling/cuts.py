"""The convex problem of Eq. 14, solved by cutting planes.

In variables x whose squared length is the power to be spent,

    minimize ‖x‖² + μσ²   subject to   a·x = 1,   ‖F(r̂) x‖ ≤ σ in the sidelobe region,   σ ≥ 1,

where a, of length 1, gives the field toward the beam, and F is the field in units of the mask.
The penalty is exact: σ = 1 wherever the mask can be met at a cost below some 10 dB of gain for
its last 0.4 dB. Elsewhere σ is the excess, so the problem always has a solution.

Each lobe that is too high adds the half space tangent to its cone. What is left is a
least-distance program, which is one non-negative least squares (Lawson and Hanson).
"""

import numpy as np
from scipy.optimize import nnls

from beamwright.arrays.quantities import Complexes

_PENALTY = 100.0


class CuttingPlanes:
    """`x` solves the problem under the cuts so far; `cost` never falls, and bounds the true one."""

    def __init__(self, toward_beam: Complexes) -> None:
        self._toward = toward_beam
        self.x = self._matched = toward_beam.conj()
        self.allowed = 1.0  # σ
        self.cost = 1.0  # ‖x‖² + μ(σ² − 1)
        # A cut is a row: its normal in the part of x across the beam and in √μ σ, then its offset.
        self._cuts = np.zeros((1, 2 * len(toward_beam) + 2))
        self._cuts[0, -2:] = _PENALTY**-0.5, 1.0

    def add(self, rows: Complexes) -> None:
        """Demand Re(row·x) ≤ σ for each of `rows`, shape (M, Q), and solve again."""
        offsets = rows @ self._matched
        cuts = np.empty((len(rows), self._cuts.shape[1]))
        cuts[:, :-2] = (offsets[:, None] * self._toward - rows).conj().view(float)
        cuts[:, -2], cuts[:, -1] = _PENALTY**-0.5, offsets.real
        cuts = np.concatenate([self._cuts, cuts])

        target = np.zeros(cuts.shape[1])
        target[-1] = 1.0
        multipliers = nnls(cuts.T, target, maxiter=30 * len(cuts))[0]
        residual = multipliers @ cuts - target
        solution = residual[:-1] / -residual[-1]

        self.x = self._matched + solution[:-1].view(complex)
        self.allowed = float(solution[-1]) * _PENALTY**-0.5
        self.cost = max(1 + float(solution @ solution) - _PENALTY, 1.0)
        # The objective is strictly convex, so slack cuts can go. The first is σ ≥ 1.
        multipliers[0] = 1.0
        self._cuts = cuts[multipliers > 0]
