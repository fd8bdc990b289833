"""The smoothed objective of the layout search.

    ln ‖ W(Δ) |AF(Δ)|² ‖ₚ + (penalty weight / N) Σ violation²

The norm runs over the samples Δ of a `Mask`, which is the goal on the half plane of offsets. As p
and the weight rise, the objective tends to the true problem.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from beamwright.arrays.apertures import Polygon, Rectangle, length_and_direction
from beamwright.arrays.directions import BROADSIDE, from_theta_phi
from beamwright.arrays.quantities import Floats
from beamwright.arrays.regions import Curve, UvEllipse, curve_samples
from beamwright.optimizers.descent import LimitedMemory, Stage, descend, smooth_maximum
from beamwright.optimizers.positions.goal import SidelobeGoal, View, distinct_offsets
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.rules import Inside

Singles = NDArray[np.floating[Any]]

_AROUND = np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_LONGEST_EDGE_STEP = 0.1
_SKIRT = (0.6, 1.2, 1.8)  # in steps
_NO_WEIGHT = 1e-30
_LEAST_EXPONENT = -30.0  # far below the last bit of the sum

# Steps of the three masks, in lobe widths.
COARSE, FINE, FINEST = 0.28, 0.14, 0.06

_WIDTH_TIMES_LOBE_RADIUS = 1.5  # of the best tapered layouts, with a little to spare
_AREA_PER_ELEMENT = 2.0  # in squared spacings
_BOX_OVER_SIZE = 1.3


@dataclass(frozen=True, eq=False)
class Mask:
    """A grid at (±u, v), and points along the edges where the weight drops. Single precision.

    Coordinates are multiplied by 2π.
    """

    u: Singles
    v: Singles
    edge: Singles  # (E, 2)
    log_weights: Singles  # for (+u, v), then (−u, v), then the edge

    @classmethod
    def of(cls, goal: SidelobeGoal, steps: tuple[float, float]) -> Self:
        edge, edge_weights = _edges(goal, steps)
        # The grid holds the axes, along which a rectangular aperture has its highest lobes.
        u, v = map(np.arange, (0, 0), goal.max_offset + steps, steps)
        grid = np.stack(np.broadcast_arrays(np.stack([u, -u])[..., None], v), axis=-1)
        weights = goal.mask(grid.reshape(-1, 2)).reshape(grid.shape[:-1])
        rows, columns = weights.any(axis=(0, 2)), weights.any(axis=(0, 1))
        kept = np.append(weights[:, rows][:, :, columns], edge_weights)
        coordinates = (2 * np.pi * part for part in (u[rows], v[columns], edge))
        parts = (*coordinates, np.log(np.maximum(kept, _NO_WEIGHT)))
        return cls(*(part.astype(np.float32) for part in parts))

    def p_norm(self, xy: Floats, p: float) -> tuple[Floats, Floats]:
        """ln ‖weight · |array factor|²‖ₚ of layouts (B, N, 2), and its gradient."""
        pattern = _Pattern(self, xy)
        levels = np.log(pattern.power)
        levels += self.log_weights
        value, terms, total = smooth_maximum(levels, p, _LEAST_EXPONENT)
        terms /= pattern.power
        return value, pattern.pull_back(terms) * (2 / total)[:, None]


class _Pattern:
    """Array factors on a mask. The grid is a real matrix product that serves +u and −u at once."""

    def __init__(self, mask: Mask, xy: Floats) -> None:
        self.mask = mask
        members, count, _ = xy.shape
        along = np.ascontiguousarray(xy.mT, np.float32)
        nodes = np.zeros((len(mask.u) + len(mask.v), 2), np.float32)
        nodes[: len(mask.u), 0], nodes[len(mask.u) :, 1] = mask.u, mask.v
        self.across = _cosines_and_sines(nodes[: len(mask.u)] @ along)
        self.up = _cosines_and_sines(nodes[len(mask.u) :] @ along)
        self.edge = _cosines_and_sines(mask.edge @ along)

        self.grid = len(mask.u) * len(mask.v)
        rows = self.across.reshape(members, 1, 2 * len(mask.u), count)
        products = rows @ np.ascontiguousarray(self.up.mT)
        cc, sc, cs, ss = products.reshape(members, 4, self.grid).swapaxes(0, 1)
        self.field = np.empty((2, members, len(mask.log_weights)), np.float32)
        (real, imaginary), (real_back, imaginary_back), on_edge = self._parts(self.field)
        np.subtract(cc, ss, out=real)
        np.add(cs, sc, out=imaginary)
        np.add(cc, ss, out=real_back)
        np.subtract(cs, sc, out=imaginary_back)
        on_edge[:] = (self.edge @ np.ones(count, np.float32)).swapaxes(0, 1)
        self.power = self.field[0] ** 2
        self.power += self.field[1] ** 2
        self.power += 1e-6

    def pull_back(self, shares: Singles) -> Floats:
        """The gradient (B, N, 2) of Σ share · power / 2."""
        mask, (members, _, _, count) = self.mask, self.across.shape
        (real, imaginary), (real_back, imaginary_back), on_edge = self._parts(self.field * shares)
        products = np.empty((members, 4, self.grid), np.float32)
        np.add(real, real_back, out=products[:, 0])
        np.subtract(imaginary, imaginary_back, out=products[:, 1])
        np.add(imaginary, imaginary_back, out=products[:, 2])
        np.subtract(real_back, real, out=products[:, 3])
        blocks = products.reshape(members, 2, 2 * len(mask.u), len(mask.v))

        by_across = blocks[:, 0] @ self.up[:, 0]
        by_across += blocks[:, 1] @ self.up[:, 1]
        by_up = blocks.mT @ self.across.reshape(members, 1, 2 * len(mask.u), count)
        x = mask.u @ _through_phase(self.across, by_across.reshape(self.across.shape))
        y = mask.v @ _through_phase(self.up, by_up)
        slopes = on_edge[:, :, None] * mask.edge.T
        gradient = slopes[1] @ self.edge[:, 0] - slopes[0] @ self.edge[:, 1]
        return np.stack([x + gradient[:, 0], y + gradient[:, 1]], axis=-1)

    def _parts(self, values: Singles) -> tuple[Singles, Singles, Singles]:
        grid = self.grid
        return values[..., :grid], values[..., grid : 2 * grid], values[..., 2 * grid :]


def _cosines_and_sines(phases: Singles) -> Singles:
    both = np.empty((len(phases), 2, *phases.shape[1:]), phases.dtype)
    np.cos(phases, out=both[:, 0])
    np.sin(phases, out=both[:, 1])
    return both


def _through_phase(both: Singles, slopes: Singles) -> Singles:
    return slopes[:, 1] * both[:, 0] - slopes[:, 0] * both[:, 1]


def _edges(goal: SidelobeGoal, steps: tuple[float, float]) -> tuple[Floats, Floats]:
    """The worst value usually lies where the weight drops, which a grid would step over."""
    step = min(*steps, _LONGEST_EDGE_STEP)
    boundaries = [(view, curve) for view in goal.views for curve in view.region.boundaries()]
    # An element's gain may fall to nothing within a step of the horizon.
    inset = UvEllipse(1 - step / 3, 1 - step / 3).rim(BROADSIDE)
    horizons = [(view, inset) for view in goal.views if _fades(view, step)]
    at_boundaries = _drops(goal, boundaries, step, 1e-4, 1.05)
    samples = np.concatenate([at_boundaries, _drops(goal, horizons, step, step / 2, 1.5)])
    samples = samples[distinct_offsets(samples[:, :2] / steps, 0.7)]
    samples = np.concatenate([samples, _skirt(goal, steps)])
    return samples[:, :2], samples[:, 2]


def _skirt(goal: SidelobeGoal, steps: tuple[float, float]) -> Floats:
    """Rings round the main lobe. Its first sidelobe is too narrow for the grid."""
    boundary = goal.beams.main_lobe.rim(BROADSIDE)
    half = curve_samples(boundary, 1.5 * min(steps))
    lowest = min(scale for scale, _ in goal.elements)
    offsets = lowest * boundary.at(half[half < 0.5])[:, :2]
    outward = length_and_direction(offsets)[1]
    # Squint moves each beam's main lobe, which narrows the part that they all share.
    offsets -= outward * np.max([np.abs(outward @ view.squint) for view in goal.views], 0)[:, None]
    rings = np.concatenate([offsets + distance * (outward * steps) for distance in _SKIRT])
    samples = np.column_stack([rings, goal.mask(rings)])
    return samples[samples[:, 2] > 0]


def _fades(view: View, step: float) -> bool:
    azimuths = np.arange(8) * np.pi / 4
    inner, outer = (view.weights(from_theta_phi(np.arcsin(r), azimuths)) for r in (1 - step, 1))
    return bool((outer < inner / 2).any())


def _drops(
    goal: SidelobeGoal, curves: list[tuple[View, Curve]], step: float, within: float, ratio: float
) -> Floats:
    """Rows of offset and weight along `curves`, where the mask falls by `ratio` over `within`."""
    ends, middles = [np.empty((0, 3))], []
    for view, curve in curves:
        directions = curve.at(curve_samples(curve, step / view.scale))
        if len(directions := directions[view.region.contains(directions)]):
            middles.append(np.column_stack([view.offsets(directions), view.weights(directions)]))
            ends.append(middles[-1][[0, -1]])
    samples = np.concatenate(ends + middles)
    probes = samples[:, :2] + within * _AROUND[:, None]
    here, *around = goal.mask(probes.reshape(-1, 2)).reshape(len(_AROUND), len(samples))
    weights = samples[:, 2]
    return samples[(weights > ratio * np.min(around, axis=0) + 1e-3) & (weights > 0.99 * here)]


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
