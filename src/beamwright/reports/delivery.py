"""A judged design as a result folder."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.arrays.beams import Weights
from beamwright.codesign.design import Design
from beamwright.codesign.evaluation import Evaluation
from beamwright.codesign.fullwave.loop import CouplingResult
from beamwright.codesign.fullwave.moves import MovedResult
from beamwright.codesign.fullwave.ports import SimulationResult
from beamwright.codesign.lattices import LatticesResult
from beamwright.codesign.layout import LayoutResult
from beamwright.codesign.phases.stage import BeamTableResult, PhasesResult
from beamwright.codesign.phases.statistics import SinrResult, YieldResult
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.shaping.stage import ShapingResult
from beamwright.codesign.thermal.stage import ThermalResult
from beamwright.codesign.tiling.stage import TilingResult
from beamwright.codesign.verification import VerificationResult
from beamwright.digest import content_key
from beamwright.files import results
from beamwright.files.patterns.imported import ImportedArray
from beamwright.files.result_tables import write_layout, write_weights
from beamwright.files.text import leaves
from beamwright.reports import delivered_chapter, fullwave_chapter, phases_chapter
from beamwright.reports.blocks import Chapter, Section, Table
from beamwright.reports.lattices_chapter import lattices_chapter
from beamwright.reports.layout_chapter import layout_chapter
from beamwright.reports.page import Report, render
from beamwright.reports.shaping_chapter import shaping_chapter
from beamwright.reports.thermal_chapter import thermal_chapter
from beamwright.reports.tiling_chapter import tiling_chapter

# Programs and sweeps look figures up by name, so summary.json keeps the names of format 1.
_RELEASED_WORDS = {
    "Worst sidelobe, uncoupled": "Worst sidelobe on paper",
    "Taper efficiency": "Efficiency",
    "taper efficiency": "efficiency",
    "Residual signal": "Ringing left",
}


def released_name(label: str) -> str:
    """The `name` under which summary.json holds the figure or the requirement with this label."""
    for words, released in _RELEASED_WORDS.items():
        label = label.replace(words, released)
    return label


def chapters_of(
    design: Design, requirements: Requirements, evaluation: Evaluation
) -> Iterator[Chapter]:
    """What was delivered, then what each stage found on the way."""
    if evaluation.analysis:
        yield delivered_chapter.delivered_chapter(design, evaluation.analysis)
    if isinstance(design.element, ImportedArray):
        yield delivered_chapter.imported_chapter(design.element)
    writers: dict[type, Any] = {
        VerificationResult: delivered_chapter.verification_chapter,
        LayoutResult: layout_chapter,
        CouplingResult: fullwave_chapter.coupling_chapter,
        MovedResult: fullwave_chapter.moved_chapter,
        ShapingResult: shaping_chapter,
        TilingResult: tiling_chapter,
        LatticesResult: lattices_chapter,
        SimulationResult: fullwave_chapter.simulation_chapter,
        PhasesResult: phases_chapter.phases_chapter,
        YieldResult: lambda _, result: phases_chapter.yield_chapter(result, requirements),
        BeamTableResult: phases_chapter.table_chapter,
        SinrResult: phases_chapter.sinr_chapter,
        ThermalResult: lambda _, result: thermal_chapter(result, evaluation),
    }
    yield from (write(design, r) for kind, write in writers.items() if (r := design.result(kind)))
    files: dict[str, results.Writer] = {}
    if design.layout:
        files["layout.csv"] = partial(write_layout, layout=design.layout)
    if design.layout and design.beams:
        rows = np.stack([design.excitation.at(each) for each in design.frequencies], axis=1)
        weights = Weights(design.frequencies, rows)
        files["weights.csv"] = partial(write_weights, weights=weights, ports=design.ports.ports)
    yield Chapter("", {}, files=files)


def deliver(
    folder: Path,
    inputs: Mapping[str, Any],
    chapters: Sequence[Chapter],
    evaluation: Evaluation,
    fullwave_runs: Mapping[str, Any],
) -> None:
    """Write the chapters into a folder that is claimed already. `inputs` is the campaign."""
    figures = [figure for chapter in chapters for figure in chapter.figures]
    if "fullwave" not in inputs:  # format 1 then gave the layout's level this shorter name
        short = {"Worst sidelobe, uncoupled": "Worst sidelobe"}
        figures = [replace(f, name=short.get(f.name, f.name), label=f.name) for f in figures]
    stages = {chapter.key: chapter.summary for chapter in chapters if chapter.key}
    provenance = {
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "inputs_sha256": content_key(inputs),
        "python": platform.python_version(),
        **{name: version(name) for name in ("beamwright", "numpy", "scipy", "cvxpy")},
    }
    judged, warnings = evaluation.requirements, evaluation.warnings
    summary = {
        "name": inputs["name"],
        "verdict": evaluation.verdict,
        "requirements": [_stored(r) | {"margin": r.margin, "met": r.met} for r in judged],
        "figures": [*map(_stored, figures)],
        "warnings": warnings,
        **stages,
        "fullwave": {**stages.get("fullwave", {}), **fullwave_runs},
        "campaign": inputs,
        "provenance": provenance,
    }
    written = Table("As written in the campaign file", ["Key", "Value"], [*leaves(inputs)])
    sections = [section for chapter in chapters for section in chapter.sections]
    sections.append(Section("Inputs", [written]))
    report = Report(inputs["name"], judged, figures, warnings, sections, provenance)
    files = {name: write for chapter in chapters for name, write in chapter.files.items()}
    files["report.html"] = lambda path: path.write_text(render(report), encoding="utf-8")
    results.publish(folder, summary, files)


def _stored(item: Any) -> dict[str, Any]:
    return asdict(replace(item, name=released_name(item.name), label=item.label or item.name))
