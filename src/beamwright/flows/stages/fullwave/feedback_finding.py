"""The rounds of the loop, and what they have to show."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from beamwright.arrays.response import BeamFields, worst_of
from beamwright.em.coupling.model import SOURCE
from beamwright.em.coupling.observations import Observation
from beamwright.flows.design import Design, Finding
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages.fullwave.modelling import Fit
from beamwright.flows.stages.fullwave.ports_finding import checks_table, failed
from beamwright.reports.blocks import Block, KeyFigure, Section, Table
from beamwright.reports.fullwave_plots import moves_plot, rounds_plot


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
    has_phases: bool


def finding(rounds: Sequence[Round], best: Round) -> Finding:
    source, kept = best.runs.source, rounds.index(best)
    checks = worst_of([check for each in rounds for check in each.runs.checks])
    summary = {
        "source": source,
        "before_db": rounds[0].simulated_db,
        "after_db": best.simulated_db,
        "kept_round": kept,
        "rounds": [
            {
                "name": each.name,
                "sidelobe_db": each.simulated_db,
                "gain_dbi": each.gain_dbi,
                "source": source,
                "model": {
                    "sidelobe_db": each.modelled_db,
                    "snap_corrected_sidelobe_db": each.corrected_db,
                    "prediction_error_db": each.prediction_error_db,
                    "fit_error_db": each.fit.error_db,
                    "source": SOURCE,
                },
            }
            for each in rounds
        ],
        "checks": [asdict(check) for check in checks],
    }
    levels = {
        source: [each.simulated_db for each in rounds],
        "the same, snap corrected by the model": [each.corrected_db for each in rounds],
        SOURCE: [each.modelled_db for each in rounds],
    }
    blocks: list[Block] = [
        "Each round optimizes on a coupling model, simulates the result and refits the model. "
        "The mesh snaps each element to a node; the round that is best once the model has "
        "corrected the coupling for this is kept. Its layout is the one delivered.",
        _rounds_table(rounds, best),
        rounds_plot(levels, kept),
        moves_plot(placed_layout(rounds[0].design), placed_layout(best.design)),
        checks_table(checks, source),
    ]
    figures = [
        KeyFigure(
            "Worst sidelobe, simulated before the loop", rounds[0].simulated_db, "dB", source
        ),
        KeyFigure("Worst sidelobe, simulated after the loop", best.simulated_db, "dB", source),
    ]
    section = Section("Coupling-aware design", blocks)
    return Finding("feedback", summary, [section], figures, failed(checks, source))


def _rounds_table(rounds: Sequence[Round], best: Round) -> Table:
    columns = {
        "Round": [f"{n}. {r.name}{' (kept)' * (r is best)}" for n, r in enumerate(rounds)],
        "Simulated (dB)": [r.simulated_db for r in rounds],
        "Snap corrected (dB)": [r.corrected_db for r in rounds],
        "Model (dB)": [r.modelled_db for r in rounds],
        "Lowest gain (dBi)": [r.gain_dbi for r in rounds],
        "Error before refit (dB)": [r.prediction_error_db for r in rounds],
        "Error after (dB)": [r.fit.error_db for r in rounds],
    }
    caption = "Worst sidelobe of each round, and the model's error in the field."
    rows = list(zip(*columns.values(), strict=True))
    return Table(f"{caption} Simulated: {best.runs.source}.", list(columns), rows)
