"""The influence of chip on chip as a smooth function of position, and so limits on a layout.

It needs no grid: it is the Fourier series for rectangular sources on a plate, with any number of
anisotropic layers and with cooled edges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import logsumexp

from beamwright.arrays.quantities import Floats
from beamwright.thermal.network import ChipNetwork, separated
from beamwright.thermal.refinement import solve_temperatures
from beamwright.thermal.signoff import Limits
from beamwright.thermal.solver import HeatSystem
from beamwright.thermal.stack import Assembly, Plate

# The series stops at the first zero of the footprint's spectrum, where the least is cut off.
_MODES_PER_CHIP = 2
_TAIL_FACTOR = 12
_RANK_TOLERANCE = 1e-3
_IDLE_DEGREE = 14
_RESERVE = 0.002  # of each limit, for the optimizer's tolerance
_SOFTNESS = 0.02  # of the limit on the spread: the most by which the soft minimum is too low


@dataclass(frozen=True, eq=False)
class AxisModes:
    """Orthonormal modes a cos(μx + φ) along one axis, averaged over a chip's width."""

    wavenumbers: Floats
    phases: Floats
    amplitudes: Floats

    @classmethod
    def of(cls, plate: Plate, axis: int, width: float, count: int) -> Self:
        """μL = mπ + atan(β₀/μ) + atan(β₁/μ), with β = h/k at the two edges."""
        length, thickness = plate.size[axis], sum(layer.thickness for layer in plate.layers)
        edges = plate.edges[2 * axis : 2 * axis + 2]
        betas = np.array([[e.heat_transfer * thickness / plate.sheet_conductance] for e in edges])
        orders = np.pi * np.arange(count)
        mu, step = orders / length, np.pi / length
        for _ in range(50):
            step /= 2
            mu += step * ((mu + step) * length < orders + np.arctan2(betas, mu + step).sum(axis=0))
        turns = np.arctan2(betas, mu)
        norms = length / 2 * (1 + np.sinc(mu * length / np.pi) * np.cos(mu * length - 2 * turns[0]))
        return cls(mu, mu * length / 2 - turns[0], np.sinc(mu * width / (2 * np.pi)) / norms**0.5)

    def values(self, positions: Floats) -> Floats:
        return self.amplitudes * np.cos(np.outer(positions, self.wavenumbers) + self.phases)

    def kernels(self, positions: Floats, weights: Floats) -> Floats:
        """(2, R, N, N): Σₘ weightsᵣₘ fₘ(xᵢ) fₘ(xⱼ), and its derivative by xᵢ."""
        angles = np.outer(positions, self.wavenumbers) + self.phases
        both = self.amplitudes * np.stack([np.cos(angles), -self.wavenumbers * np.sin(angles)])
        weighted = both[:, None] * weights[:, None]
        return (weighted.reshape(-1, angles.shape[1]) @ both[0].T).reshape(*weighted.shape[:3], -1)


def surface_impedances(plate: Plate, x: AxisModes, y: AxisModes, exposed: float) -> Floats:
    """(ny, nx): rise per flux of each mode. Each layer is a transmission line of γ = μ √(k∥/k⊥).

    Vias under the chips count as if they filled the layer, since that is where the heat crosses.
    """
    mu = np.maximum(np.hypot(y.wavenumbers[:, None], x.wavenumbers), 1e-9)
    admittance = np.full(mu.shape, plate.heat_transfer + plate.least_heat_transfer)
    for layer in reversed(plate.layers):
        through = layer.through
        for vias in (vias for vias in layer.vias if vias.centre is None):
            through += vias.fill * (vias.conductivity - through)
        own = mu * math.sqrt(layer.in_plane * through)
        tanh = np.tanh(own * layer.thickness / through)
        admittance = own * (admittance + own * tanh) / (own + admittance * tanh)
    return 1 / (admittance + exposed * plate.chip_side_heat_transfer)


@dataclass(frozen=True, eq=False)
class PlateSeries:
    x: AxisModes
    y: AxisModes
    x_weights: Floats  # (R, nx)
    y_weights: Floats
    own_resistance: float  # the mounting, and the part of the series that is cut off
    travel: Floats  # (2,) how far a chip's centre can be from the origin
    idle: Floats | None  # Chebyshev coefficients [x, y] of the rise that the walls alone cause

    @classmethod
    def of(cls, plate: Plate, assembly: Assembly) -> Self:
        chips, size = assembly.chips, assembly.chips.sizes[0]
        exposed = max(1 - chips.areas.sum() / math.prod(plate.size), 0)

        def series(factor: int) -> tuple[AxisModes, AxisModes, Floats, float]:
            counts = np.ceil(factor * _MODES_PER_CHIP * np.array(plate.size) / size).astype(int)
            x, y = (AxisModes.of(plate, n, size[n], min(counts[n], 2000)) for n in (0, 1))
            impedances = surface_impedances(plate, x, y, exposed)
            at_x, at_y = (modes.values(np.zeros(1))[0] ** 2 for modes in (x, y))
            return x, y, impedances, at_y @ impedances @ at_x

        x, y, impedances, kept = series(1)
        y_weights, x_weights = separated(impedances, _RANK_TOLERANCE)
        own = plate.mounting_resistances(chips)[0] + series(_TAIL_FACTOR)[3] - kept
        travel = np.maximum((plate.size - size) / 2, 1e-9)
        return cls(x, y, x_weights, y_weights, own, travel, _idle_rise(plate, assembly, travel))

    def resistances(self, xy: Floats) -> tuple[Floats, Floats]:
        """(N, N) from junction to junction, and its derivatives (2, N, N) by the first's x, y."""
        along_x, by_x = self.x.kernels(xy[:, 0], self.x_weights)
        along_y, by_y = self.y.kernels(xy[:, 1], self.y_weights)
        pairs = (along_x, along_y), (by_x, along_y), (along_x, by_y)
        matrix, *slopes = (np.einsum("rij,rij->ij", *pair) for pair in pairs)
        return matrix + self.own_resistance * np.eye(len(xy)), np.array(slopes)

    def unloaded(self, xy: Floats) -> tuple[Floats, Floats]:
        """The rise (N,) with the power off, and its derivatives (2, N)."""
        if self.idle is None:
            return np.zeros(len(xy)), np.zeros(xy.T.shape)
        scaled = xy / self.travel
        x, y = chebyshev.chebvander(np.clip(scaled, -1, 1).T, _IDLE_DEGREE)
        slope = chebyshev.chebder(np.eye(_IDLE_DEGREE + 1))
        pairs = (x, y), (x[:, :-1] @ slope, y), (x, y[:, :-1] @ slope)
        values, by_x, by_y = (np.einsum("ni,ni->n", a @ self.idle, b) for a, b in pairs)
        return values, np.array([by_x, by_y]) * ((np.abs(scaled) <= 1) / self.travel).T


def _idle_rise(plate: Plate, assembly: Assembly, travel: Floats) -> Floats | None:
    bare = Assembly((plate,), ambient=assembly.ambient)
    if bare.rests_at_ambient:
        return None
    layers = tuple(replace(layer, vias=()) for layer in plate.layers)
    system = HeatSystem.refined(replace(bare, plates=(replace(plate, layers=layers),)), 8)
    nodes = chebyshev.chebpts1(_IDLE_DEGREE + 1)
    values = system.steady_state().fields[0].at(travel[0] * nodes[:, None], travel[1] * nodes)
    fit = np.linalg.inv(chebyshev.chebvander(nodes, _IDLE_DEGREE))
    return fit @ (values - assembly.ambient) @ fit.T


@dataclass(frozen=True, eq=False)
class InfluenceModel:
    """The junctions of an assembly's chips, which are all of one size, wherever they are put.

    Where a chip feeds several elements, the clusters are not known until the layout is. Each
    element then carries its share of the heat, and reads the junction that a chip would have
    there: the heat of the neighbours that would share that chip is moved onto the element.
    """

    plates: tuple[PlateSeries, ...]
    powers: Floats  # of each element
    channels: float
    ambient: float

    @classmethod
    def of(cls, assembly: Assembly, elements: int) -> Self:
        series = tuple(PlateSeries.of(plate, assembly) for plate in assembly.plates)
        powers = np.full(elements, assembly.chips.powers.sum() / elements)
        return cls(series, powers, elements / len(assembly.chips), assembly.ambient)

    def junctions(self, xy: Floats) -> tuple[Floats, Floats]:
        """Temperatures (N,), and their derivatives (N, N, 2) by the elements' positions."""
        matrices, slopes = zip(*(plate.resistances(xy) for plate in self.plates), strict=True)
        matrices, gains = zip(*map(self._gathered, matrices), strict=True)
        unloaded, tilts = zip(*(plate.unloaded(xy) for plate in self.plates), strict=True)
        network = ChipNetwork.joining(matrices)
        rises, flows = network.solve(self.powers, unloaded)
        changes, diagonal = np.zeros((2, *network.impedance.shape)), np.arange(len(xy))
        plates = zip(network.admittances, slopes, gains, tilts, flows, strict=True)
        for admittance, slope, gain, tilt, flow in plates:
            # A chip that moves changes what it feels of the others, and what they feel of it.
            weights = flow + gain * flow[:, None]
            felt = slope.transpose(0, 2, 1) * weights
            felt[:, diagonal, diagonal] += (slope * weights).sum(axis=2) + tilt
            changes += admittance @ felt
        return self.ambient + rises, np.moveaxis(network.impedance @ changes, 0, -1)

    def _gathered(self, matrix: Floats) -> tuple[Floats, Floats | float]:
        """The matrix with a diagonal that holds whole chips, and that addition's derivatives.

        The neighbours' influence is the Lehmer mean Σ R⁵ / Σ R⁴, which favours the nearest.
        """
        if (others := self.channels - 1) == 0:
            return matrix, 0.0
        mutual = matrix - np.diag(np.diag(matrix))
        cubes = mutual * mutual * mutual
        total = np.sum(cubes * mutual, axis=1, keepdims=True)
        nearest = np.sum(cubes * mutual**2, axis=1, keepdims=True) / total
        gains = np.eye(len(matrix)) - cubes * (5 * mutual - 4 * nearest) / total
        return matrix + others * np.diag(np.diag(matrix) - nearest.ravel()), others * gains


@dataclass(frozen=True, eq=False)
class HeatConstraint:
    """One value for the junction at each element, then one for its spread if that is limited."""

    name: str
    model: InfluenceModel
    limits: Limits  # less what the model reads too low
    scales: Limits  # the kelvin that count as 1

    @classmethod
    def calibrated(
        cls, name: str, limits: Limits, trials: Sequence[tuple[Floats, Assembly]], tolerance: float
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
        junction = limits.junction - hottest - _RESERVE * scales.junction
        return cls(name, model, Limits(junction, (1 - _RESERVE) * limits.spread - spread), scales)

    def evaluate(self, xy: Floats) -> tuple[Floats, Floats]:
        junctions, slopes = self.model.junctions(xy)
        values = (junctions - self.limits.junction) / self.scales.junction
        if math.isinf(self.scales.spread):
            return values, slopes / self.scales.junction
        softness = _SOFTNESS * self.scales.spread / math.log(len(xy) + 1)
        coolest = -softness * logsumexp(-junctions / softness)
        coolest_slopes = np.tensordot(np.exp((coolest - junctions) / softness), slopes, 1)
        spreads = (junctions - coolest - self.limits.spread) / self.scales.spread
        both = slopes / self.scales.junction, (slopes - coolest_slopes) / self.scales.spread
        return np.append(values, spreads), np.concatenate(both)


@dataclass(frozen=True, eq=False)
class OnPlate:
    """Keeps the elements where a chip under them lies on every plate."""

    travel: Floats  # (2,) from the origin
    name: str = "the size of the plates that carry the chips"

    def evaluate(self, xy: Floats) -> tuple[Floats, Floats]:
        scaled = (xy / ((1 - _RESERVE) * self.travel)).ravel()
        slopes = np.diag(scaled).reshape(-1, *xy.shape) / ((1 - _RESERVE) * self.travel)
        return (scaled**2 - 1) / 2, slopes
