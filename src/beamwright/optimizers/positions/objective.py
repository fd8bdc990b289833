"""The smoothed objective of the layout search.

    ln ‖ W(Δ) |AF(Δ)|² ‖ₚ + (penalty weight / N) Σ violation²

The norm runs over the samples Δ of a `Mask`. As p and the weight rise, the objective tends to
the true problem.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beamwright.arrays.apertures import Polygon, Rectangle
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.quantities import Floats
from beamwright.optimizers.descent import LimitedMemory, Stage, descend
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.mask import Mask
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.rules import Inside

# Steps of the three masks, in lobe widths.
COARSE, FINE, FINEST = 0.28, 0.14, 0.06

_WIDTH_TIMES_LOBE_RADIUS = 1.5  # of the best tapered layouts, with a little to spare
_AREA_PER_ELEMENT = 2.0  # in squared spacings
_BOX_OVER_SIZE = 1.3


@dataclass(frozen=True, eq=False)
class SmoothedObjective:
    placement: Placement
    size: Floats
    mask: Mask
    box: Inside | None  # keeps elements from straying to where the mask cannot resolve them

    @classmethod
    def of(cls, placement: Placement, goal: SidelobeGoal, size: Floats, step: float) -> Self:
        """For layouts of about `size`, sampled every `step` lobe widths."""
        along_u, along_v = step / np.maximum(size, 1.0)
        bounds = placement.aperture.outline() if placement.aperture else None
        roomy = bounds is None or (np.ptp(bounds, axis=0) > _BOX_OVER_SIZE * size).any()
        box = Inside(Rectangle(*(_BOX_OVER_SIZE * size))) if roomy else None
        return cls(placement, size, Mask.of(goal, (along_u, along_v)), box)

    def evaluate(self, xy: Floats, stage: Stage) -> tuple[Floats, Floats]:
        """Values (B,) and gradients (B, N, 2) of layouts (B, N, 2)."""
        level, slopes = self.mask.p_norm(xy, stage.p)
        penalty, by_penalty = self.placement.penalty(xy)
        if self.box:
            beyond, inward = self.box.penalty(xy)
            penalty, by_penalty = penalty + beyond, by_penalty + inward
        # Each element's share of the gradient falls with their number, and the penalty keeps pace.
        weight = stage.penalty_weight / self.placement.count
        return level + weight * penalty, slopes + weight * by_penalty

    def descend(self, xy: Floats, stages: tuple[Stage, ...]) -> tuple[Floats, Floats]:
        """Layouts (B, N, 2) after descending through `stages`, and their scores, lowest first."""
        # Freeing one large block makes glibc keep the arrays of each step rather than map them
        # afresh, which would take a third of the time.
        np.empty(24 << 20, np.uint8)
        free = self.placement.reduce(xy.astype(np.float32))
        for stage in stages:
            free = self._descend(free, stage)
        # To first order, making the rules hard costs as much again as the penalty stands at.
        xy = self.placement.expand(free)
        scores = self.evaluate(xy, stage._replace(penalty_weight=2 * stage.penalty_weight))[0]
        order = np.argsort(scores, kind="stable")
        return xy[order], scores[order]

    def _descend(self, free: Floats, stage: Stage) -> Floats:
        def objective(points: Floats) -> tuple[Floats, Floats]:
            values, gradients = self.evaluate(self.placement.expand(points), stage)
            return values, self.placement.pull_back(gradients)

        return descend(objective, free, stage.steps, LimitedMemory(0.2 / stage.p))[0]


def expected_size(placement: Placement, goal: SidelobeGoal) -> Floats:
    """The width and the height, in wavelengths, that a good layout is likely to span."""
    boundary = goal.beams.main_lobe.rim(BROADSIDE).at(np.array([0.0, 0.25]))
    lowest = min(scale for scale, _ in goal.elements)
    room = _AREA_PER_ELEMENT * placement.count * np.prod(placement.axes)
    packed = np.sqrt(_AREA_PER_ELEMENT * placement.count) * np.array(placement.axes)
    size = np.maximum(_WIDTH_TIMES_LOBE_RADIUS / (lowest * np.abs(np.diag(boundary))), packed)
    for zone in placement.keep_outs:
        size = np.maximum(size, np.hypot(packed, np.ptp(zone.outline(), axis=0)))
    if placement.aperture:
        limit = np.ptp(placement.aperture.outline(), axis=0)
        size = np.maximum(size, room / (limit + placement.axes)[::-1])
        if isinstance(placement.aperture, Polygon):
            return limit
        size = np.minimum(size, limit)
    given = np.reshape(placement.fixed, (-1, 2)) if placement.start is None else placement.start
    spanned = 2 * np.abs(given).max(axis=0, initial=0)
    return np.maximum(size, spanned)


def evaluation_cost(placement: Placement, goal: SidelobeGoal, size: Floats, step: float) -> float:
    """Roughly the seconds that one layout costs. A count and not a timing, so that it repeats."""
    lines = goal.max_offset * np.maximum(size, 1.0) / step + 1
    count = placement.count
    cost = 18e3 + count * (14 * lines.sum() + 0.3 * lines.prod() + 0.8 * count) + 16 * lines.prod()
    return 1e-9 * float(cost + len(placement.constraints) * (1e5 + 30 * count**2))
