"""The chapters on the set phases, the beam table, the yield and the users' SINR."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from beamwright.codesign.analysis import BeamFigures, worst_sidelobe
from beamwright.codesign.design import Design
from beamwright.codesign.phases.problems import PhaseSettings
from beamwright.codesign.phases.stage import BeamTableResult, PhasesResult
from beamwright.codesign.phases.statistics import SinrResult, YieldResult
from beamwright.codesign.requirements import Requirements
from beamwright.files.beam_table import write_beam_table
from beamwright.files.result_tables import write_csv
from beamwright.files.results import Writer
from beamwright.reports import phase_tables as tables
from beamwright.reports.blocks import Block, Chapter, KeyFigure, Section, Table
from beamwright.reports.phase_plots import coverage_plot, distribution_plot, phases_plot

_WAYS = {
    "progressive": "Progressive phases",
    "uncoupled": "Phases set without coupling",
    "continuous": "Continuous phases",
    "rounded": "Rounded to the shifter's grid",
    "set": "Phases as set",
}
_BUILDS = {
    "sidelobe_db": "Worst sidelobe (dB)",
    "gain_dbi": "Lowest gain (dBi)",
    "null_depth_db": "Shallowest null (dB)",
}
_ARRAYS = {
    "design": "This design",
    "progressive": "This array, progressive phases",
    "regular": "Regular half-wave array, no coupling",
}


def phases_chapter(design: Design, result: PhasesResult) -> Chapter:
    settings, figures = result.settings, result.figures
    source, reference = figures[0].source, figures[0].reference
    totals = {key: _totals(way) for key, way in {**result.compared, "set": figures}.items()}
    caption = (
        "The worst over all beams and the band, each on the same patterns. Sidelobe reference: "
        f"{reference}. Source: {source}."
    )
    rows = [{"way": _WAYS[key], **row} for key, row in totals.items()]
    columns = {key: tables.COLUMNS[key] for key in totals["set"]}
    table = Table.of_records(caption, rows, way="Weights", **columns)
    weights, progressive = (_rows(design, way) for way in (figures, result.compared["progressive"]))
    own, records = totals.pop("set"), _records(figures, settings)
    summary = {
        "source": source,
        "method": settings.method,
        "bits": settings.bits,
        "reference": reference,
        "robust_over": [*dict.fromkeys(model.source for model in result.models)],
        **own,
        **totals,
        "beams": records,
    }
    keys = [KeyFigure("Worst sidelobe with phases set", own["sidelobe_db"], "dB", source)]
    for key, row in totals.items():
        name = f"Worst sidelobe, {_WAYS[key].lower()}"
        keys.append(KeyFigure(name, row["sidelobe_db"], "dB", source))
    keys.append(KeyFigure("Lowest taper efficiency", 100 * own["efficiency"], "%", source))
    section = Section("Phases", [table, phases_plot(design.ports, weights, progressive)])
    has_codes = settings.bits and settings.table is None
    files = _table_files(design, settings, weights, records) if has_codes else {}
    return Chapter("phases", summary, [section], keys, files)


def table_chapter(design: Design, result: BeamTableResult) -> Chapter:
    settings, figures, name = result.settings, result.figures, "Worst sidelobe in the beam table"
    source, level, records = figures[0].source, worst_sidelobe(figures), _records(figures, settings)
    summary = {"source": source, "bits": settings.bits, "sidelobe_db": level, "beams": records}
    keys = [KeyFigure(name, level, "dB", source)]
    if result.rounded:
        summary["rounded_sidelobe_db"] = worst = worst_sidelobe(result.rounded)
        keys.append(KeyFigure(f"{name}, if merely rounded", worst, "dB", source))
    plot = coverage_plot(_central(design, figures), _central(design, result.rounded))
    section = Section("Beam table", [plot, tables.beams_table(records, source)])
    files = _table_files(design, settings, _rows(design, figures), records)
    return Chapter("beam_table", summary, [section], keys, files)


def yield_chapter(result: YieldResult, requirements: Requirements) -> Chapter:
    from scipy.stats import binomtest  # slow to import

    source, sidelobes = result.source, result.worst["sidelobe_db"]
    summary = {
        "source": source,
        "builds": len(sidelobes),
        **{key: tables.percentiles(values) for key, values in result.worst.items()},
        "mean_sidelobe_dbi": result.mean_sidelobe_dbi,
        "mean_sidelobe_closed_form_dbi": result.closed_form_dbi,
    }
    text = (
        f"The mean gain in the sidelobe region is {result.mean_sidelobe_dbi:.2f} dBi over "
        f"{len(sidelobes)} builds, and {result.closed_form_dbi:.2f} dBi in closed form."
    )
    typical = float(np.percentile(sidelobes, 95))
    figures = [KeyFigure("Worst sidelobe in 95 % of builds", typical, "dB", source)]
    if (passing := result.passing(requirements)) is not None:
        test = binomtest(int(passing.sum()), len(passing))
        share, (low, high) = test.statistic, test.proportion_ci()
        summary |= {"share": share, "share_interval_95": [low, high]}
        text += f" The yield is {share:.1%} ({low:.1%} to {high:.1%} at 95 % confidence)."
        figures.append(KeyFigure("Yield", 100 * share, "%", source))
    label, limit = _BUILDS["sidelobe_db"], requirements.max_sidelobe_db
    named = {_BUILDS[key]: values for key, values in result.worst.items()}
    table = tables.percentiles_table(named, "builds", source)
    plot = distribution_plot({"Builds": sidelobes}, label, source, limit)
    return Chapter("yield", summary, [Section("Yield", [text, table, plot])], figures)


def sinr_chapter(design: Design, result: SinrResult) -> Chapter:
    levels, source = result.levels_db, result.source
    sources = dict.fromkeys(levels, source) | {"regular": result.regular_source}
    named = {_ARRAYS[key]: values.ravel() for key, values in levels.items()}
    has_table, (drops, users) = result.settings.table is not None, levels["design"].shape
    served = "the table's nearest beam" if has_table else "the nearest beam, steered on to them"
    blocks: list[Block] = [
        f"{users} users at a time, in {drops} random drops at {design.frequency / 1e9:.4g} GHz. "
        f"Each is served by {served}. The regular array has as many elements, equal amplitudes and "
        f"exact progressive phases toward each user (source: {result.regular_source}).",
        tables.percentiles_table({f"{k} (dB)": v for k, v in named.items()}, "users", source),
        distribution_plot(named, "SINR (dB)", source),
    ]
    shares = {key: tables.percentiles(values) for key, values in levels.items()}
    summary = {key: {"source": sources[key], "sinr_db": shares[key]} for key in levels}
    names = {"design": "Median SINR", "regular": "Median SINR, regular array"}
    figures = [KeyFigure(name, shares[k]["p50"], "dB", sources[k]) for k, name in names.items()]
    return Chapter("sinr", summary, [Section("Multi-user SINR", blocks)], figures)


def _central(design: Design, figures: Sequence[BeamFigures]) -> list[BeamFigures]:
    return [beam for beam in figures if beam.frequency == design.frequency]


def _rows(design: Design, figures: Sequence[BeamFigures]) -> np.ndarray:
    return np.array([beam.weights for beam in _central(design, figures)])


def _records(figures: Sequence[BeamFigures], settings: PhaseSettings) -> list[dict[str, Any]]:
    records = [tables.beam_record(beam, settings.channel_power) for beam in figures]
    return tables.worst_records(records)


def _totals(figures: Sequence[BeamFigures]) -> dict[str, Any]:
    depths = [beam.null_depth_db for beam in figures if beam.beams.nulls]
    return {
        "sidelobe_db": worst_sidelobe(figures),
        "null_depth_db": max(depths, default=None),
        "gain_dbi": min(beam.levels.gain_dbi for beam in figures),
        "efficiency": min(beam.efficiency for beam in figures),
    }


def _table_files(
    design: Design, settings: PhaseSettings, weights: np.ndarray, records: list[dict[str, Any]]
) -> dict[str, Writer]:
    keys = [key for key in records[0] if key not in ("directions", "beam", "frequency_ghz")]
    rows = [[r["beam"], *r["directions"][0], *(r[key] for key in keys)] for r in records]
    codes = design.ports, weights, settings.bits, settings.codes
    return {
        "beam_table.csv": lambda path: write_beam_table(path, *codes),
        "beam_levels.csv": partial(write_csv, header=["beam", "u", "v", *keys], rows=rows),
    }
