"""Warm-up and duty cycles, exact in time.

C dT/dt + K T = P is projected on its own solutions (K + sC)⁻¹P at rates s that span the times of
interest (a rational Krylov space). That leaves a Foster network of a few dozen time constants,
whose answer to any train of pulses has a closed form: a million pulses cost what one does.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from beamwright.arrays.quantities import Floats
from beamwright.thermal.solver import HeatSystem
from beamwright.thermal.stack import Assembly, check_assembly

_RATES_PER_DECADE = 2.5
_MOST_CELLS = 300_000
_SETTLED = 5  # time constants
_PLOTTED_DECADES = 4


@dataclass(frozen=True)
class Pulses:
    """Pulsed power, for the warm-up of the chips.

    Args:
        period: The time from the start of one pulse to the start of the next, in seconds.
        duty: The share of each period in which the power is on, from 0 to 1.

    Example:
        >>> bw.Pulses(period=0.01, duty=0.25).width
        0.0025
    """

    period: float
    duty: float

    @property
    def width(self) -> float:
        return self.period * self.duty


@dataclass(frozen=True, eq=False)
class FosterNetwork:
    """After a step of power, T(t) = idle + Σₖ amplitudesₖ (1 − exp(−t / τₖ))."""

    idle: Floats  # (N,) the junctions with the power off
    amplitudes: Floats  # (K, N)
    time_constants: Floats  # (K,)

    def step(self, times: ArrayLike) -> Floats:
        """The junctions (T, N) at `times` after the power comes on."""
        return self.idle + self._charged(times) @ self.amplitudes

    def peaks(self, pulses: Pulses, counts: ArrayLike) -> Floats:
        """The junctions (T, N) at the end of the pulses numbered `counts`, from 1 to infinity."""
        return self.idle + self._at_pulse_end(pulses, counts) @ self.amplitudes

    def settled_cycle(self, pulses: Pulses, times: ArrayLike) -> Floats:
        """The junctions (T, N) at `times` within one period, after very many."""
        times = np.asarray(times, float)
        end = self._at_pulse_end(pulses, [math.inf])
        start = end * (1 - self._charged([pulses.period - pulses.width]))
        heating = start + (1 - start) * self._charged(times)
        cooling = end * (1 - self._charged(np.maximum(times - pulses.width, 0)))
        states = np.where(times[:, None] <= pulses.width, heating, cooling)
        return self.idle + states @ self.amplitudes

    def _at_pulse_end(self, pulses: Pulses, counts: ArrayLike) -> Floats:
        """What each earlier pulse leaves behind is a geometric series."""
        elapsed = pulses.period * np.asarray(counts, float)
        one, period = self._charged([pulses.width, pulses.period])
        return one * self._charged(elapsed) / period

    def _charged(self, times: ArrayLike) -> Floats:
        return -np.expm1(-np.asarray(times, float)[:, None] / self.time_constants)


def foster_network(system: HeatSystem, shortest: float | None = None) -> FosterNetwork:
    """Good from the time `shortest` on, and over the last decades of the warm-up in any case."""
    chips = system.assembly.chips
    power = system.join([np.zeros(plate.grid.shape) for plate in system.plates], chips.powers)
    idle = system.assembly.ambient + system.split(system.solve(system.heat() - power))[1]
    if not chips.powers.any():
        return FosterNetwork(idle, np.zeros((1, len(chips))), np.ones(1))
    steady = system.solve(power)
    slow = (steady @ (system.capacities * steady)) / (steady @ power)
    fast = min(shortest or math.inf, slow / 10**_PLOTTED_DECADES) / 10
    rates = np.geomspace(0.3 / slow, 1 / fast, round(_RATES_PER_DECADE * math.log10(slow / fast)))
    basis = _orthonormal(system, np.array([steady, *(system.solve(power, s) for s in rates)]))
    time_constants, mixing = np.linalg.eigh((basis * system.capacities) @ basis.T)
    at_junctions = mixing.T @ basis[:, system.cells :]
    amplitudes = (at_junctions @ chips.powers)[:, None] * at_junctions
    # A junction with no heat capacity follows its power at once.
    return FosterNetwork(idle, amplitudes, np.maximum(time_constants, 1e-9 * fast))


def _orthonormal(system: HeatSystem, vectors: Floats) -> Floats:
    """Rows that span `vectors`, with V K Vᵀ = I. Gram-Schmidt, twice, in place."""
    count = 0
    for vector in vectors:
        before = vector @ system.conduct(vector)
        for _ in range(2):
            vector -= (vectors[:count] @ system.conduct(vector)) @ vectors[:count]
        if (after := vector @ system.conduct(vector)) > 1e-16 * before:
            vectors[count] = vector / math.sqrt(after)
            count += 1
    return vectors[:count]


@dataclass(frozen=True, eq=False)
class Transient:
    """The response on a grid, and on one with cells of half the size."""

    coarse: FosterNetwork
    fine: FosterNetwork
    pulses: Pulses | None
    duration: float | None

    @property
    def network(self) -> FosterNetwork:
        """Richardson's extrapolation is linear, so it is a Foster network too."""
        fine, coarse = self.fine, self.coarse
        amplitudes = np.vstack([4 * fine.amplitudes, -coarse.amplitudes]) / 3
        times = np.concatenate([fine.time_constants, coarse.time_constants])
        return FosterNetwork((4 * fine.idle - coarse.idle) / 3, amplitudes, times)

    @property
    def settling_time(self) -> float:
        """Until every junction is within 1 % of the highest rise of its final temperature."""
        times = np.geomspace(1e-6, _SETTLED * 2, 1500) * self.fine.time_constants.max()
        final = self.network.step([math.inf])
        lacking = np.abs(final - self.network.step(times)).max(axis=1)
        unsettled = np.flatnonzero(lacking > 0.01 * (final - self.network.idle).max())
        return float(times[unsettled[-1]]) if len(unsettled) else 0.0

    @property
    def times(self) -> Floats:
        """For a plot on a logarithmic axis."""
        end = self.duration or _SETTLED * float(self.fine.time_constants.max())
        return np.geomspace(end / 10**_PLOTTED_DECADES, end, 161)

    def cycle(self) -> tuple[Floats, Floats, float]:
        """Times in a settled period, the junctions at them, and the error of the highest."""
        pulses = self.pulses or Pulses(1.0, 1.0)
        steps = np.linspace(0, 1, 61) ** 2
        off = pulses.width + steps[1:] * (pulses.period - pulses.width)
        times = np.concatenate([steps * pulses.width, off])
        best, fine = (n.settled_cycle(pulses, times) for n in (self.network, self.fine))
        return times, best, float(np.abs(best.max(axis=0) - fine.max(axis=0)).max())


def solve_transient(
    assembly: Assembly, pulses: Pulses | None = None, duration: float | None = None
) -> Transient:
    """From rest with the power off, on the two finest grids that are quick to solve."""
    check_assembly(assembly)
    factor = 2 * max(int((_MOST_CELLS / HeatSystem.refined(assembly, 2).cells) ** (1 / 3)), 1)
    times = [pulses.width if pulses else math.inf, (duration or math.inf) / 10**_PLOTTED_DECADES]
    systems = (HeatSystem.refined(assembly, each) for each in (factor // 2, factor))
    coarse, fine = (foster_network(system, min(times)) for system in systems)
    return Transient(coarse, fine, pulses, duration)
