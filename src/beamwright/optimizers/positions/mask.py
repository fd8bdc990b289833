"""The goal sampled on the half plane of offsets, and a smooth maximum over those samples."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from beamwright.arrays.apertures import length_and_direction
from beamwright.arrays.directions import BROADSIDE, from_theta_phi
from beamwright.arrays.quantities import Floats
from beamwright.arrays.regions import Curve, UvEllipse, curve_samples
from beamwright.optimizers.positions.goal import SidelobeGoal, View, distinct_offsets
from beamwright.optimizers.smooth_maximum import smooth_maximum

Singles = NDArray[np.floating[Any]]

_AROUND = np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_LONGEST_EDGE_STEP = 0.1
_SKIRT = (0.6, 1.2, 1.8)  # in steps
_NO_WEIGHT = 1e-30
_LEAST_EXPONENT = -30.0  # far below the last bit of the sum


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
        u, v = (
            np.arange(0, end + step, step) for step, end in zip(steps, goal.max_offset, strict=True)
        )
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
    samples = np.concatenate(
        [
            _drops(goal, boundaries, step, 1e-4, 1.05),
            _drops(goal, horizons, step, step / 2, 1.5),
        ]
    )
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
