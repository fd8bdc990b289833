"""The beam table: a grid of beams over a sector."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beamwright.arrays.beams import steering_weights
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.regions import Window
from beamwright.campaign import Campaign
from beamwright.campaign.tables.beams import WindowTable
from beamwright.campaign.tables.root import required
from beamwright.codesign.verdict import Requirement
from beamwright.errors import InputError
from beamwright.files.beam_table import write_beam_table
from beamwright.files.result_tables import write_csv
from beamwright.files.results import Writer
from beamwright.flows.design import Design, Finding
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages.phases.figures import (
    all_figures,
    blindness_warnings,
    limits_on,
    worst_sidelobe,
)
from beamwright.flows.stages.phases.setting import Job, settings
from beamwright.optimizers.phases import PhaseSolution
from beamwright.optimizers.phases.problem import nulls_in_main_lobes
from beamwright.reports.blocks import Block, KeyFigure, Section
from beamwright.reports.phase_plots import coverage_plot
from beamwright.reports.phase_tables import BeamFigures, beams_table

# A table's beam starts from a neighbour that was searched in full.
_SHARE_OF_EFFORT = 0.25


def sector_of(campaign: Campaign, own: WindowTable | None, key: str) -> Window:
    sector = own or required(campaign.beams, "beams").sector
    if sector is None:
        raise InputError(f"{key}: this needs a sector. Add `sector` here or to [beams].")
    return sector.window()


def table_directions(campaign: Campaign) -> Floats:
    """Along the sector's first coordinate first. Beams outside the visible disc are left out."""
    grid = required(settings(campaign).table, "phases.table")
    sector = sector_of(campaign, grid.sector, "phases.table")
    axes = [
        np.linspace(low, high, count) if count > 1 else [(low + high) / 2]
        for (low, high), count in zip(sector.bounds.T, grid.size, strict=True)
    ]
    directions = sector.directions(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))
    directions = directions[sector.contains(directions)]
    if not len(directions):
        raise InputError("phases.table: no beam of this grid is visible. Narrow the sector.")
    return directions[np.sort(np.unique(directions.round(9) + 0.0, axis=0, return_index=True)[1])]


def resteered(
    jobs: Sequence[Job], weights: Complexes, directions: Floats
) -> tuple[np.ndarray, Complexes]:
    """For each direction the nearest job, and its row of `weights` steered on to that direction."""
    problem = jobs[0].problem
    known = np.concatenate([job.problem.beams.directions for job in jobs])
    nearest = np.argmax(directions @ known.T, axis=1)
    onward = steering_weights(problem.layout, directions - known[nearest], problem.frequency)
    return nearest, weights[nearest] * onward


def table_jobs(
    design: Design, jobs: Sequence[Job], solutions: Sequence[PhaseSolution]
) -> list[Job]:
    """A beam that points at a null goes without that null."""
    directions = table_directions(design.campaign)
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


def table_files(
    design: Design, figures: Sequence[BeamFigures], weights: Sequence[Complexes]
) -> dict[str, Writer]:
    table, records = settings(design.campaign), [beam.record() for beam in figures]
    rows = [
        [n, *record["directions"][0], *(v for k, v in record.items() if k != "directions")]
        for n, record in enumerate(records)
    ]
    header = ["beam", "u", "v", *(key for key in records[0] if key != "directions")]
    return {
        "beam_table.csv": partial(
            write_beam_table,
            layout=placed_layout(design),
            weights=np.array(weights),
            bits=table.bits,
            codes=table.codes,
        ),
        "beam_levels.csv": partial(write_csv, header=header, rows=rows),
    }


def table_finding(
    design: Design, jobs: Sequence[Job], solutions: Sequence[PhaseSolution]
) -> Finding:
    asked, bits = required(design.campaign.beams, "beams"), settings(design.campaign).bits
    source, weights = jobs[0].problem.models[0].source, [s.weights for s in solutions]
    figures = all_figures(design, jobs, weights)
    level, name = worst_sidelobe(design, figures), "Worst sidelobe in the beam table"
    summary = {"source": source, "bits": bits, "sidelobe_db": level}
    keys = [KeyFigure(name, level, "dB", source)]
    plain = all_figures(design, jobs, [s.rounded for s in solutions]) if bits else []
    if plain:
        summary["rounded_sidelobe_db"] = worst = worst_sidelobe(design, plain)
        keys.append(KeyFigure(f"{name}, if merely rounded", worst, "dB", source))

    requirements = list(limits_on(design, jobs, figures, " in the beam table"))
    if asked.max_sidelobe is not None:
        requirements.append(Requirement(name, level, "at most", asked.max_sidelobe, "dB", source))
    warnings = blindness_warnings(design, figures, "beams of the table")
    if bare := [n for n, job in enumerate(jobs) if len(job.problem.beams.nulls) < len(asked.nulls)]:
        warnings.append(
            f"Beams {', '.join(map(str, bare))} of the table have a null inside their main lobe "
            "and are formed without it. Do not use them while that null is needed."
        )
    blocks: list[Block] = [coverage_plot(figures, plain, source), beams_table(figures, source)]
    return Finding(
        "beam_table",
        summary | {"beams": [beam.record() for beam in figures]},
        [Section("Beam table", blocks)],
        keys,
        requirements,
        warnings,
        table_files(design, figures, weights),
    )
