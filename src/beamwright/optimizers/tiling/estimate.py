"""A fast figure of merit for a tiling: Eq. 14 on a coarse grid, stopped early."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from beamwright.arrays.array_factor import position_phases
from beamwright.arrays.beams import Beams
from beamwright.arrays.directions import BROADSIDE, from_uv
from beamwright.arrays.quantities import Complexes, Floats, Ints, from_db, total_power, wavelength
from beamwright.arrays.regions import Region, curve_samples
from beamwright.optimizers.tiling.board import Board
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.weights import CuttingPlanes

_SAMPLES_PER_LOBE = 3.5
# The flank of a grating lobe peaks just inside the horizon, where the element's pattern is steep.
_NEAR_HORIZON = (-0.996, -0.988, 0.988, 0.996)
_ROUNDS = 6
_CUTS_PER_ROUND = 24
_TOLERANCE = 1.005
# The least share of a lobe's height that its highest sample shows.
_GRID_SHORTFALL = 0.9


class SampledBeam:
    """One beam at one frequency, on a uv grid and along the edges of its sidelobe region."""

    def __init__(
        self, patterns: LatticePatterns, beams: Beams, direction: Floats, mask_db: float
    ) -> None:
        self.direction, self.frequency = direction, patterns.frequency
        self.steering = position_phases(direction, patterns.layout.positions, self.frequency)
        self.to_broadside = beams.reference == "broadside"
        region = beams.sidelobe_region(patterns.layout, direction[None])
        reference = BROADSIDE if self.to_broadside else direction
        ceiling = from_db(mask_db) * total_power(patterns.element.field(reference[None]))[0]

        def scale(directions: Floats) -> Floats:
            power = total_power(patterns.element.field(directions)) / ceiling
            return np.sqrt(power) * region.contains(directions)

        extents = np.multiply(patterns.size, patterns.pitch) / wavelength(self.frequency)
        steps = np.minimum(1 / (_SAMPLES_PER_LOBE * extents), 0.05)
        u, v = (_axis(region, axis, steps[axis]) for axis in (0, 1))
        edge = np.concatenate([c.at(curve_samples(c, steps.min())) for c in region.boundaries()])
        edge = edge[scale(edge) > 1e-2]
        self._grid_scale = scale(from_uv(u[:, None], v).reshape(-1, 3)).reshape(len(u), len(v))
        self._scale = np.append(self._grid_scale, scale(edge)).astype(np.float32)
        self._along_x = patterns.axis_phases(0, np.append(u, edge[:, 0])).T.astype("c8", order="C")
        self._along_y = patterns.axis_phases(1, np.append(v, edge[:, 1])).T.astype("c8", order="C")
        self._lines, self._neighbours = _sample_tables(len(u), len(v), len(edge))

    def mirrors(self, other: "SampledBeam", signs: tuple[int, int]) -> bool:
        flipped = other._grid_scale[:: signs[0], :: signs[1]]
        is_image = np.allclose(self.direction[:2], other.direction[:2] * signs)
        is_image &= self.frequency == other.frequency
        return is_image and np.allclose(self._grid_scale, flipped, atol=1e-3)

    def tighten(self, planes: CuttingPlanes, tiling: Clusters, scale: Floats, limit: float) -> int:
        """Cut until the mask holds or the cost passes `limit`, and return the work that it took."""
        work = 0
        for _ in range(_ROUNDS):
            work += 1
            rows = self._lobes_above((planes.x * scale)[tiling.labels], planes.allowed * _TOLERANCE)
            if not len(rows):
                break
            work += 1 + len(rows) // 6
            planes.add(tiling.sums(rows) * scale)
            if planes.cost > limit:
                break
        return work

    def _lobes_above(self, weights: Complexes, level: float) -> Complexes:
        """For the highest lobes, rows (M, N) such that row·weights is the field over the mask."""
        columns, rows = self._grid_scale.shape
        partial = self._along_x @ weights.astype("c8").reshape(self._along_y.shape[1], -1).T
        on_grid = partial[:columns] @ self._along_y[:rows].T
        on_edge = (partial[columns:] * self._along_y[rows:]).sum(axis=1)
        factor = np.concatenate([on_grid.ravel(), on_edge])
        heights = np.abs(factor) * self._scale
        near = (heights > _GRID_SHORTFALL * level).nonzero()[0]
        around = heights[self._neighbours[near]]
        is_top = heights[near] >= around.max(axis=1)
        tops = near[is_top]
        summits = _summits(heights[tops], around[is_top])
        high = summits.argsort()[-_CUTS_PER_ROUND:]
        high = high[summits[high] > level]
        if not len(high):
            return np.empty((0, len(weights)), complex)
        tops = tops[high]
        turn = summits[high] / factor[tops]
        x, y = self._along_x[self._lines[0, tops]], self._along_y[self._lines[1, tops]]
        return ((turn[:, None] * y)[:, :, None] * x[:, None]).reshape(len(tops), -1)


class Estimate:
    """The worst efficiency loss under the mask, in dB, with a steep penalty for missing it.

    Beams that the tiling cannot tell apart are looked at once: a beam and its opposite on any
    tiling, and all four mirror images on a `symmetric` one, if the element is as symmetric.
    """

    def __init__(
        self, patterns: Sequence[LatticePatterns], beams: Beams, mask_db: float, symmetric: bool
    ) -> None:
        self.work = 0  # patterns formed, which is where the time goes
        flips = [(-1, -1), (-1, 1), (1, -1)] if symmetric else [(-1, -1)]
        self._beams: list[SampledBeam] = []
        for at_frequency, direction in product(patterns, beams.directions):
            beam = SampledBeam(at_frequency, beams, direction, mask_db)
            if not any(beam.mirrors(other, signs) for other in self._beams for signs in flips):
                self._beams.append(beam)
        self._steering = np.array([beam.steering for beam in self._beams])
        self._last_costs = np.ones(len(self._beams))

    def __call__(self, clusters: Clusters, give_up_above: float = np.inf) -> float:
        """A result above `give_up_above` is only a lower bound."""
        scale = clusters.sizes**-0.5
        toward = clusters.sums(self._steering) * scale
        gains = np.maximum(total_power(toward), 1e-12)
        losses = len(clusters.labels) / gains
        worst, limit = losses.max(), from_db(min(give_up_above, 300.0))
        # The beam that was hardest for the last tiling is the likeliest to reject this one.
        for n in np.argsort(-losses * self._last_costs):
            if worst > limit:
                break
            beam, length = self._beams[n], gains[n] ** 0.5
            # Weights are scaled so that the reference beam's array factor is 1.
            reference = len(clusters.labels) ** 0.5 if beam.to_broadside else length
            planes = CuttingPlanes(toward[n] / length)
            self.work += beam.tighten(planes, clusters, scale / reference, limit / losses[n])
            self._last_costs[n] = planes.cost
            worst = max(worst, losses[n] * planes.cost)
        return float(10 * np.log10(worst))

    def piece_losses(self, board: Board) -> Floats:
        """The elements' worth of gain that each piece wastes on the beam that suits it least."""
        areas = np.array(board.areas)
        phases = self._steering[:, np.concatenate([tiles[0] for tiles in board.tiles])]
        gains = np.abs(np.add.reduceat(phases, areas.cumsum() - areas, axis=1)) ** 2 / areas
        return ((areas - gains.min(axis=0)) * board.controls).round(9)


def _summits(heights: Floats, around: Floats) -> Floats:
    """The tops of parabolas through each sample and its two pairs of neighbours in the region."""
    before, after = around[:, ::2], around[:, 1::2]
    rise = (before - after) ** 2 / (8 * (2 * heights[:, None] - before - after) + 1e-9)
    return heights + (rise * (before * after > 0)).sum(axis=1)


def _axis(region: Region, axis: int, step: float) -> Floats:
    window = region.window
    low, high = np.clip(window.bounds[:, axis], -1, 1) if window.chart == "uv" else (-1.0, 1.0)
    points = np.linspace(low, high, int(np.ceil((high - low) / step)) + 1)
    return np.union1d(points, [point for point in _NEAR_HORIZON if low < point < high])


def _sample_tables(columns: int, rows: int, on_edge: int) -> tuple[Ints, Ints]:
    """Each sample's lines in the two tables of phases, (2, M), and its neighbours, (M, 4)."""
    count = columns * rows
    along_edge = np.arange(on_edge) + np.array([[columns], [rows]])
    lines = np.hstack([np.divmod(np.arange(count), rows), along_edge])
    grid = np.pad(np.arange(count).reshape(columns, rows), 1, mode="edge")
    around = np.stack([grid[2:, 1:-1], grid[:-2, 1:-1], grid[1:-1, 2:], grid[1:-1, :-2]], axis=-1)
    along = count + np.clip(np.arange(on_edge)[:, None] + [-1, 1, 0, 0], 0, max(on_edge - 1, 0))
    return lines, np.vstack([around.reshape(-1, 4), along])
