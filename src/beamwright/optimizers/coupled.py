"""Positions, and phases with them, on a model whose mutual coupling changes as elements move.

Basin hopping, and short steps near a simulated design, minimize the smoothed objective

    ln ‖ |F_b(r̂)|² / |F_b(r̂_b)|² ‖ₚ + penalty weight · (Σ violation² + Σ excess gain loss²)

The norm runs over every beam b and its sidelobe directions r̂. The variables are the positions, in
wavelengths, and the phases added to progressive ones, in turns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from beamwright.arrays.beams import Beams
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import Field
from beamwright.arrays.movable import MovableArray
from beamwright.arrays.peaks import sampling_step
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.regions import Region, curve_samples
from beamwright.optimizers.descent import LimitedMemory, Stage, descend, with_proximal_term
from beamwright.optimizers.positions.placement import Placement
from beamwright.parallel import Advance, parallel_map

# A phase serves one beam and a position all, so a step in phase must be longer to do as much.
_TURNS_PER_UNIT = 3.0
# Of the squared excess loss, in nepers of power, beside a violation in wavelengths.
_GAIN_WEIGHT = 0.1

# While the penalties are soft, elements can pass each other.
_TIGHTENING = (Stage(16, 150, 80), Stage(32, 640, 100))
_OPENINGS = (
    (Stage(8, 3, 100), Stage(8, 10, 100), Stage(12, 40, 100), *_TIGHTENING),
    (Stage(3, 5, 100), Stage(6, 12, 100), Stage(10, 40, 100), *_TIGHTENING),
)
_HOP = (Stage(8, 10, 70), Stage(12, 60, 70), Stage(32, 640, 100))
# A finite p leaves the many lobes room for the model's error, which a true minimax would not.
_SETTLE = (Stage(32, 640, 100), Stage(64, 6e3, 150), Stage(64, 6e4, 50))
_CHILDREN = 2
_GENERATIONS = 6  # at effort 1
_SHAKES = (0.02, 0.15)  # wavelengths
_FIRST_STEP = 0.01


@dataclass(frozen=True, eq=False)
class Candidate:
    xy: Floats  # (N, 2)
    phases: Floats  # (B, N), added to progressive phases


@dataclass(frozen=True, eq=False)
class Samples:
    """The beams' own directions, then broadside, then all where some beam has sidelobes."""

    directions: Floats
    counts: np.ndarray  # (M, B): whether a direction is a sidelobe of a beam

    @classmethod
    def of(cls, beams: Beams, xy: Floats) -> "Samples":
        layout = Layout.at(xy)
        window, step = beams.sidelobe_window(layout), sampling_step(np.ptp(xy, axis=0).max() + 1)
        regions = [beams.sidelobe_region(layout, group) for group in beams.groups()]
        edges = [beams.main_lobe.rim(direction) for direction in beams.directions]
        points = [Region(window).samples(step), *(r.at(curve_samples(r, step)) for r in edges)]
        directions = np.vstack([beams.directions, BROADSIDE, *points])
        counts = np.column_stack([region.contains(directions) for region in regions])
        needed = counts.any(axis=1) | (np.arange(len(directions)) <= len(beams))
        return cls(directions[needed], counts[needed])

    def of_fields(self, fields: Sequence[Field]) -> Complexes:
        """One field for each beam, as an array (M, P, B)."""
        return np.stack([field(self.directions) for field in fields], axis=-1)


@dataclass(frozen=True, eq=False)
class CoupledProblem:
    model: MovableArray
    placement: Placement
    beams: Beams
    samples: Samples
    feed: Complexes  # (N,): each element's wave for a broadside beam, of unit total power
    max_gain_loss_db: float | None = None  # None keeps the phases progressive
    residual: Complexes | None = None  # (M, P, B): what a simulation showed beyond the model

    def weights(self, candidate: Candidate) -> Complexes:
        steering = self.beams.directions[:, :2] @ candidate.xy.T
        return self.feed * np.exp(2j * np.pi * (candidate.phases - steering))


class Objective:
    """ln ‖sidelobe power / beam power‖ₚ over all beams, with penalties for the limits."""

    def __init__(self, problem: CoupledProblem) -> None:
        self.problem = problem
        self._radiate = problem.model.toward(problem.samples.directions)
        self._free_phases = problem.max_gain_loss_db is not None
        count = len(problem.beams)
        self._phase_count = count * len(problem.feed) * self._free_phases
        # Beside the designed beams run progressive ones, where a limit or reference needs them.
        at_broadside = np.flatnonzero(np.isclose(problem.beams.directions[:, 2], 1))
        spare = problem.beams.reference == "broadside" and not at_broadside.size
        self._progressive = np.array([*range(count * self._free_phases), *[count] * spare], int)
        self._references = (np.arange(count), np.arange(count))
        if problem.beams.reference == "broadside":
            self._references = (np.full(count, count), np.full(count, [*at_broadside, -1][0]))

    @property
    def position_shares(self) -> Floats:
        """For each variable, how many elements it moves; 0 for a phase."""
        return np.append(np.zeros(self._phase_count), self.problem.placement.symmetry_basis.copies)

    def pack(self, candidate: Candidate) -> Floats:
        phases = candidate.phases.ravel()[: self._phase_count] / _TURNS_PER_UNIT
        return np.concatenate([phases, self.problem.placement.reduce(candidate.xy)])

    def unpack(self, point: Floats) -> Candidate:
        placement, shape = self.problem.placement, (len(self.problem.beams), len(self.problem.feed))
        phases, free = np.split(point, [self._phase_count])
        phases = phases * _TURNS_PER_UNIT
        phases = phases.reshape(shape) if self._free_phases else np.zeros(shape)
        return Candidate(placement.expand(free), phases)

    def __call__(self, point: Floats, p: float, penalty_weight: float) -> tuple[float, Floats]:
        problem, candidate = self.problem, self.unpack(point)
        count = len(problem.beams)
        aims = problem.samples.directions[[*range(count), *self._progressive], :2]
        progressive = problem.feed * np.exp(-2j * np.pi * aims[count:] @ candidate.xy.T)
        weights = np.vstack([problem.weights(candidate), progressive])
        field, pull_back = self._radiate(candidate.xy, weights)
        power = np.sum(field.real**2 + field.imag**2, axis=1)
        # The limit on gain compares like with like, so it is taken before the residual is added.
        excess, gain_slopes = self._gain_penalty(power)
        adjoint = (2 * penalty_weight * gain_slopes)[:, None] * field.conj()
        if problem.residual is not None:
            field[..., :count] += problem.residual
            power = np.sum(field.real**2 + field.imag**2, axis=1)
        level, slopes = self._soft_level(power, p)
        gradient, by_weight = pull_back(adjoint + 2 * slopes[:, None] * field.conj())

        by_phase = -2 * np.pi * (by_weight * weights).imag
        penalty, by_penalty = problem.placement.penalty(candidate.xy)
        gradient = gradient - by_phase.T @ aims + penalty_weight * by_penalty
        by_phase = _TURNS_PER_UNIT * by_phase.ravel()[: self._phase_count]
        value = level + penalty_weight * (penalty + excess)
        return float(value), np.concatenate([by_phase, problem.placement.pull_back(gradient)])

    def _soft_level(self, power: Floats, p: float) -> tuple[float, Floats]:
        """The value, and its derivative in each power."""
        count = len(self.problem.beams)
        references = power[self._references]
        levels = power[:, :count] * self.problem.samples.counts / references
        highest = levels.max()
        # Levels far below the highest would only underflow, and slowly.
        terms = np.maximum(levels / highest, np.exp(-30 / p)) ** (p - 1)
        terms *= self.problem.samples.counts
        shares = np.sum(terms * levels, axis=0)
        slopes = np.zeros_like(power)
        slopes[:, :count] = terms / (shares.sum() * references)
        np.subtract.at(slopes, self._references, shares / (shares.sum() * references))
        return float(np.log(highest) + np.log(shares.sum() / highest) / p), slopes

    def _gain_penalty(self, power: Floats) -> tuple[float, Floats]:
        slopes = np.zeros_like(power)
        if self.problem.max_gain_loss_db is None:
            return 0.0, slopes
        beams = np.arange(len(self.problem.beams))
        designed, progressive = power[beams, beams], power[beams, beams + len(beams)]
        allowed = self.problem.max_gain_loss_db * np.log(10) / 10
        excess = np.maximum(np.log(progressive / designed) - allowed, 0)
        slopes[beams, beams] = -2 * _GAIN_WEIGHT * excess / designed
        slopes[beams, beams + len(beams)] = 2 * _GAIN_WEIGHT * excess / progressive
        return float(_GAIN_WEIGHT * excess @ excess), slopes


def generations(effort: float) -> int:
    return round(_GENERATIONS * effort)


def explore(
    problem: CoupledProblem,
    start: Candidate,
    effort: float,
    seed: Sequence[int],
    workers: int,
    advance: Advance,
) -> Candidate:
    """Find the best feasible design by basin hopping from `start`, on any number of workers."""
    opened = parallel_map(partial(_settle, problem, start=start), _OPENINGS, workers)
    best = min(opened, key=lambda pair: pair[0])
    for generation in range(generations(effort)):
        rngs = (np.random.default_rng([*seed, generation, n]) for n in range(_CHILDREN))
        children = [_disturbed(problem.placement, best[1], rng, n) for n, rng in enumerate(rngs)]
        settled = parallel_map(partial(_settle, problem, _HOP), children, workers)
        best = min([best, *settled], key=lambda pair: pair[0])
        advance()
    return _feasible(problem, _settle(problem, _SETTLE, best[1])[1], start)


def refine(problem: CoupledProblem, start: Candidate, proximal_weight: float) -> Candidate:
    """Descend from a simulated design, held near it, where its residual is still true.

    A mean square move of 1 λ² costs `proximal_weight` nepers of sidelobe power.
    """
    return _feasible(problem, _settle(problem, _SETTLE, start, proximal_weight)[1], start)


def _settle(
    problem: CoupledProblem, stages: Sequence[Stage], start: Candidate, proximal_weight: float = 0.0
) -> tuple[float, Candidate]:
    objective = Objective(problem)
    point = origin = objective.pack(start)
    weights = proximal_weight / len(start.xy) * objective.position_shares

    def evaluate(stage: Stage, points: Floats) -> tuple[Any, Floats]:
        return objective(points[0], stage.p, stage.penalty_weight)

    for stage in stages:
        function = with_proximal_term(partial(evaluate, stage), origin, weights)
        (point,), (value,) = descend(function, point[None], stage.steps, LimitedMemory(_FIRST_STEP))
    return float(value), objective.unpack(point)


def _disturbed(
    placement: Placement, parent: Candidate, rng: np.random.Generator, number: int
) -> Candidate:
    """Every other child has one element moved to a gap; the rest are only shaken, harder."""
    xy, phases = parent.xy.copy(), parent.phases.copy()
    relocate = number % 2 == 0 and placement.max_move is None
    if relocate:
        sites = placement.scatter(rng, 12)
        moved = rng.choice(placement.symmetry_basis.leaders)
        xy[moved], phases[:, moved] = sites[cdist(sites, xy).min(axis=1).argmax()], 0
    shake = min(_SHAKES[0] if relocate else _SHAKES[1], placement.max_move or np.inf)
    return Candidate(placement.following_leaders(xy + rng.normal(0, shake, xy.shape)), phases)


def _feasible(problem: CoupledProblem, found: Candidate, fallback: Candidate) -> Candidate:
    xy = problem.placement.try_project(found.xy)
    return fallback if xy is None else Candidate(xy, found.phases)
