"""The moves of the coupling loop: one step on the model, and steps from imported patterns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from beamwright.arrays.beams import Weights, unit_power
from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import measure_beams, worst_sidelobe_db
from beamwright.arrays.metrics import Field
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.quantities import to_db
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.codesign.design import Design, ImportedElement, StageResult
from beamwright.codesign.fullwave.setup import FullwaveSettings, fit
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.em.coupling.fit import observe_ports
from beamwright.em.coupling.model import SOURCE as MODEL, CouplingModel
from beamwright.errors import required
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from beamwright.optimizers import coupled
from beamwright.optimizers.coupled import Candidate
from beamwright.optimizers.phases.problem import EFFICIENCY_OF_ONE_BEAM

_PROXIMAL_WEIGHT = 30.0
SOURCE = f"imported patterns, moved by the {MODEL}"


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
        samples = coupled.Samples.of(beams, xy)
        model, residual = replace(model, rotations=layout.rotations), samples.of_fields(residuals)
        parts = model, placement, beams, samples, unit_power(design.feed), self.max_gain_loss_db
        problem = coupled.CoupledProblem(*parts, None if self.far else residual)
        steered = problem.weights(Candidate(xy, np.zeros((len(beams), len(xy)))))
        with np.errstate(invalid="ignore"):  # a taper may leave an element undriven
            added = np.nan_to_num(np.angle(design.excitation.at(design.frequency) / steered))
        start = Candidate(xy, added / (2 * np.pi))

        def compute() -> Arrays:
            if not self.far:
                return asdict(coupled.refine(problem, start, _PROXIMAL_WEIGHT))
            effort, workers = self.effort, context.workers
            with context.progress.task(self.name, coupled.generations(effort)) as step:
                return asdict(coupled.explore(problem, start, effort, self.seed, workers, step))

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
    effort, seed = settings.effort, settings.seed
    return [Move(most, k % 3 == 0, effort, (seed, n)) for n, (most, k) in enumerate(kinds, 1)]


def difference(first: Field, second: Field) -> Field:
    return lambda directions: first(directions) - second(directions)


@dataclass(frozen=True, eq=False)
class MovedResult(StageResult):
    known: EmbeddedPatterns
    before_db: float
    after_db: float
    fit_error_db: float
    farthest_move: float


def move_imported(
    design: Design, element: ImportedElement, moves: Sequence[Move], context: Context
) -> Design:
    """Short steps from the imported layout; any other array keeps its uncoupled layout."""
    placed = required(design.result(Placed), "layout")
    placement, frequency, beams = placed.placement, design.frequency, placed.beams(design)
    if element.layout is None or len(element.layout) != placement.count:
        return design
    unit = placement.wavelength
    start = element.layout.xy if placement.start is None else placement.start * unit
    given = placed.move(design, start)
    known, sweep = given.model.at(frequency), given.model.scattering
    if not isinstance(known, EmbeddedPatterns):
        return design
    fitted = fit([observe_ports(known, sweep.at(frequency) if sweep else None)], None, context)

    def level(candidate: Design) -> float:
        patterns, weights = _carried(known, fitted.model, candidate.placed), candidate.excitation
        levels = measure_beams(patterns, beams, weights.at(frequency))
        return worst_sidelobe_db(levels, beams.reference)

    best = placed.move(design, placement.project(start / unit) * unit)
    for move in moves:
        carried = _carried(known, fitted.model, best.placed)
        modelled = fitted.model.patterns(best.placed, frequency)
        waves = unit_power(best.excitation.at(frequency))
        residuals = [difference(carried.beam(row), modelled.beam(row)) for row in waves]
        moved = replace(move, far=False).apply(best, placed, fitted.model, residuals, context)
        best = min(best, moved, key=level)
    models = {each: fitted.model if each is known else None for each in given.model.patterns}
    band = tuple(_carried(*each, best.placed) for each in models.items())  # type: ignore[arg-type]
    farthest = float(np.linalg.norm(best.placed.xy - known.layout.xy, axis=1).max())
    warning = (
        f"Elements moved by up to {1e3 * farthest:.2f} mm, and their patterns there are a model's, "
        f"whose error on the imported ones is {fitted.error_db:.1f} dB. Simulate the new layout to "
        "confirm it."
    )
    figures = level(given), level(best), fitted.error_db, farthest
    result = MovedResult(known, *figures, warnings=[warning])
    return best.with_response(ArrayResponse(band)).adding(result)


def _carried(
    known: EmbeddedPatterns, model: CouplingModel | None, layout: Layout
) -> EmbeddedPatterns:
    """The model at the new places, plus what it missed of each element, moved with the element.

    The model holds at one frequency. At the others, each pattern is moved as it is.
    """
    grid, frequency = known.grid, known.frequency
    offsets = layout.positions - known.layout.positions
    shifts = position_phases(grid.directions(), offsets, frequency)[..., None, :]
    if model is None:
        source = "imported patterns, moved with their coupling unchanged"
        return EmbeddedPatterns(layout, frequency, grid, known.values * shifts, source)
    before, after = (model.patterns(at, frequency, grid).values for at in (known.layout, layout))
    values = after + (known.values - before) * shifts
    return EmbeddedPatterns(layout, frequency, grid, values, SOURCE)
