"""The chapter on element and tiling in turn: its lattices, and what coupling changes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from beamwright.codesign.analysis import BeamFigures, measure
from beamwright.codesign.design import Design
from beamwright.codesign.lattices import LatticesResult
from beamwright.elements.analytic import Isotropic
from beamwright.reports.blocks import Block, Chapter, Plot, Section, Table, millimetres
from beamwright.reports.shaping_plots import draw_cuts

_LABELS = {"isotropic": "isotropic", "stand-alone": "isolated", "embedded": "embedded"}


def lattices_chapter(design: Design, result: LatticesResult) -> Chapter:
    isotropic = dict.fromkeys(design.frequencies.tolist(), Isotropic())
    elements: dict[str, Any] = {"isotropic": isotropic, "stand-alone": result.isolated}
    arrays = {k: design.with_element_patterns(each) for k, each in elements.items() if each}
    arrays["embedded"] = design
    measured = {kind: measure(array, design.excitation) for kind, array in arrays.items()}
    cases = [dict(zip(measured, row, strict=True)) for row in zip(*measured.values(), strict=True)]
    sources = {kind: beam.source for kind, beam in cases[0].items()}
    lattices = [
        {"pitch_mm": np.multiply(1e3, one.pitch), "missed": one.missed, "kept": one is result.kept}
        for one in result.attempts
    ]
    summary = {"source": sources["embedded"], "gain_sources": sources, "lattices": lattices}
    tried = [
        [millimetres(one.pitch), ", ".join(one.missed) or "none", "kept" * (one is result.kept)]
        for one in result.attempts
    ]
    named = " ".join(f"{_LABELS[kind].capitalize()}: {source}." for kind, source in sources.items())
    blocks: list[Block] = [
        "The first lattice misses a limit, so no smaller one was tried."
        if result.kept.missed
        else "The lattice shrinks while every limit holds; the last that meets them is kept.",
        Table("The lattices tried.", ["Pitch (mm)", "Limits missed", "Note"], tried),
        "Below, the delivered weights drive three kinds of element. Each array is its element's "
        "pattern times the array factor, so only the embedded one holds any mutual coupling.",
        _misjudged_plot(cases, [*arrays][-2], named),
        _levels_table(measured, named),
    ]
    gains = [*map(_record, cases)]
    return Chapter("codesign", summary | {"gains": gains}, [Section("Co-design", blocks)])


def _record(case: Mapping[str, BeamFigures]) -> dict[str, Any]:
    return {
        "beam": case["embedded"].number,
        "frequency_ghz": case["embedded"].frequency / 1e9,
        "gain_dbi": {kind: beam.levels.gain_dbi for kind, beam in case.items()},
        "sidelobe_db": {kind: beam.levels.sidelobe_db() for kind, beam in case.items()},
    }


def _misjudged_plot(cases: Sequence[Mapping[str, BeamFigures]], rival: str, sources: str) -> Plot:
    worst = max(cases, key=lambda c: abs(c[rival].levels.gain_dbi - c["embedded"].levels.gain_dbi))
    fields = {_LABELS[kind].capitalize(): beam.levels.field for kind, beam in worst.items()}
    beam = worst[rival]
    caption = f"Cuts through {beam.place}, which the {_LABELS[rival]} element misjudges most."
    draw = partial(draw_cuts, fields, beam.directions[0], 40)
    return Plot(f"{caption} {sources}", draw, (8.0, 3.2))


def _levels_table(measured: Mapping[str, Sequence[BeamFigures]], sources: str) -> Table:
    beams, named = measured["embedded"], [(_LABELS[k], each) for k, each in measured.items()]
    columns: dict[str, list[Any]] = {
        "Beam": [beam.number for beam in beams],
        "GHz": [beam.frequency / 1e9 for beam in beams],
        **{f"Gain, {k} (dBi)": [b.levels.gain_dbi for b in each] for k, each in named},
        **{f"Sidelobe, {k} (dB)": [b.levels.sidelobe_db() for b in each] for k, each in named},
    }
    return Table.of(f"Realized gain and highest sidelobe. {sources}", columns)
