"""Every corner against the limits, and how far power and cooling could go."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from beamwright.arrays.quantities import Floats
from beamwright.thermal.refinement import Temperatures, solve_temperatures
from beamwright.thermal.solver import HeatSystem
from beamwright.thermal.stack import Assembly, Corner

_COOLING_RANGE = 1e-3, 1e7  # W/m²/K
_MOST_POWER = 1e9  # as a factor
_MOST_CORRECTIONS = 5


@dataclass(frozen=True)
class Limits:
    junction: float
    spread: float = math.inf

    def excess(self, junctions: Floats, error: float) -> float:
        """In kelvin beyond the nearer limit, with the error counted against it."""
        hottest, spread = junctions.max() + error, np.ptp(junctions) + 2 * error
        return float(max(hottest - self.junction, spread - self.spread))


@dataclass(frozen=True, eq=False)
class SignOff:
    assembly: Assembly
    limits: Limits
    corners: dict[Corner, Temperatures]  # the nominal one first
    safe_power_factor: float | None  # on every chip; None if no power passes, or none is given
    least_heat_transfer: float | None  # of the main cooler; None if none is enough

    @property
    def nominal(self) -> Temperatures:
        return next(iter(self.corners.values()))

    @property
    def hottest_corner(self) -> Corner:
        return max(self.corners, key=lambda corner: self.corners[corner].hottest)

    @property
    def margins(self) -> Floats:
        """Of each chip in its own hottest corner, less the error."""
        bounds = [solved.junctions + solved.error for solved in self.corners.values()]
        return self.limits.junction - np.max(bounds, axis=0)

    @property
    def safe_power(self) -> float | None:
        """Of the strongest chip, when all chips are scaled alike."""
        factor = self.safe_power_factor
        return None if factor is None else factor * float(self.assembly.chips.powers.max())


def sign_off(
    assembly: Assembly,
    limits: Limits,
    corners: Sequence[Corner] = (),
    tolerance: float = 1e-3,
    advance: Callable[[], None] = lambda: None,
) -> SignOff:
    """Check the nominal condition and `corners`. `advance` is called len(corners) + 2 times."""
    solved, factors = {}, []
    for corner in (Corner(), *corners):
        solved[corner] = solve_temperatures(corner.applied_to(assembly), tolerance)
        factors.append(_safe_power_factor(solved[corner], limits, tolerance))
        advance()
    safe = min(factors)
    least = _least_heat_transfer(assembly, solved, limits, tolerance)
    advance()
    headroom = safe if safe > 0 else None, least if least < math.inf else None
    return SignOff(assembly, limits, solved, *headroom)


def _safe_power_factor(powered: Temperatures, limits: Limits, tolerance: float) -> float:
    """Temperatures are linear in the power, and their error is at most so. 0 if there is none."""
    assembly = powered.solution.assembly
    idle, idle_error = np.full(len(assembly.chips), assembly.ambient), 0.0
    if not assembly.rests_at_ambient:
        resting = solve_temperatures(assembly.with_power(0), tolerance)
        idle, idle_error = resting.junctions, resting.error
    rises, error = powered.junctions - idle, powered.error

    def excess(factor: float) -> float:
        return limits.excess(idle + factor * rises, factor * error + abs(1 - factor) * idle_error)

    if not assembly.chips.powers.any():
        return 0.0
    if excess(1) <= 0:
        return brentq(excess, 1, _MOST_POWER) if excess(_MOST_POWER) > 0 else _MOST_POWER
    return brentq(excess, 0, 1) if excess(0) <= 0 else 0.0


def _least_heat_transfer(
    assembly: Assembly, solved: dict[Corner, Temperatures], limits: Limits, tolerance: float
) -> float:
    """Searched on the coarsest grid, corrected by a full study, until such a study confirms it."""
    searches = [_CoolingSearch(assembly, corner, limits, tolerance) for corner in solved]
    estimates = [search.root(solved[search.corner]) for search in searches]
    # The corners that come near to needing the most are the only ones worth a full study.
    pairs, near = zip(searches, estimates, strict=True), 0.9 * max(estimates)
    return max(search.confirmed(estimate) for search, estimate in pairs if estimate >= near)


@dataclass(frozen=True, eq=False)
class _CoolingSearch:
    assembly: Assembly
    corner: Corner
    limits: Limits
    tolerance: float

    def root(self, study: Temperatures) -> float:
        """Where the coarsest grid, shifted to agree with `study`, passes with a little to spare."""
        shift = study.junctions - study.levels[0].junctions

        @cache
        def excess(logarithm: float) -> float:
            coarse = HeatSystem.refined(self._cooled_by(math.exp(logarithm)), 1).steady_state()
            return self.limits.excess(coarse.junctions + shift, study.error) + self._slack / 4

        low, high = map(math.log, _COOLING_RANGE)
        if excess(low) <= 0:
            return 0.0
        return math.exp(brentq(excess, low, high, xtol=1e-5)) if excess(high) < 0 else math.inf

    def confirmed(self, estimate: float) -> float:
        passing = math.inf
        for _ in range(_MOST_CORRECTIONS):
            if estimate == math.inf:
                break
            if not any(plate.is_cooled for plate in self._cooled_by(estimate).plates):
                estimate = _COOLING_RANGE[0]
            study = solve_temperatures(self._cooled_by(estimate), self.tolerance)
            if (excess := self.limits.excess(study.junctions, study.error)) <= 0:
                passing = min(passing, estimate)
                if excess >= -self._slack or estimate <= _COOLING_RANGE[0]:
                    break
            estimate = self.root(study)
        return passing

    @property
    def _slack(self) -> float:
        return 2e-3 * min(self.limits.junction - self.assembly.ambient, self.limits.spread)

    def _cooled_by(self, coefficient: float) -> Assembly:
        return self.corner.applied_to(self.assembly.with_heat_transfer(coefficient))
