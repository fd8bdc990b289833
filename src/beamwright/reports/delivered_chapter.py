"""The chapters on the design as it is delivered: its beams, and their verification."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, get_args

from beamwright.arrays.beams import Reference
from beamwright.arrays.response import Check
from beamwright.codesign.analysis import Analysis, BeamFigures, worst_sidelobe
from beamwright.codesign.design import Design
from beamwright.codesign.phases.stage import PhasesResult
from beamwright.codesign.verification import LABELS, VerificationResult, Verified
from beamwright.errors import required
from beamwright.files.patterns.embedding import SOURCE
from beamwright.files.patterns.far_field import ORIGINS
from beamwright.files.patterns.imported import ImportedArray
from beamwright.reports.array_plots import beams_plot
from beamwright.reports.blocks import Block, Chapter, KeyFigure, Plot, Section, Table
from beamwright.reports.layout_plots import scan_plot
from beamwright.reports.phase_tables import beam_record, beams_table, worst_records


def delivered_chapter(design: Design, analysis: Analysis) -> Chapter:
    phases, beams = design.result(PhasesResult), analysis.beams
    power = phases.settings.channel_power if phases else None
    records = [beam_record(beam, power) for beam in beams]
    worst = max(beams, key=lambda beam: beam.sidelobe_db)
    source, model = worst.source, worst.patterns.source
    figures = [
        KeyFigure("Worst sidelobe as delivered", analysis.sidelobe_db, "dB", source),
        KeyFigure("Lowest realized gain", min(r["gain_dbi"] for r in records), "dBi", source),
    ]
    if worst.matrix is not None:
        reflection = max(beam.active_reflection_db for beam in beams)
        figures.append(KeyFigure("Worst active reflection", reflection, "dB", model))
    if records[0]["eirp_dbm"] is not None:
        figures.append(KeyFigure("Lowest EIRP", min(r["eirp_dbm"] for r in records), "dBm", source))
    on_model = f"; loss, efficiency and active reflection: {model}" * (source != model)
    shown = [records[n] for n, beam in enumerate(beams) if beam.frequency in design.frequencies]
    table = beams_table(shown, source + on_model)
    blocks: list[Block] = [table, patterns_plot(design, analysis.at(worst.frequency))]
    if scan := analysis.scan:
        blocks.append(scan_plot(scan.directions, scan.levels_db, worst.beams.reference, model))
    summary = {"source": source, "sidelobe_db": analysis.sidelobe_db, "beams": records}
    return Chapter("delivered", summary, [Section("The delivered beams", blocks)], figures)


def patterns_plot(design: Design, figures: Sequence[BeamFigures]) -> Plot:
    """Of the design's beams at one frequency."""
    levels, beams = [beam.levels for beam in figures], required(design.beams, "beams")
    source = f"{figures[0].source}, at {figures[0].frequency / 1e9:.4g} GHz"
    return beams_plot([each.field for each in levels], beams, design.placed, levels, source)


def verification_chapter(design: Design, result: VerificationResult) -> Chapter:
    if not result.subjects:
        return Chapter("verification", {"source": None})
    records = {key: _verified_record(one) for key, one in result.subjects.items()}
    source = records["delivered"]["source"]
    reference = result.subjects["delivered"].figures[0].reference
    columns = {
        "Design": [LABELS[key] for key in records],
        "Worst sidelobe (dB)": [r["sidelobe_db"] for r in records.values()],
        "Left on the mesh's nodes (dB)": [r["as_snapped_sidelobe_db"] for r in records.values()],
        "Lowest gain (dBi)": [min(b["gain_dbi"] for b in r["beams"]) for r in records.values()],
    }
    scope = " The loop's milestones are at the design frequency alone." * bool(design.band)
    blocks: list[Block] = [
        "Each beam was simulated again, with all ports driven, on a finer mesh that took no part "
        "in the design. These are the levels to expect of the board.",
        Table.of(f"Reference: {reference}.{scope} Source: {source}.", columns),
    ]
    if between := result.subjects.get("between_beams"):
        worst = worst_records([*map(beam_record, between.figures)])
        blocks += [f"{LABELS['between_beams']}:", beams_table(worst, source)]
    names = {key: f"Worst sidelobe, verified: {LABELS[key].lower()}" for key in records}
    figures = [KeyFigure(names[key], r["sidelobe_db"], "dB", source) for key, r in records.items()]
    summary = records.pop("delivered") | records | {"checks": [*map(asdict, result.checks)]}
    section = Section("Verification", [*blocks, checks_table(result.checks, source)])
    return Chapter("verification", summary, [section], figures)


def checks_table(checks: Sequence[Check], source: str) -> Table:
    rows = [[c.name, c.value, c.limit, c.unit, "passed" if c.passed else "FAILED"] for c in checks]
    return Table(f"Self-checks. Source: {source}.", ["Check", "Worst", "Limit", "Unit", ""], rows)


def imported_chapter(element: ImportedArray) -> Chapter:
    patterns, port = element.patterns, element.patterns.ports[0]
    port = replace(port, assumed_power=element.incident_power or port.assumed_power)
    summary = {
        "format": patterns.format,
        "ports": len(patterns.ports),
        "phase_origin": element.origin,
        "normalization": port.normalization,
        "incident_power_w": port.assumed_power,
        "mean_efficiency": element.efficiency,
        "source": SOURCE,
    }
    text = (
        f"{len(patterns.ports)} port(s) were read as {patterns.format}, in {port.levels}, with the "
        f"phase referred to {ORIGINS[element.origin]}. On average they radiate "
        f"{element.efficiency:.1%} of their incident power."
    )
    return Chapter("imported", summary, [Section("Imported patterns", [text])])


def _verified_record(verified: Verified) -> dict[str, Any]:
    beams = [
        {
            "uv": beam.directions[:, :2],
            "frequency_ghz": beam.frequency / 1e9,
            "gain_dbi": beam.levels.gain_dbi,
            **{f"sidelobe_{to}_db": beam.levels.sidelobe_db(to) for to in get_args(Reference)},
            "null_depths_db": beam.levels.null_depths_db,
        }
        for beam in verified.figures
    ]
    worst, snapped = worst_sidelobe(verified.figures), verified.as_snapped_db
    levels = {"sidelobe_db": worst, "as_snapped_sidelobe_db": snapped}
    return {"source": verified.figures[0].source, **levels, "beams": beams}
