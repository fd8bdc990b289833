"""Moving the elements of an array whose embedded patterns were imported, with no solver at hand."""

from dataclasses import replace

import numpy as np

from beamwright.arrays.beams import unit_power
from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import measure_beams, worst_sidelobe_db
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.codesign.verdict import Requirement
from beamwright.em.coupling.model import SOURCE, CouplingModel
from beamwright.em.coupling.observations import observe_ports
from beamwright.execution.context import Context
from beamwright.flows.design import Design, Finding
from beamwright.flows.imported import Imported
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages.fullwave.modelling import fit
from beamwright.flows.stages.fullwave.moves import advance, difference, schedule, weights_of
from beamwright.flows.stages.layout import placement_of, with_clusters_shown, with_positions
from beamwright.flows.stages.layout_problem import beams_of
from beamwright.reports.blocks import KeyFigure, Section
from beamwright.reports.fullwave_plots import moves_plot

_SOURCE = f"imported patterns, moved by the {SOURCE}"


def run(design: Design, context: Context) -> Design:
    """Short steps from the imported layout; any other array keeps its layout on paper."""
    campaign, placement = design.campaign, placement_of(design)
    frequency, beams = campaign.centre_frequency, beams_of(campaign)
    imported = Imported.of(campaign)
    if imported is None or imported.layout is None or len(imported.layout) != placement.count:
        return design
    start = (
        imported.layout.xy if placement.start is None else placement.start * placement.wavelength
    )
    given = with_positions(design, start)
    if (known := imported.embedded(placed_layout(given), frequency)) is None:
        return design
    scattering = imported.scattering(known.layout)
    seen = observe_ports(known, scattering.at(frequency) if scattering else None)
    fitted = fit([seen], None, context)

    def level(candidate: Design) -> float:
        patterns = _carried(known, fitted.model, placed_layout(candidate))
        return worst_sidelobe_db(
            measure_beams(patterns, beams, weights_of(candidate)), beams.reference
        )

    best = with_positions(
        design, placement.project(start / placement.wavelength) * placement.wavelength
    )
    for number, move in enumerate(schedule(campaign), start=1):
        layout = placed_layout(best)
        carried, modelled = (
            _carried(known, fitted.model, layout),
            fitted.model.patterns(layout, frequency),
        )
        residuals = [
            difference(carried.beam(w), modelled.beam(w)) for w in unit_power(weights_of(best))
        ]
        near = replace(move, far=False)
        best = min(
            best,
            advance(best, near, fitted.model, placement, residuals, context, number),
            key=level,
        )

    layout = placed_layout(best)
    finding = _finding(best, known, level(given), level(best), fitted.error_db)
    return with_clusters_shown(best).adding(
        finding, embedded=(_carried(known, fitted.model, layout),)
    )


def _carried(known: EmbeddedPatterns, model: CouplingModel, layout: Layout) -> EmbeddedPatterns:
    """The model at the new places, plus what it missed of each element, moved with the element."""
    grid, frequency = known.grid, known.frequency
    before, after = (model.patterns(at, frequency, grid).values for at in (known.layout, layout))
    shifts = position_phases(
        grid.directions(), layout.positions - known.layout.positions, frequency
    )
    values = after + (known.values - before) * shifts[..., None, :]
    return EmbeddedPatterns(layout, frequency, grid, values, _SOURCE)


def _finding(
    design: Design, known: EmbeddedPatterns, before: float, after: float, error_db: float
) -> Finding:
    layout, asked = placed_layout(design), design.campaign.beams
    farthest = 1e3 * np.linalg.norm(layout.xy - known.layout.xy, axis=1).max()
    summary = {
        "before": {"sidelobe_db": before, "source": known.source},
        "after": {"sidelobe_db": after, "source": _SOURCE},
        "fit_error_db": error_db,
        "farthest_move_mm": farthest,
    }
    warning = (
        f"Elements moved by up to {farthest:.2f} mm, and their patterns there are a model's, whose "
        f"error on the imported ones is {error_db:.1f} dB. Simulate the new layout to confirm it."
    )
    figures = [
        KeyFigure("Worst sidelobe as imported", before, "dB", known.source),
        KeyFigure("Worst sidelobe after moving", after, "dB", _SOURCE),
    ]
    requirements = []
    if asked and asked.max_sidelobe is not None and design.campaign.phases is None:
        name = "Worst sidelobe after moving"
        requirements = [Requirement(name, after, "at most", asked.max_sidelobe, "dB", _SOURCE)]
    section = Section("Coupling-aware design", [moves_plot(known.layout, layout)])
    return Finding("feedback", summary, [section], figures, requirements, [warning])
