"""What the shaping stage has to show."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import SplinePatch
from beamwright.em.modal.array import SOURCE as SCREENING
from beamwright.em.openems.process import without_log
from beamwright.flows.design import Design, Finding
from beamwright.flows.stages.shaping.exports import element_files
from beamwright.flows.stages.shaping.model import Embedded
from beamwright.flows.stages.shaping.synthesis import Shaped
from beamwright.optimizers.shaping.goals import OBJECTIVES, non_dominated
from beamwright.optimizers.shaping.response import COUPLING, REFLECTION, tilt_angle
from beamwright.reports import shaping_plots as plots
from beamwright.reports.blocks import Block, KeyFigure, Section
from beamwright.reports.shaping_tables import (
    QUANTITIES,
    dimensions_table,
    front_table,
    margins_table,
    requirements_of,
)

_CHOSEN, _FINER, _CIRCLE = "Chosen", "Chosen, finer mesh", "Circular start"


def with_element(design: Design, shaped: Shaped) -> Design:
    """The design with its lattice, and the embedded pattern standing for every element."""
    layout, patterns = shaped.model.board(shaped.element).layout, shaped.embedded.patterns
    frequencies = design.campaign.frequencies.tolist()
    embedded = tuple(IdenticalElements(layout, f, patterns[f]) for f in frequencies)
    return design.adding(_finding(shaped), layout=layout, embedded=embedded)


def _matched_share(shaped: Shaped, curves: Floats) -> float:
    """The share of the band, in per cent, in which match and isolation both hold."""
    return 100 * shaped.goals.band_share(curves, [REFLECTION, COUPLING])


def _finding(shaped: Shaped) -> Finding:
    compared = _compared(shaped)
    held = "matched and isolated" if np.isfinite(shaped.goals.limits[COUPLING]) else "matched"
    figures = [
        KeyFigure(f"Band {held}: {name.lower()}", _matched_share(shaped, curves), "%", model)
        for name, (curves, model) in compared.items()
    ]
    return Finding(
        "shaping",
        _summary(shaped),
        sections=[Section("Element", _element_blocks(shaped))],
        figures=figures,
        requirements=list(requirements_of(shaped.goals, *compared[_CHOSEN]).values()),
        warnings=list(_warnings(shaped)),
        files=element_files(shaped),
    )


def _compared(shaped: Shaped) -> dict[str, tuple[Floats, str]]:
    """Curves and their sources."""
    compared = {_CHOSEN: (shaped.shapes.chosen.curves, shaped.embedded.source)}
    if isinstance(finer := shaped.verified, Embedded):
        compared[_FINER] = finer.response.curves, finer.source
    if start := shaped.shapes.start:
        compared[_CIRCLE] = start.curves, _source_of(shaped, start.genes)
    return compared


def _source_of(shaped: Shaped, genes: Floats) -> str:
    return shaped.model.source(shaped.model.board(shaped.space.decode(genes)))


def _summary(shaped: Shaped) -> dict[str, Any]:
    shapes, compared = shaped.shapes, _compared(shaped)
    front = non_dominated(shaped.goals.objectives(shapes.curves))
    return {
        **_record(shaped, *compared[_CHOSEN]),
        "pitch_mm": [1e3 * step for step in shaped.model.pitch],
        "rings": shaped.model.rings,
        "element": _dimensions(shaped.element),
        "polarization_tilt_deg": _tilt(shaped),
        "verification": _record(shaped, *compared[_FINER]) if _FINER in compared else None,
        "start": _record(shaped, *compared[_CIRCLE]) if _CIRCLE in compared else None,
        "screened": len(shaped.survey.objectives),
        "lost": len(shaped.losses),
        "confirmed": [
            _record(shaped, trial.curves, _source_of(shaped, trial.genes))
            | {"on_front": n in front, "element": _dimensions(shaped.space.decode(trial.genes))}
            for n, trial in enumerate(shapes.confirmed)
        ],
    }


def _record(shaped: Shaped, curves: Floats, source: str) -> dict[str, Any]:
    goals = shaped.goals
    return {
        "source": source,
        "objectives": dict(zip(OBJECTIVES, goals.objectives(curves).tolist(), strict=True)),
        "matched_and_isolated_percent": _matched_share(shaped, curves),
        "requirements": {
            QUANTITIES[row].key: {
                "worst": requirement.value,
                "limit": requirement.limit,
                "margin": requirement.margin,
                "met_percent": 100 * goals.band_share(curves, [row]),
            }
            for row, requirement in requirements_of(goals, curves, source).items()
        },
    }


def _dimensions(element: SplinePatch) -> dict[str, Any]:
    return {
        "cavity_radius_mm": 1e3 * element.cavity_radius,
        "cavity_height_mm": 1e3 * element.substrate.thickness,
        "feed_mm": np.multiply(1e3, element.feed).tolist(),
        "pin_diameter_mm": 1e3 * element.pin_diameter,
        "coax_outer_diameter_mm": 2e3 * element.coax.outer_radius,
        "coax_permittivity": element.coax.permittivity,
        "control_points_mm": (1e3 * element.control_points).tolist(),
    }


def _tilt(shaped: Shaped) -> float:
    pattern = shaped.embedded.patterns[shaped.model.campaign.centre_frequency]
    return tilt_angle(pattern.field(BROADSIDE[None])[0])


def _warnings(shaped: Shaped) -> Iterator[str]:
    for reason, count in Counter(map(without_log, shaped.losses)).items():
        yield f"Shaping lost {count} candidate(s). {reason}"
    if isinstance(shaped.verified, str):
        yield f"The element was not verified on a finer mesh. {without_log(shaped.verified)}"
    compared = _compared(shaped)
    if _FINER not in compared:
        return
    own, finer = (requirements_of(shaped.goals, *compared[name]) for name in (_CHOSEN, _FINER))
    for row, requirement in finer.items():
        if own[row].met and not requirement.met:
            yield (
                f"{requirement.name} holds on the design mesh, but misses by "
                f"{-requirement.margin:.2g} {requirement.unit} on a finer one "
                f"({requirement.source}). Raise fullwave.quality before you build."
            )


def _element_blocks(shaped: Shaped) -> list[Block]:
    shapes, goals, compared = shaped.shapes, shaped.goals, _compared(shaped)
    start = shaped.space.decode(shapes.start.genes) if shapes.start else None
    labels = {shapes.start: "circular start", shapes.chosen: "chosen"}
    marks = [labels.get(trial, "") for trial in shapes.confirmed]
    confirmed = shapes.curves
    source = f"openEMS, {shaped.model.quality} mesh, {shaped.model.rings}-ring model"
    return [
        f"{len(shaped.survey.objectives)} designs were screened on the {SCREENING}, and "
        f"{len(confirmed)} simulated in openEMS. The ranking that chose among "
        f"those is {', '.join(goals.ranking)}. At broadside the polarization's long axis lies "
        f"{_tilt(shaped):.0f}° from x. The folder element/ holds the artwork and the pattern.",
        plots.outline_plot(shaped.element, start, shaped.model.pitch),
        dimensions_table(shaped.element),
        margins_table(goals, compared),
        plots.band_plot(shaped.band, goals, compared),
        plots.cuts_plot(shaped.embedded.patterns, shaped.model.campaign.frequencies),
        plots.front_plot(
            shaped.survey.objectives,
            goals.objectives(confirmed),
            marks,
            f"Screened: {SCREENING}. Confirmed: {source}.",
        ),
        front_table(goals, confirmed, marks, source),
    ]
