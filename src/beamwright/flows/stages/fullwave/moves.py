"""A design as the coupled optimizer's problem, and its answer as a design again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from beamwright.arrays.beams import Weights, unit_power
from beamwright.arrays.levels import Field
from beamwright.arrays.quantities import Complexes, to_db
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.em.coupling.model import CouplingModel
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from beamwright.flows.design import Design
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages.fullwave.bench import table_of
from beamwright.flows.stages.layout import with_positions
from beamwright.flows.stages.layout_problem import beams_of, turning_phases
from beamwright.optimizers.coupled.objective import Candidate, CoupledProblem, Samples
from beamwright.optimizers.coupled.search import explore, generations, refine
from beamwright.optimizers.phases.problem import EFFICIENCY_OF_ONE_BEAM
from beamwright.optimizers.positions.placement import Placement

_TETHER = 30.0


@dataclass(frozen=True)
class Move:
    """What one round may change, and how far it looks."""

    phases: bool
    far: bool

    @property
    def name(self) -> str:
        what = "Positions and phases" if self.phases else "Positions"
        return f"{what}, {'search' if self.far else 'refinement'}"


def schedule(campaign: Campaign) -> list[Move]:
    """Positions alone first, then with phases; each begins with a search and is then refined."""
    rounds = table_of(campaign).rounds
    joint = (3 * rounds + 2) // 5 * (campaign.phases is not None) if rounds > 1 else 0
    return [
        Move(phases, far=number % 3 == 0)
        for phases, count in ((False, rounds - joint), (True, joint))
        for number in range(count)
    ]


def weights_of(design: Design) -> Complexes:
    return required(design.weights, "beams").at(design.campaign.centre_frequency)


def advance(
    design: Design,
    move: Move,
    model: CouplingModel,
    placement: Placement,
    residuals: Sequence[Field],
    context: Context,
    number: int,
) -> Design:
    """`residuals` are what the design's beams showed beyond the model; a search leaves them."""
    campaign, layout = design.campaign, placed_layout(design)
    beams, xy = beams_of(campaign), layout.xy / placement.wavelength
    samples = Samples.of(beams, xy)
    problem = CoupledProblem(
        replace(model, rotations=layout.rotations),
        placement,
        beams,
        samples,
        unit_power(turning_phases(campaign, layout)),
        _gain_loss_db(campaign) if move.phases else None,
        None if move.far else samples.of_fields(residuals),
    )
    steered = problem.weights(Candidate(xy, np.zeros((len(beams), len(xy)))))
    start = Candidate(xy, np.angle(weights_of(design) / steered) / (2 * np.pi))
    effort, seed = table_of(campaign).effort, (campaign.seed, number)

    def compute() -> Arrays:
        if not move.far:
            return asdict(refine(problem, start, _TETHER))
        with context.progress.task(move.name, generations(effort)) as step:
            return asdict(explore(problem, start, effort, seed, context.workers, step))

    inputs = (problem, start, move, effort, seed)
    found = Candidate(**context.checkpoint(move.name, inputs, compute))
    moved = with_positions(design, found.xy * placement.wavelength)
    plain = required(moved.weights, "beams")
    values = plain.values * np.exp(2j * np.pi * found.phases)[:, None]
    return replace(moved, weights=Weights(plain.frequencies, values))


def difference(first: Field, second: Field) -> Field:
    return lambda directions: first(directions) - second(directions)


def _gain_loss_db(campaign: Campaign) -> float:
    table = required(campaign.phases, "phases")
    if table.max_gain_loss is not None:
        return table.max_gain_loss
    return float(-to_db(table.min_efficiency or EFFICIENCY_OF_ONE_BEAM))
