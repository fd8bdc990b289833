"""From a design to phase problems, and their checkpointed solution."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from beamwright.arrays.beams import Beams, Weights
from beamwright.arrays.directions import from_theta_phi
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.campaign import Campaign
from beamwright.campaign.tables.phases import PhasesTable
from beamwright.campaign.tables.root import required
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from beamwright.flows.design import Design
from beamwright.flows.sources import array_patterns, placed_layout
from beamwright.optimizers.multibeam import CostWeights, synthesize_multibeam
from beamwright.optimizers.phases import (
    PhaseLimits,
    PhaseProblem,
    PhaseSearch,
    PhaseSolution,
    synthesize_phases,
)
from beamwright.parallel import parallel_map

_SETS_PER_CHECKPOINT = 32
# A model is known to the cache by its fields in these directions, whatever its type.
_PROBES = from_theta_phi(np.linspace(0.1, 3.0, 61), 2.4 * np.arange(61))


@dataclass(frozen=True, eq=False)
class Job:
    """One set of weights to find."""

    problem: PhaseProblem
    search: PhaseSearch
    starts: tuple[Complexes, ...] = ()


@dataclass(frozen=True)
class ClosedForm:
    """The settings of the single-coordinate method, when it runs alone."""

    weights: CostWeights | None
    sweeps: int


def set_phases(design: Design, context: Context) -> Weights:
    """The weights of the campaign's beams, robust over the design's patterns and alternatives."""
    solutions = solve(campaign_jobs(design), settings(design.campaign), context, "Setting phases")
    return as_weights(design, solutions)


def as_weights(design: Design, solutions: Sequence[PhaseSolution]) -> Weights:
    values = np.array([solution.weights for solution in solutions])
    return Weights(np.array([design.campaign.centre_frequency]), values[:, None])


def settings(campaign: Campaign) -> PhasesTable:
    return campaign.phases or PhasesTable()


def campaign_jobs(design: Design, models: Sequence[ArrayPatterns] = ()) -> list[Job]:
    """One for each set of weights that the campaign asks for; by default on the design's models."""
    campaign, table = design.campaign, settings(design.campaign)
    frequency, asked = campaign.centre_frequency, required(campaign.beams, "beams")
    models = models or (array_patterns(design, frequency), *design.alternatives)
    limits = PhaseLimits(
        null_depth_db=asked.null_depth,
        max_gain_loss_db=table.max_gain_loss,
        min_efficiency=table.min_efficiency,
        max_imbalance_db=table.max_imbalance,
        symmetry=table.symmetry,
        tiled=campaign.tiling is not None,
        bits=table.bits,
    )
    search, beams = PhaseSearch(table.effort, campaign.seed, table.solver.upper()), asked.beams()
    groups = beams.groups()
    earlier = list(design.weights.at(frequency)) if design.weights else []
    # Weights for other beams, such as one set for each of several simultaneous ones, are no start.
    starts = [(row,) for row in earlier] if len(earlier) == len(groups) else [()] * len(groups)
    return [
        Job(PhaseProblem(models, of_group(beams, group), _amplitudes(design, s), limits), search, s)
        for group, s in zip(groups, starts, strict=True)
    ]


def of_group(beams: Beams, group: Floats) -> Beams:
    return replace(beams, directions=group, simultaneous=True, sector=None)


def solve(
    jobs: Sequence[Job], table: PhasesTable, context: Context, description: str
) -> list[PhaseSolution]:
    """All jobs share their models."""
    method = _closed_form(table)
    first = jobs[0].problem
    models = [first.layout, first.frequency, [m.element_fields(_PROBES) for m in first.models]]
    names = [field.name for field in fields(PhaseSolution)]
    solutions: list[PhaseSolution] = []
    with context.progress.task(description, len(jobs)) as advance:

        def compute(batch: Sequence[Job]) -> Arrays:
            found = []
            for solution in parallel_map(partial(_solve_one, method), batch, context.workers):
                found.append(solution)
                advance()
            return {name: np.array([getattr(one, name) for one in found]) for name in names}

        for start in range(0, len(jobs), _SETS_PER_CHECKPOINT):
            batch = jobs[start : start + _SETS_PER_CHECKPOINT]
            inputs = [models, method, [_inputs(job) for job in batch]]
            arrays = context.checkpoint("phases", inputs, partial(compute, batch))
            solutions += map(PhaseSolution, *(arrays[name] for name in names))
    return solutions


def _inputs(job: Job) -> object:
    return job.problem.beams, job.problem.amplitudes, job.problem.limits, job.search, job.starts


def _amplitudes(design: Design, earlier: Sequence[Complexes]) -> Floats:
    layout, array = placed_layout(design), design.campaign.array
    if array and array.taper:
        return array.taper.amplitudes(layout)
    # Rounding removes the last bit's noise, so that equal amplitudes are written as equal.
    return np.abs(earlier[0]).round(14) if earlier else np.ones(len(layout))


def _closed_form(table: PhasesTable) -> ClosedForm | None:
    if table.method == "minimax":
        return None
    return ClosedForm(CostWeights(**dict(table.weights)) if table.weights else None, table.sweeps)


def _solve_one(method: ClosedForm | None, job: Job) -> PhaseSolution:
    problem = job.problem
    if method is None:
        return synthesize_phases(problem, job.search, job.starts)
    depth = problem.limits.null_depth_db or 0.0
    phases = synthesize_multibeam(
        problem.models[0], problem.beams, problem.amplitudes, method.weights, method.sweeps, depth
    ).phases
    on_grid = problem.realizable(phases)
    return PhaseSolution(*(problem.amplitudes * np.exp(1j * p) for p in (on_grid, phases, on_grid)))
