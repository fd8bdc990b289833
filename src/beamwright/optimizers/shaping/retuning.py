"""What one simulation predicts of the same outline with another pin, feed offset or size.

By the cavity model the impedance is jωL(pin) + V²(feed)·Z(f·size), and the power that reaches a
neighbour goes with the fourth power of V times the pin's current. So every run is worth as much
as its best-matched variant, which varies far more smoothly with the shape than its own match.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import FEED_OFFSET, PIN, ShapeSpace, SplinePatch
from beamwright.optimizers.shaping.goals import SOFTNESS_DB, Goals
from beamwright.optimizers.shaping.response import Response, interpolation, stack_curves

_REFERENCE_IMPEDANCE = 50.0
_OFFSET_STEPS, _PINS = np.linspace(-0.3, 0.3, 13), np.linspace(0, 1, 7)
_SCALES = np.linspace(0.94, 1.06, 13)
# The model is trusted less the further it reaches: dB for the square of each logarithm.
_DOUBT_OF_FEED, _DOUBT_OF_SCALE = 0.6, 50.0


@dataclass(frozen=True, eq=False)
class Forecast:
    genes: Floats
    curves: Floats
    doubt: float  # in dB of the impedance objective


@dataclass(frozen=True, eq=False)
class Retuner:
    space: ShapeSpace
    goals: Goals
    band: Floats
    pin_inductance: Callable[[SplinePatch], float]

    def forecasts(self, genes: Floats, response: Response) -> tuple[Forecast, Forecast]:
        """The best variant with the very same outline, and the best at any size."""
        variants = self._feeds(genes)
        elements = [self.space.decode(variant) for variant in variants]
        patch = elements[0].patch
        voltages = np.array([patch.mode_voltage(np.array(one.feed)) for one in elements])
        ratios = ((voltages / voltages[0]) ** 2)[:, None, None]
        inductances = np.array(list(map(self.pin_inductance, elements)))[:, None, None]

        frequencies = np.outer(_SCALES, self.band)
        reflection = np.interp(frequencies, response.sweep, response.reflection)
        pins = 2j * np.pi * frequencies * inductances / _REFERENCE_IMPEDANCE
        before = (1 + reflection) / (1 - reflection)
        after = pins + ratios * (before - pins[0])
        coupling = np.interp(frequencies, response.sweep, response.coupling)
        # The pitch does not grow with the patch, and near fields fall as the square of distance.
        coupling = (
            coupling * _SCALES[:, None] ** 2 * ratios * np.abs((before + 1) / (after + 1)) ** 2
        )
        radiation = response.matched_radiation @ interpolation(response.frequencies, self.band)
        curves = stack_curves(
            np.abs((after - 1) / (after + 1)) ** 2,
            coupling**2,
            np.broadcast_to(radiation, (*after.shape[:2], *radiation.shape)),
        )

        doubts = (
            _DOUBT_OF_FEED * np.log(ratios[..., 0]) ** 2 + _DOUBT_OF_SCALE * np.log(_SCALES) ** 2
        )
        costs = self.goals.objectives(curves, SOFTNESS_DB)[..., 0] + doubts

        def best_at(scale: int) -> Forecast:
            feed = costs[:, scale].argmin()
            scaled = self.space.scaled(variants[feed], _SCALES[scale])
            return Forecast(scaled, curves[feed, scale].copy(), float(doubts[feed, scale]))

        return best_at(len(_SCALES) // 2), best_at(int(costs.min(axis=0).argmin()))

    def _feeds(self, genes: Floats) -> Floats:
        """The genes themselves, then with each other offset and pin."""
        offsets = np.unique(np.clip(genes[FEED_OFFSET] + _OFFSET_STEPS, 0, 1))
        pins = _PINS if self.space.free[PIN] else genes[[PIN]]
        variants = np.tile(genes, (1 + len(offsets) * len(pins), 1))
        variants[1:, FEED_OFFSET], variants[1:, PIN] = np.reshape(
            np.meshgrid(offsets, pins), (2, -1)
        )
        return variants
