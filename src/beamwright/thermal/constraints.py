"""Heat as limits on the positions of the elements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from beamwright.arrays.quantities import Floats
from beamwright.thermal.influence import InfluenceModel
from beamwright.thermal.refinement import solve_temperatures
from beamwright.thermal.signoff import Limits
from beamwright.thermal.stack import Assembly

_RESERVE = 0.002  # of each limit, for the optimizer's tolerance
_SOFTNESS = 0.02  # of the limit on the spread: the most by which the soft minimum is too low


@dataclass(frozen=True, eq=False)
class HeatConstraint:
    """One value for the junction at each element, then one for its spread if that is limited."""

    name: str
    model: InfluenceModel
    limits: Limits  # less what the model reads too low
    scales: Limits  # the kelvin that count as 1

    @classmethod
    def calibrated(
        cls,
        name: str,
        limits: Limits,
        trials: Sequence[tuple[Floats, Assembly]],
        tolerance: float,
    ) -> Self:
        """`trials` are layouts of the elements, each with the assembly that it leads to.

        The limits are lowered by the most that the model reads below sign-off on any of them,
        and by the grid error that sign-off may count against another layout.
        """
        model = InfluenceModel.of(trials[0][1], elements=len(trials[0][0]))
        shortfalls = []
        for xy, assembly in trials:
            solved, modelled = solve_temperatures(assembly, tolerance), model.junctions(xy)[0]
            error = max(solved.error, tolerance * solved.rise)
            hottest, spread = solved.junctions.max() + error, np.ptp(solved.junctions) + 2 * error
            shortfalls.append((hottest - modelled.max(), spread - np.ptp(modelled)))
        hottest, spread = np.max(shortfalls, axis=0)
        scales = Limits(limits.junction - model.ambient, limits.spread)
        lowered = Limits(
            limits.junction - hottest - _RESERVE * scales.junction,
            (1 - _RESERVE) * limits.spread - spread,
        )
        return cls(name, model, lowered, scales)

    def evaluate(self, xy: Floats) -> tuple[Floats, Floats]:
        junctions, slopes = self.model.junctions(xy)
        values = (junctions - self.limits.junction) / self.scales.junction
        if math.isinf(self.scales.spread):
            return values, slopes / self.scales.junction
        softness = _SOFTNESS * self.scales.spread / math.log(len(xy) + 1)
        coolest = -softness * logsumexp(-junctions / softness)
        coolest_slopes = np.tensordot(np.exp((coolest - junctions) / softness), slopes, 1)
        spreads = (junctions - coolest - self.limits.spread) / self.scales.spread
        return np.concatenate([values, spreads]), np.concatenate(
            [slopes / self.scales.junction, (slopes - coolest_slopes) / self.scales.spread]
        )


@dataclass(frozen=True, eq=False)
class OnPlate:
    """Keeps the elements where a chip under them lies on every plate."""

    reach: Floats  # (2,) from the origin
    name: str = "the size of the plates that carry the chips"

    def evaluate(self, xy: Floats) -> tuple[Floats, Floats]:
        scaled = (xy / ((1 - _RESERVE) * self.reach)).ravel()
        slopes = np.diag(scaled).reshape(-1, *xy.shape) / ((1 - _RESERVE) * self.reach)
        return (scaled**2 - 1) / 2, slopes
