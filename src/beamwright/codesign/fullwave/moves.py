"""One step of the coupling loop: a design as the optimizer's problem, and its answer."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from beamwright.arrays.beams import Weights, unit_power
from beamwright.arrays.metrics import Field
from beamwright.arrays.quantities import to_db
from beamwright.codesign.design import Design
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.em.coupling.model import CouplingModel
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from beamwright.optimizers.coupled import (
    Candidate,
    CoupledProblem,
    Samples,
    explore,
    generations,
    refine,
)
from beamwright.optimizers.phases.problem import EFFICIENCY_OF_ONE_BEAM

_PROXIMAL_WEIGHT = 30.0


@dataclass(frozen=True)
class Move:
    """What one round may change, and how far it looks."""

    max_gain_loss_db: float | None  # None holds the phases at progressive steering
    far: bool
    effort: float
    seed: tuple[int, int]

    @property
    def name(self) -> str:
        what = "Positions" if self.max_gain_loss_db is None else "Positions and phases"
        return f"{what}, {'search' if self.far else 'refinement'}"

    def apply(
        self,
        design: Design,
        placed: Placed,
        model: CouplingModel,
        residuals: Sequence[Field],
        context: Context,
    ) -> Design:
        """`residuals` are what the design's beams showed beyond the model; a search leaves them."""
        layout, placement, beams = design.placed, placed.placement, placed.beams(design)
        xy = layout.xy / placement.wavelength
        samples = Samples.of(beams, xy)
        problem = CoupledProblem(
            replace(model, rotations=layout.rotations),
            placement,
            beams,
            samples,
            unit_power(design.feed),
            self.max_gain_loss_db,
            None if self.far else samples.of_fields(residuals),
        )
        steered = problem.weights(Candidate(xy, np.zeros((len(beams), len(xy)))))
        with np.errstate(invalid="ignore"):  # a taper may leave an element undriven
            added = np.nan_to_num(np.angle(design.excitation.at(design.frequency) / steered))
        start = Candidate(xy, added / (2 * np.pi))

        def compute() -> Arrays:
            if not self.far:
                return asdict(refine(problem, start, _PROXIMAL_WEIGHT))
            with context.progress.task(self.name, generations(self.effort)) as step:
                return asdict(
                    explore(problem, start, self.effort, self.seed, context.workers, step)
                )

        found = Candidate(**context.checkpoint(self.name, (problem, start, self), compute))
        moved = placed.move(design, found.xy * placement.wavelength)
        values = moved.excitation.values * np.exp(2j * np.pi * found.phases)[:, None]
        return moved.with_weights(Weights(moved.excitation.frequencies, values))


def schedule(settings: FullwaveSettings, requirements: Requirements) -> list[Move]:
    """Positions alone first, then with phases; each begins with a search and is then refined."""
    rounds, loss = settings.rounds, requirements.max_gain_loss_db
    if loss is None:
        loss = float(-to_db(requirements.min_efficiency or EFFICIENCY_OF_ONE_BEAM))
    joint = (3 * rounds + 2) // 5 * settings.with_phases if rounds > 1 else 0
    kinds = [(None, n) for n in range(rounds - joint)] + [(loss, n) for n in range(joint)]
    return [
        Move(most, place % 3 == 0, settings.effort, (settings.seed, number))
        for number, (most, place) in enumerate(kinds, start=1)
    ]


def difference(first: Field, second: Field) -> Field:
    return lambda directions: first(directions) - second(directions)
