"""The loop: simulate, fit the coupling model, optimize on it, and simulate again."""

from dataclasses import replace
from functools import partial

import numpy as np

from beamwright.arrays.apertures import Rectangle
from beamwright.arrays.beams import unit_power
from beamwright.arrays.levels import measure_beams, measure_fields, worst_sidelobe_db
from beamwright.campaign import Campaign
from beamwright.campaign.tables.imported import ImportedTable
from beamwright.campaign.tables.root import required
from beamwright.em.coupling.fit import model_error_db
from beamwright.em.coupling.observations import observe_beams
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.flows.design import Design
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages.fullwave import reoptimize
from beamwright.flows.stages.fullwave.bench import Bench, bench_of, margin_of, table_of
from beamwright.flows.stages.fullwave.feedback_finding import Round, finding
from beamwright.flows.stages.fullwave.modelling import Fit, fit
from beamwright.flows.stages.fullwave.moves import advance, difference, schedule, weights_of
from beamwright.flows.stages.fullwave.preflight import checked_board, estimate, runs_per_design
from beamwright.flows.stages.layout import placement_of, with_clusters_shown, with_positions
from beamwright.flows.stages.layout_problem import beams_of
from beamwright.optimizers.positions.placement import Placement


def check(campaign: Campaign) -> list[str]:
    rounds = table_of(campaign).rounds
    if rounds and required(campaign.beams, "beams").simultaneous:
        raise InputError(
            "beams.simultaneous: positions are optimized with coupling for beams formed one at a "
            "time. Set fullwave.rounds = 0, and let [phases] take up the coupling."
        )
    if isinstance(campaign.element, ImportedTable) or not rounds:
        return []
    board = checked_board(campaign)
    runs = (rounds + 1) * runs_per_design(campaign, board)
    return [estimate(campaign, board, board.quality, runs, f"{rounds} feedback round(s)")]


def run(design: Design, context: Context) -> Design:
    if not table_of(design.campaign).rounds:
        return design
    if isinstance(design.campaign.element, ImportedTable):
        return reoptimize.run(design, context)
    bench = bench_of(design, context)
    design = replace(design, bench=bench)
    placement = _on_board(placement_of(design), bench)

    rounds = [_confirm("Coupling ignored", design, [], context)]
    if placement.start is not None:
        given = with_positions(design, placement.project(placement.start) * placement.wavelength)
        rounds.append(_confirm("Starting layout", given, rounds, context))
    for number, move in enumerate(schedule(design.campaign), start=1):
        base = min(rounds, key=lambda each: each.corrected_db)
        model = rounds[-1].fit.model
        modelled = model.patterns(base.runs.layout, base.runs.frequency)
        residuals = list(map(difference, base.runs.fields, map(modelled.beam, base.runs.incident)))
        moved = advance(base.design, move, model, placement, residuals, context, number)
        confirm = partial(_confirm, move.name, moved, rounds, context, move.phases)
        rounds.append(context.step(f"Round {number}", confirm))

    best = min(rounds, key=lambda each: each.corrected_db)
    milestones = {"coupling_blind": rounds[0].design}
    plain = min((r for r in rounds if not r.has_phases), key=lambda each: each.corrected_db)
    if design.campaign.phases and plain is not rounds[0]:
        milestones["positions_only"] = plain.design
    return with_clusters_shown(best.design).adding(
        finding(rounds, best),
        observations=tuple(each.observation for each in rounds),
        milestones=milestones,
    )


def _confirm(
    name: str, design: Design, earlier: list[Round], context: Context, has_phases: bool = False
) -> Round:
    """Simulate a design's beams, and refit the model with them."""
    bench, layout, weights = bench_of(design, context), placed_layout(design), weights_of(design)
    beams, frequency = beams_of(design.campaign), design.campaign.centre_frequency
    runs = bench.beams(bench.holding(layout), weights, context, name)
    seen = observe_beams(runs)
    before: Fit | None = earlier[-1].fit if earlier else None
    fitted = fit(
        [*(each.observation for each in earlier), seen], bench.model_bounds, context, before
    )

    true, snapped = (fitted.model.patterns(at, frequency) for at in (layout, runs.layout))
    plain = measure_beams(true, beams, weights)
    snap_effects = map(
        difference, map(snapped.beam, runs.incident), map(true.beam, unit_power(weights))
    )
    simulated, corrected = (
        measure_fields(fields, beams, layout, frequency, plain[0].broadside_gain)
        for fields in (
            runs.moved_back(true, weights),
            list(map(difference, runs.fields, snap_effects)),
        )
    )
    result = Round(
        name,
        design,
        runs,
        seen,
        fitted,
        prediction_error_db=model_error_db(before.model, seen) if before else np.nan,
        modelled_db=worst_sidelobe_db(plain, beams.reference),
        simulated_db=worst_sidelobe_db(simulated, beams.reference),
        corrected_db=worst_sidelobe_db(corrected, beams.reference),
        gain_dbi=min(beam.gain_dbi for beam in simulated),
        has_phases=has_phases,
    )
    context.progress.note(f"{name}: worst sidelobe {result.simulated_db:.2f} dB ({runs.source})")
    return result


def _on_board(placement: Placement, bench: Bench) -> Placement:
    """Where no aperture bounds the elements, the board that was cut for the first layout does."""
    if placement.aperture is not None:
        return placement
    bounds = bench.board.bounds / placement.wavelength
    margin = margin_of(bench.board.patch, bench.board.frequency) / placement.wavelength
    width, height = np.ptp(bounds, axis=0) - 2 * margin + 1e-6
    x, y = bounds.mean(axis=0)
    return replace(placement, aperture=Rectangle(width, height, (x, y)))
