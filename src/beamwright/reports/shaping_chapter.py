"""The shaping stage's chapter, and the shaped element as files to build from."""

from functools import partial
from typing import Any

import numpy as np

from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats
from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.codesign.design import Design
from beamwright.codesign.shaping.model import Embedded
from beamwright.codesign.shaping.stage import CURVES, ShapingResult, judge_element
from beamwright.elements.artwork import Artwork
from beamwright.elements.spline_patch import SplinePatch
from beamwright.em.modal.array import SOURCE as SCREENING
from beamwright.em.openems.run import write_model
from beamwright.files.artwork import write_dxf, write_kicad_footprint
from beamwright.files.patterns.hdf5 import write_patterns_h5
from beamwright.files.result_tables import write_csv
from beamwright.files.results import Writer
from beamwright.files.touchstone import write_touchstone
from beamwright.optimizers.pareto import non_dominated
from beamwright.optimizers.shaping.goals import COUPLING, OBJECTIVES, tilt_angle
from beamwright.reports import shaping_plots as plots
from beamwright.reports.blocks import Block, Chapter, KeyFigure, Section

_CHOSEN, _FINER, _CIRCLE = "Chosen", "Chosen, finer mesh", "Circular start"


def shaping_chapter(design: Design, shaped: ShapingResult) -> Chapter:
    compared = _compared(shaped)
    held = "matched and isolated" if np.isfinite(shaped.goals.limits[COUPLING]) else "matched"
    figures = []
    for name, (curves, model) in compared.items():
        share = plots.matched_share(shaped.goals, curves)
        figures.append(KeyFigure(f"Band {held}: {name.lower()}", share, "%", model))
    section = Section("Element", _element_blocks(design, shaped))
    return Chapter("shaping", _summary(shaped), [section], figures, _files(design.name, shaped))


def _compared(shaped: ShapingResult) -> dict[str, tuple[Floats, str]]:
    """Curves and their sources."""
    compared = {_CHOSEN: (shaped.shapes.chosen.curves, shaped.embedded.source)}
    if isinstance(finer := shaped.verified, Embedded):
        compared[_FINER] = finer.response.curves, finer.source
    if start := shaped.shapes.start:
        compared[_CIRCLE] = start.curves, _source_of(shaped, start.genes)
    return compared


def _source_of(shaped: ShapingResult, genes: Floats) -> str:
    return shaped.model.source(shaped.model.board(shaped.space.decode(genes)))


def _summary(shaped: ShapingResult) -> dict[str, Any]:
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
        "lost": shaped.lost,
        "confirmed": [
            _record(shaped, trial.curves, _source_of(shaped, trial.genes))
            | {"on_front": n in front, "element": _dimensions(shaped.space.decode(trial.genes))}
            for n, trial in enumerate(shapes.confirmed)
        ],
    }


def _record(shaped: ShapingResult, curves: Floats, source: str) -> dict[str, Any]:
    goals = shaped.goals
    return {
        "source": source,
        "objectives": dict(zip(OBJECTIVES, goals.objectives(curves).tolist(), strict=True)),
        "matched_and_isolated_percent": plots.matched_share(shaped.goals, curves),
        "requirements": {
            CURVES[row][-1]: {
                "worst": requirement.value,
                "limit": requirement.limit,
                "margin": requirement.margin,
                "met_percent": 100 * goals.band_share(curves, [row]),
            }
            for row, requirement in judge_element(goals, curves, source).items()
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


def _tilt(shaped: ShapingResult) -> float:
    pattern = shaped.best.patterns[shaped.model.frequency]
    return tilt_angle(pattern.field(BROADSIDE[None])[0])


def _element_blocks(design: Design, shaped: ShapingResult) -> list[Block]:
    shapes, goals, compared = shaped.shapes, shaped.goals, _compared(shaped)
    start = shaped.space.decode(shapes.start.genes) if shapes.start else None
    labels = {shapes.start: "circular start", shapes.chosen: "chosen"}
    marks = [labels.get(trial, "") for trial in shapes.confirmed]
    confirmed = shapes.curves
    source = f"openEMS, {shaped.model.quality} mesh, {shaped.model.rings}-ring model"
    sources = f"Screened: {SCREENING}. Confirmed: {source}."
    return [
        f"{len(shaped.survey.objectives)} designs were screened on the {SCREENING}, and "
        f"{len(confirmed)} simulated in openEMS. The ranking that chose among "
        f"those is {', '.join(goals.ranking)}. At broadside the polarization's long axis lies "
        f"{_tilt(shaped):.0f}° from x. The folder element/ holds the artwork and the pattern.",
        plots.outline_plot(shaped.element, start, shaped.model.pitch),
        plots.dimensions_table(shaped.element),
        plots.margins_table(goals, compared),
        plots.band_plot(shaped.model.band, goals, compared),
        plots.cuts_plot(shaped.best.patterns, design.frequencies),
        plots.front_plot(shaped.survey.objectives, goals.objectives(confirmed), marks, sources),
        plots.front_table(goals, confirmed, marks, source),
    ]


def _files(name: str, shaped: ShapingResult) -> dict[str, Writer]:
    element, embedded = shaped.element, shaped.best
    board, alone = shaped.model.board(element), Layout.at([[0, 0]])
    cell = Artwork.of(name, element.patch, alone, np.outer([-0.5, 0.5], shaped.model.pitch))
    array = Artwork.of(name, element.patch, board.layout, board.bounds)
    each = embedded.patterns.items()
    patterns = [EmbeddedPatterns(alone, f, p.grid, p.values[..., None], p.source) for f, p in each]
    figures = np.vstack([shaped.model.band / 1e9, embedded.response.curves]).T.tolist()
    columns = ["frequency_ghz", *(key for *_, key in CURVES)]
    outline = (1e3 * element.patch.outline).tolist()
    files: dict[str, Writer] = {
        "outline.csv": partial(write_csv, header=["x_mm", "y_mm"], rows=outline),
        "band.csv": partial(write_csv, header=columns, rows=figures),
        "element.dxf": partial(write_dxf, artwork=cell),
        "element.kicad_mod": partial(write_kicad_footprint, artwork=cell),
        "array.dxf": partial(write_dxf, artwork=array),
        "array.kicad_mod": partial(write_kicad_footprint, artwork=array),
        "rings.xml": partial(write_model, embedded.piece.scene()),
        "pattern.h5": partial(write_patterns_h5, patterns=patterns),
        "reflection.s1p": partial(write_touchstone, scattering=embedded.reflection),
    }
    return {f"element/{file}": write for file, write in files.items()}
