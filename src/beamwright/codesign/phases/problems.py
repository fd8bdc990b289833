"""From a design to phase problems, and their checkpointed solution."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from operator import attrgetter
from typing import Literal

import numpy as np

from beamwright.arrays.beams import Weights, steering_weights
from beamwright.arrays.directions import from_theta_phi
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, Ints, from_db
from beamwright.arrays.tolerances import Tolerances
from beamwright.codesign.design import Design
from beamwright.codesign.requirements import Requirements
from beamwright.errors import InputError, required
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from beamwright.optimizers.multibeam import CostWeights, synthesize_multibeam
from beamwright.optimizers.phases.problem import PhaseLimits, PhaseProblem, nulls_in_main_lobes
from beamwright.optimizers.phases.synthesis import PhaseSearch, PhaseSolution, synthesize_phases
from beamwright.parallel import parallel_map

_INPUTS = attrgetter("problem.beams", "problem.amplitudes", "problem.limits", "search", "starts")
_SETS_PER_CHECKPOINT = 32
# A table's beam starts from a neighbour that was searched in full.
_SHARE_OF_EFFORT = 0.25
# A model is known to the cache by its fields in these directions, whatever its type.
_PROBES = from_theta_phi(np.linspace(0.1, 3.0, 61), 2.4 * np.arange(61))
Models = Sequence[ArrayPatterns]


@dataclass(frozen=True, eq=False, kw_only=True)
class PhaseSettings:
    """How `optimize_phases` sets the phases, and what it studies of them.

    Args:
        search: The effort, seed and SOCP solver of the minimax method.
        method: "minimax", or "single-coordinate" for the closed-form method alone.
        symmetry: "even" or "odd" holds the added phases to that symmetry about the centre.
        bits: The resolution of the phase shifters; by default phases are continuous.
        codes: Whether a higher code in the beam table is a "lead" or a "lag".
        channel_power: The power in watts into the element that is driven hardest, for the EIRP.
        cost_weights: The weights of the single-coordinate method's cost.
        sweeps: The most passes of that method over the elements.
        table: The unit vectors (B, 3) of a beam table to fill.
        tolerances: The random errors of a build, for the yield.
        builds: How many builds are drawn.
        users: The unit vectors (drops, users, 3) of users served at once, for their SINR.
        snr_db: What a user would get from one isotropic element with its beam's power.

    Example:
        >>> bw.PhaseSettings(bits=6, search=bw.PhaseSearch(effort=0.2, seed=1)).method
        'minimax'
    """

    search: PhaseSearch = field(default_factory=PhaseSearch)
    method: Literal["minimax", "single-coordinate"] = "minimax"
    symmetry: Literal["none", "even", "odd"] = "none"
    bits: int | None = None
    codes: Literal["lead", "lag"] = "lead"
    channel_power: float | None = None
    cost_weights: CostWeights | None = None
    sweeps: int = 4000
    table: Floats | None = None
    tolerances: Tolerances | None = None
    builds: int = 1000
    users: Floats | None = None
    snr_db: float = 10.0

    def __post_init__(self) -> None:
        if self.method not in ("minimax", "single-coordinate") or (self.bits or 1) < 1:
            raise InputError('Give the method "minimax" or "single-coordinate", and 1 bit or more.')


@dataclass(frozen=True, eq=False)
class Job:
    """One set of weights to find."""

    problem: PhaseProblem
    search: PhaseSearch
    starts: tuple[Complexes, ...] = ()


def jobs_of(
    design: Design, requirements: Requirements, settings: PhaseSettings, models: Models
) -> list[Job]:
    """One for each set of weights that the design needs. Its phases hold on all of `models`."""
    floor, loss = requirements.min_efficiency, requirements.max_loss_db
    limits = PhaseLimits(
        null_depth_db=requirements.null_depth_db,
        max_gain_loss_db=requirements.max_gain_loss_db,
        min_efficiency=floor if loss is None else max(floor or 0.0, from_db(-loss)),
        max_imbalance_db=requirements.max_imbalance_db or PhaseLimits().max_imbalance_db,
        symmetry=settings.symmetry,
        tiled=design.tiled,
        bits=settings.bits,
    )
    jobs, rows = [], design.excitation.at(design.frequency)
    for beams, row in zip(required(design.beams, "beams").sets(), rows, strict=True):
        # Rounding removes the last bit's noise, so that equal amplitudes are written as equal.
        amplitudes = np.abs(row).round(14) if design.weights else np.abs(design.feed)
        problem = PhaseProblem(models, beams, amplitudes, limits)
        jobs.append(Job(problem, settings.search, (row,) if design.weights else ()))
    return jobs


def as_weights(design: Design, rows: Sequence[Complexes]) -> Weights:
    return Weights(np.array([design.frequency]), np.array(rows)[:, None])


def table_jobs(
    jobs: Sequence[Job], solutions: Sequence[PhaseSolution], directions: Floats
) -> list[Job]:
    """A beam that points at a null goes without that null."""
    nearest, starts = resteered(jobs, np.array([s.continuous for s in solutions]), directions)
    made = []
    for direction, index, start in zip(directions, nearest, starts, strict=True):
        problem, search = jobs[index].problem, jobs[index].search
        covered = nulls_in_main_lobes(problem.beams, direction)
        nulls = tuple(null for n, null in enumerate(problem.beams.nulls) if n not in covered)
        beams = replace(problem.beams, directions=direction[None], nulls=nulls)
        search = replace(search, effort=search.effort * _SHARE_OF_EFFORT)
        made.append(Job(replace(problem, beams=beams), search, (start,)))
    return made


def resteered(
    jobs: Sequence[Job], weights: Complexes, directions: Floats
) -> tuple[Ints, Complexes]:
    """For each direction the nearest job, and its row of `weights` steered on to that direction."""
    problem = jobs[0].problem
    known = np.concatenate([job.problem.beams.directions for job in jobs])
    nearest = np.argmax(directions @ known.T, axis=1)
    onward = steering_weights(problem.layout, directions - known[nearest], problem.frequency)
    return nearest, weights[nearest] * onward


def solve(
    jobs: Sequence[Job], settings: PhaseSettings, context: Context, title: str
) -> list[PhaseSolution]:
    """All jobs share their models."""
    method = None if settings.method == "minimax" else (settings.cost_weights, settings.sweeps)
    first, names = jobs[0].problem, [each.name for each in fields(PhaseSolution)]
    models = [first.layout, [(m.frequency, m.element_fields(_PROBES)) for m in first.models]]
    solutions: list[PhaseSolution] = []
    with context.progress.task(title, len(jobs)) as advance:

        def compute(batch: Sequence[Job]) -> Arrays:
            found = [*parallel_map(partial(_solve_one, method), batch, context.workers, advance)]
            return {name: np.array([getattr(one, name) for one in found]) for name in names}

        for start in range(0, len(jobs), _SETS_PER_CHECKPOINT):
            batch = jobs[start : start + _SETS_PER_CHECKPOINT]
            asked = [*map(_INPUTS, batch)]
            arrays = context.checkpoint("phases", [models, method, asked], partial(compute, batch))
            solutions += map(PhaseSolution, *(arrays[name] for name in names))
    return solutions


def _solve_one(closed_form: tuple[CostWeights | None, int] | None, job: Job) -> PhaseSolution:
    problem = job.problem
    if closed_form is None:
        return synthesize_phases(problem, job.search, job.starts)
    given, depth = (problem.beams, problem.amplitudes), problem.limits.null_depth_db or 0.0
    phases = synthesize_multibeam(problem.models[0], *given, *closed_form, depth).phases
    on_grid = problem.realizable(phases)
    return PhaseSolution(*(problem.amplitudes * np.exp(1j * p) for p in (on_grid, phases, on_grid)))
