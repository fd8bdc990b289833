"""The stage from top to bottom, and what it says of the campaign's own beams."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from beamwright.arrays.beams import unit_power
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Complexes
from beamwright.campaign.tables.root import required
from beamwright.codesign.verdict import Requirement
from beamwright.execution.context import Context
from beamwright.flows.design import Design, Finding
from beamwright.flows.sources import element_pattern
from beamwright.flows.stages.phases.figures import (
    all_figures,
    blindness_warnings,
    limits_on,
    worst_sidelobe,
)
from beamwright.flows.stages.phases.sector import table_files, table_finding, table_jobs
from beamwright.flows.stages.phases.setting import Job, as_weights, campaign_jobs, settings, solve
from beamwright.flows.stages.phases.users import sinr_finding
from beamwright.flows.stages.phases.yields import yield_finding
from beamwright.optimizers.phases import PhaseSolution
from beamwright.reports.array_plots import beams_plot
from beamwright.reports.blocks import Block, KeyFigure, Section
from beamwright.reports.phase_plots import phases_plot
from beamwright.reports.phase_tables import BeamFigures, beams_table, comparison_table

_LABELS = {
    "progressive": "Progressive phases",
    "uncoupled": "Phases set without coupling",
    "continuous": "Continuous phases",
    "rounded": "Rounded to the shifter's grid",
    "set": "Phases as set",
}


def run(design: Design, context: Context) -> Design:
    table, jobs = settings(design.campaign), campaign_jobs(design)
    solutions = solve(jobs, table, context, "Setting phases")
    others = _other_ways(design, jobs, solutions, context)
    result = design.adding(
        _finding(design, jobs, solutions, others), weights=as_weights(design, solutions)
    )
    if table.tolerances:
        result = result.adding(yield_finding(result, jobs, solutions, context))
    if table.table:
        jobs = table_jobs(design, jobs, solutions)
        solutions = solve(jobs, table, context, "Filling the beam table")
        result = result.adding(table_finding(design, jobs, solutions))
    if table.users:
        result = result.adding(sinr_finding(design, jobs, solutions))
    return result


def _other_ways(
    design: Design, jobs: Sequence[Job], solutions: Sequence[PhaseSolution], context: Context
) -> dict[str, list[Complexes]]:
    """Weights to compare with, under their keys in the summary."""
    table, first = settings(design.campaign), jobs[0].problem
    plain = [job.problem.amplitudes * np.exp(1j * job.problem.plain_phases) for job in jobs]
    ways = {"progressive": plain}
    if not isinstance(first.models[0], IdenticalElements):
        element = element_pattern(design.campaign, first.frequency)
        on_paper = campaign_jobs(
            design, [IdenticalElements(first.layout, first.frequency, element)]
        )
        # Earlier weights may know of the coupling already.
        on_paper = [replace(job, starts=()) for job in on_paper]
        found = solve(on_paper, table, context, "Setting phases without coupling, to compare")
        ways["uncoupled"] = [solution.weights for solution in found]
    if table.bits:
        ways["continuous"] = [solution.continuous for solution in solutions]
        ways["rounded"] = [solution.rounded for solution in solutions]
    return ways


def _finding(
    design: Design,
    jobs: Sequence[Job],
    solutions: Sequence[PhaseSolution],
    others: dict[str, list[Complexes]],
) -> Finding:
    asked, table = required(design.campaign.beams, "beams"), settings(design.campaign)
    patterns, weights = jobs[0].problem.models[0], [solution.weights for solution in solutions]
    source, figures = patterns.source, all_figures(design, jobs, weights)
    compared = {key: all_figures(design, jobs, way) for key, way in others.items()}
    totals = {key: _totals(design, way) for key, way in (compared | {"set": figures}).items()}
    level = worst_sidelobe(design, figures)

    requirements = list(limits_on(design, jobs, figures))
    # On simulated patterns the level is signed off on a mesh that the optimizer never saw.
    if asked.max_sidelobe is not None and not design.embedded:
        requirements.append(
            Requirement(
                "Worst sidelobe with phases set", level, "at most", asked.max_sidelobe, "dB", source
            )
        )
    fields = [patterns.beam(unit_power(row)) for row in weights]
    blocks: list[Block] = [
        comparison_table(
            {_LABELS[key]: row for key, row in totals.items()}, asked.reference, source
        ),
        beams_table(figures, source),
        beams_plot(fields, asked.beams(), patterns.layout, [b.levels for b in figures], source),
        phases_plot(patterns.layout, np.array(weights), np.array(others["progressive"])),
    ]
    return Finding(
        "phases",
        {
            "source": source,
            "method": table.method,
            "bits": table.bits,
            "reference": asked.reference,
            "robust_over": [model.source for model in jobs[0].problem.models],
            **totals.pop("set"),
            **totals,
            "beams": [beam.record() for beam in figures],
        },
        [Section("Phases", blocks)],
        [
            KeyFigure("Worst sidelobe with phases set", level, "dB", source),
            *(
                KeyFigure(
                    f"Worst sidelobe, {_LABELS[key].lower()}", row["sidelobe_db"], "dB", source
                )
                for key, row in totals.items()
            ),
            KeyFigure("Lowest efficiency", 100 * min(b.efficiency for b in figures), "%", source),
        ],
        requirements,
        [*blindness_warnings(design, figures, "beams"), *_cautions(design, jobs)],
        table_files(design, figures, weights) if table.bits and not table.table else {},
    )


def _totals(design: Design, figures: Sequence[BeamFigures]) -> dict[str, float]:
    depths = [beam.null_depth_db for beam in figures if beam.null_depth_db is not None]
    return {
        "sidelobe_db": worst_sidelobe(design, figures),
        "null_depth_db": max(depths, default=np.nan),
        "gain_dbi": min(beam.levels.gain_dbi for beam in figures),
        "efficiency": min(beam.efficiency for beam in figures),
    }


def _cautions(design: Design, jobs: Sequence[Job]) -> Iterator[str]:
    if not all(job.problem.steers_progressively for job in jobs):
        yield (
            "Progressive phases lose over 3 dB on these elements, which are turned or fed with "
            "different phases. Gain loss, efficiency and the figures for progressive phases refer "
            "to phases that bring the elements' fields into step."
        )
    if design.weights and len(design.weights.frequencies) > 1:
        yield (
            "Phases are set at the design frequency only, and replace the weights that were found "
            "for the band. Remove [phases] to keep those in weights.csv."
        )
