"""The coupling loop: simulate, fit the coupling model, optimize on it, and simulate again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beamwright.arrays.apertures import Rectangle
from beamwright.arrays.beams import unit_power
from beamwright.arrays.levels import measure_beams, measure_fields, worst_sidelobe_db
from beamwright.arrays.response import BeamFields, worst_of
from beamwright.codesign.design import Design, ImportedElement, StageResult
from beamwright.codesign.fullwave import setup as setups
from beamwright.codesign.fullwave.moves import difference, move_imported, schedule
from beamwright.codesign.fullwave.preflight import estimate
from beamwright.codesign.fullwave.setup import Fit, FullwaveSettings, SimulationSetup
from beamwright.codesign.layout import LayoutResult
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.em.coupling.fit import Observation, model_error_db, observe_beams
from beamwright.errors import InputError, required
from beamwright.execution.context import Context


@dataclass(frozen=True, eq=False)
class Round:
    """One simulated design. Levels are of the worst sidelobe over the beams."""

    name: str
    design: Design
    runs: BeamFields
    observation: Observation
    fit: Fit  # to this round and those before it
    prediction_error_db: float  # of the model before it had seen this round
    modelled_db: float
    simulated_db: float
    corrected_db: float  # with the model's estimate of what snapping did to the coupling
    gain_dbi: float


@dataclass(frozen=True, eq=False)
class CouplingResult(StageResult):
    rounds: Sequence[Round]
    best: Round
    milestones: Mapping[str, Design]  # to verify beside the delivered design

    @property
    def observations(self) -> list[Observation]:
        return [each.observation for each in self.rounds]


def optimize_with_coupling(
    design: Design,
    requirements: Requirements,
    settings: FullwaveSettings = FullwaveSettings(),
    context: Context | None = None,
) -> Design:
    """Move the elements, and perhaps set their phases, with their mutual coupling counted.

    Each round optimizes on a coupling model, simulates the result in openEMS and refits the model.
    Imported embedded patterns need no solver: the model is fitted to them once. The loop works at
    the design frequency.

    Args:
        design: One that `optimize_layout` returned; its rules go on holding.
        requirements: Its limit on gain loss or on taper efficiency bounds the phases.
        settings: The mesh, the number of rounds, and whether phases are optimized too.
        context: The cores and the progress display; by default all cores, in silence.

    Returns:
        The design of the best round.

    Example:
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), feed=0.6e-3)
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.8, 0.8))
        >>> rules, one = bw.LayoutRules(aperture=bw.Circle(8e-3)), bw.Context(1)
        >>> limits = bw.Requirements(layout=rules)
        >>> three = bw.LayoutSettings(3, bw.LayoutSearch(effort=0.01))
        >>> design = bw.optimize_layout(bw.Design(28.5e9, patch, beams=beams), limits, three, one)
        >>> loop = bw.FullwaveSettings(quality="draft", rounds=1, effort=0.02)
        >>> len(bw.optimize_with_coupling(design, limits, loop, one).layout)
        3
    """
    context = context or Context()
    check(design, requirements, settings)
    if not settings.rounds:
        return design
    placed, moves = required(design.result(Placed), "layout"), schedule(settings, requirements)
    earlier = [one for one in design.results if isinstance(one, LayoutResult)]
    if isinstance(design.element, ImportedElement):
        return move_imported(design, design.element, moves, context).adding(*earlier)
    setup = setups.set_up(design, requirements, settings, context)
    placed = _on_board(placed, setup)
    simulate = partial(_simulated_round, setup, context, rounds := list[Round]())
    rounds.append(simulate("Coupling ignored", design))
    if (start := placed.placement.start) is not None:
        xy = placed.placement.project(start) * placed.placement.wavelength
        rounds.append(simulate("Starting layout", placed.move(design, xy)))
    first_with_phases = len(rounds) + sum(move.max_gain_loss_db is None for move in moves)
    for number, move in enumerate(moves, start=1):
        base, model = _best(rounds), rounds[-1].fit.model
        modelled = model.patterns(base.runs.layout, base.runs.frequency)
        residuals = list(map(difference, base.runs.fields, map(modelled.beam, base.runs.incident)))
        moved = move.apply(base.design, placed, model, residuals, context)
        rounds.append(context.step(f"Round {number}", partial(simulate, move.name, moved)))

    best, progressive = _best(rounds), _best(rounds[:first_with_phases])
    milestones = {"coupling_blind": rounds[0].design}
    if settings.with_phases and progressive is not rounds[0]:
        milestones = {"positions_only": progressive.design, **milestones}
    checks = worst_of([check for each in rounds for check in each.runs.checks])
    result = CouplingResult(rounds, best, milestones, checks=checks)
    return best.design.with_weights(best.design.excitation).adding(*earlier, setup, result)


def check(design: Design, requirements: Requirements, settings: FullwaveSettings) -> list[str]:
    """Refuse what the loop cannot do, and say what the rest will cost."""
    beams, rounds = required(design.beams, "beams"), settings.rounds
    if not design.result(Placed):
        raise InputError("The loop moves elements that `optimize_layout` placed. Call that first.")
    if rounds and (beams.simultaneous or design.ports.ports > 1):
        raise InputError(
            "beams.simultaneous: the coupling loop serves beams formed one at a time, by elements "
            "with one port. Set fullwave.rounds = 0, and let [phases] take up the coupling."
        )
    if isinstance(design.element, ImportedElement) or not rounds:
        return []
    runs = (rounds + 1) * len(beams)
    return [estimate(design, requirements, settings, f"{rounds} feedback round(s)", runs)]


def _best(rounds: Sequence[Round]) -> Round:
    return min(rounds, key=lambda each: each.corrected_db)


def _simulated_round(
    setup: SimulationSetup, context: Context, earlier: Sequence[Round], name: str, design: Design
) -> Round:
    """Simulate a design's beams, and refit the model with them."""
    layout, frequency = design.placed, design.frequency
    beams = required(design.result(Placed), "layout").beams(design)
    weights = design.excitation.at(frequency)
    (runs,) = setup.solver(context).solve_beams(setup.board(layout), weights, name)
    seen, before = observe_beams(runs), earlier[-1].fit if earlier else None
    observations = [*(each.observation for each in earlier), seen]
    fitted = setups.fit(observations, setup.model_bounds, context, before)
    true, snapped = (fitted.model.patterns(at, frequency) for at in (layout, runs.layout))
    modelled = measure_beams(true, beams, weights)
    as_run, as_meant = map(snapped.beam, runs.incident), map(true.beam, unit_power(weights))
    without_snaps = [*map(difference, runs.fields, map(difference, as_run, as_meant))]
    simulated, corrected = (
        measure_fields(fields, beams, layout, frequency, modelled[0].broadside_gain)
        for fields in (runs.moved_back(true, weights), without_snaps)
    )
    levels = [worst_sidelobe_db(each, beams.reference) for each in (modelled, simulated, corrected)]
    context.progress.note(f"{name}: worst sidelobe {levels[1]:.2f} dB ({runs.source})")
    error = model_error_db(before.model, seen) if before else np.nan
    gain = min(beam.gain_dbi for beam in simulated)
    return Round(name, design, runs, seen, fitted, error, *levels, gain)  # type: ignore[call-arg]


def _on_board(placed: Placed, setup: SimulationSetup) -> Placed:
    """Where no aperture bounds the elements, the board that was cut for the first layout does."""
    if (placement := placed.placement).aperture is not None:
        return placed
    bounds = setup.bounds / placement.wavelength
    margin = setups.margin_of(setup.patch, setup.frequency) / placement.wavelength
    width, height = np.ptp(bounds, axis=0) - 2 * margin + 1e-6
    x, y = bounds.mean(axis=0)
    return replace(placed, placement=replace(placement, aperture=Rectangle(width, height, (x, y))))
