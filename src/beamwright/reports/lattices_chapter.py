"""The chapter on element and tiling in turn: its lattices, and what coupling changes."""

from collections.abc import Mapping
from dataclasses import replace

from beamwright.arrays.patterns import ElementPattern, IdenticalElements
from beamwright.arrays.response import ArrayResponse
from beamwright.codesign.analysis import measure
from beamwright.codesign.design import Design
from beamwright.codesign.lattices import LatticesResult
from beamwright.elements.analytic import Isotropic
from beamwright.reports.blocks import Block, Chapter, Section, Table
from beamwright.reports.shaping_plots import array_cuts_plot

_LABELS = {"isotropic": "isotropic", "stand-alone": "isolated", "embedded": "embedded"}


def lattices_chapter(design: Design, result: LatticesResult) -> Chapter:
    def made_of(element: Mapping[float, ElementPattern]) -> Design:
        patterns = (
            IdenticalElements(design.placed, f, element[f]) for f in design.frequencies.tolist()
        )
        return replace(design, response=ArrayResponse(tuple(patterns)))

    arrays = {"isotropic": made_of(dict.fromkeys(design.frequencies.tolist(), Isotropic()))}
    if result.isolated:
        arrays["stand-alone"] = made_of(result.isolated)
    arrays["embedded"] = design
    measured = {kind: measure(array, design.excitation) for kind, array in arrays.items()}
    cases = [dict(zip(measured, row, strict=True)) for row in zip(*measured.values(), strict=True)]
    gains = [
        {
            "beam": case["embedded"].number,
            "frequency_ghz": case["embedded"].frequency / 1e9,
            "gain_dbi": {kind: beam.levels.gain_dbi for kind, beam in case.items()},
            "sidelobe_db": {kind: beam.levels.sidelobe_db() for kind, beam in case.items()},
        }
        for case in cases
    ]
    sources = {kind: beam.source for kind, beam in cases[0].items()}
    lattices = [
        {
            "pitch_mm": [1e3 * step for step in one.pitch],
            "missed": one.missed,
            "kept": one is result.kept,
        }
        for one in result.attempts
    ]
    summary = {
        "source": sources["embedded"],
        "lattices": lattices,
        "gain_sources": sources,
        "gains": gains,
    }

    tried = [
        [
            "{:.3f} × {:.3f}".format(*(1e3 * step for step in one.pitch)),
            ", ".join(one.missed) or "none",
            "kept" * (one is result.kept),
        ]
        for one in result.attempts
    ]
    named = " ".join(f"{_LABELS[kind].capitalize()}: {source}." for kind, source in sources.items())
    # The beam whose gain the isolated element, or else the isotropic one, misjudges most.
    rival = [*arrays][-2]
    worst = max(cases, key=lambda c: abs(c[rival].levels.gain_dbi - c["embedded"].levels.gain_dbi))
    fields = {_LABELS[kind].capitalize(): beam.levels.field for kind, beam in worst.items()}
    caption = (
        f"Cuts through {worst[rival].place}, which the {_LABELS[rival]} element misjudges most."
    )
    header = [
        f"{what}, {_LABELS[kind]} ({unit})"
        for what, unit in (("Gain", "dBi"), ("Sidelobe", "dB"))
        for kind in arrays
    ]
    rows = [
        [
            case[rival].number,
            case[rival].frequency / 1e9,
            *(b.levels.gain_dbi for b in case.values()),
            *(b.levels.sidelobe_db() for b in case.values()),
        ]
        for case in cases
    ]
    blocks: list[Block] = [
        "The first lattice misses a limit, so no smaller one was tried."
        if result.kept.missed
        else "The lattice shrinks while every limit holds; the last that meets them is kept.",
        Table("The lattices tried.", ["Pitch (mm)", "Limits missed", "Note"], tried),
        "Below, the delivered weights drive three kinds of element. Each array is its element's "
        "pattern times the array factor, so only the embedded one holds any mutual coupling.",
        array_cuts_plot(fields, worst[rival].directions[0], f"{caption} {named}"),
        Table(f"Realized gain and highest sidelobe. {named}", ["Beam", "GHz", *header], rows),
    ]
    return Chapter("codesign", summary, [Section("Co-design", blocks)])
