"""The layout stage's chapter: the uncoupled beams, the search, and the chips' clusters."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.arrays import metrics
from beamwright.arrays.layout import Layout
from beamwright.arrays.metrics import circular_components
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Floats, to_db
from beamwright.arrays.regions import Region
from beamwright.arrays.sector import design_directions
from beamwright.codesign.analysis import BeamFigures, analyze
from beamwright.codesign.design import Design
from beamwright.codesign.layout import LayoutResult
from beamwright.codesign.positions import Placed
from beamwright.errors import required
from beamwright.files.result_tables import write_csv
from beamwright.optimizers.clustering import Clustering
from beamwright.reports import layout_plots as plots
from beamwright.reports.blocks import Block, Chapter, KeyFigure, Section, Table, uv_text

_BEAMS = {
    "frequency_ghz": "GHz",
    "sidelobe_own_db": "Sidelobe, own (dB)",
    "sidelobe_broadside_db": "Sidelobe, broadside (dB)",
    "directivity_dbi": "Directivity (dBi)",
    "beamwidth_x_deg": "HPBW, x (°)",
    "beamwidth_y_deg": "HPBW, y (°)",
    "beam_collection_efficiency": "Beam collection",
    "efficiency": "Taper efficiency",
}
_POLARIZATION = {
    "axial_ratio_db": "Axial ratio (dB)",
    "cross_polarization_db": "Cross-polarization (dB)",
    "cross_polar_lobe_db": "Highest cross-polar lobe (dB)",
}
_CLUSTERS = {
    "chips": "Chips",
    "distinct": "Distinct clusters",
    "mean_feed_mm": "Mean feed (mm)",
    "longest_feed_mm": "Longest feed (mm)",
    "chip_spacing_mm": "Closest chips (mm)",
}


def layout_chapter(design: Design, result: LayoutResult) -> Chapter:
    """The beams are those that the stage left; the clusters are those delivered."""
    placed = required(result.design.result(Placed), "layout")
    layout, placement, synthesis = result.design.placed, placed.placement, result.synthesis
    analysis, unit = analyze(result.design), placement.wavelength
    source, worst = analysis.beams[0].source, analysis.sidelobe_db
    beams = [_beam_record(beam) for at in design.frequencies for beam in analysis.at(at)]
    summary: dict[str, Any] = {
        "source": source,
        "method": result.method,
        "elements": len(layout),
        "min_spacing_mm": 1e3 * layout.min_spacing,
        "extent_mm": 1e3 * np.ptp(layout.xy, axis=0),
        "reference": result.goal.beams.reference,
        "beams": beams,
        "convergence": {"search_db": synthesis.search_db, "cones_db": synthesis.cones_db},
        "sidelobe_db": worst,
    }
    aperture = placement.aperture.outline() * unit if placement.aperture else None
    zones = [zone.outline() * unit for zone in placement.keep_outs]
    spacing, fixed = np.array(placement.axes) * unit, np.reshape(placement.fixed, (-1, 2)) * unit
    caption = f"Each beam with progressive phases and no mutual coupling. Source: {source}."
    blocks: list[Block] = [
        plots.layout_plot(layout, aperture, zones, spacing, fixed),
        Table.of_records(caption, _with_uv(beams), beam="Beam", uv="u, v", **_BEAMS),
    ]
    if analysis.scan and len(scanned := analysis.scan.levels_db):
        summary["sector"] = {"beams_checked": len(scanned), "sidelobe_db": scanned.max()}
    if sequence := design.sequential:
        summary["polarization"] = rows = _polarization(result.design, int(sequence.hand == "left"))
        caption = (
            f"Polarization of {sequence.hand}-handed beams, the worst over the band; levels are "
            f"against each beam's own, and −100 dB stands for none. Source: {source}."
        )
        blocks.append(Table.of_records(caption, _with_uv(rows), uv="u, v", **_POLARIZATION))
    if placement.start is not None:
        before = result.goal.lobes(placement.start).level_db
        move = 1e3 * unit * np.linalg.norm(synthesis.xy - placement.start, axis=1).max()
        summary["start"] = {"sidelobe_db": before, "longest_move_mm": move}
        blocks.append(
            f"The worst sidelobe went from {before:.2f} dB in the starting layout to {worst:.2f} "
            f"dB. No element moved more than {move:.2f} mm."
        )
    blocks.append(plots.convergence_plot(synthesis.search_db, synthesis.cones_db, source))
    placed = design.result(Placed) or placed
    options = [_cluster_record(number, option) for number, option in enumerate(placed.options)]
    summary["clusters"] = options[placed.chosen] | {"channels": placed.channels, "options": options}
    sections = [Section("Uncoupled layout", blocks)]
    if placed.channels > 1:
        caption = (
            f"Ways to group the elements. Option {placed.chosen} is built; layout.cluster_option "
            "picks another. Feeds are straight lines from a chip at its cluster's centroid."
        )
        table = Table.of_records(caption, options, option="Option", **_CLUSTERS)
        drawn = [(one.xy, one.chips, one.labels, one.shapes()) for one in placed.options]
        sections.append(Section("Chip clusters", [table, plots.clusters_plot(drawn)]))
    figure = KeyFigure("Worst sidelobe, uncoupled", worst, "dB", source)
    files = {"clusters.csv": partial(_write_clusters, options=placed.options)}
    return Chapter("layout", summary, sections, [figure], files)


def _with_uv(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [record | {"uv": uv_text([(record["u"], record["v"])])} for record in records]


def _beam_record(beam: BeamFigures) -> dict[str, Any]:
    levels, direction = beam.levels, beam.directions[0]
    field, lobe = levels.field, beam.beams.main_lobe
    values = (
        beam.frequency / 1e9,
        levels.sidelobe_db("own"),
        levels.sidelobe_db("broadside"),
        levels.directivity_dbi,
        *np.degrees(metrics.beamwidths(field, direction, levels.diameter)),
        metrics.beam_collection_efficiency(field, direction, lobe, levels.diameter),
        beam.efficiency,
    )
    place = {"beam": beam.number, "u": direction[0], "v": direction[1]}
    return place | dict(zip(_BEAMS, values, strict=True))


def _polarization(design: Design, wanted: int) -> list[dict[str, Any]]:
    """The worst over the band, for the beams or across their sector."""
    beams = required(design.beams, "beams")
    directions = design_directions(beams.sector) if beams.sector else beams.directions
    region = Region(beams.sidelobe_window(design.placed))

    def figures(frequency: float, direction: Floats) -> tuple[float, ...]:
        field = design.model.at(frequency).beam(design.steered(direction[None])[0])
        step = sampling_step(design.placed.electrical_size(frequency))
        lobes = find_peaks(lambda at: circular_components(field(at))[1 - wanted], region, step, 1.0)
        powers = circular_components(on_axis := field(direction[None])[0])
        crossed = np.append(powers[1 - wanted], lobes.highest) / powers[wanted]
        return float(metrics.axial_ratio_db(on_axis)), *to_db(np.maximum(crossed, 1e-10))

    worst = np.max([[figures(f, beam) for beam in directions] for f in design.frequencies], axis=0)
    rows = np.hstack([directions[:, :2], worst])
    return [dict(zip(("u", "v", *_POLARIZATION), row, strict=True)) for row in rows]


def _cluster_record(number: int, option: Clustering) -> dict[str, Any]:
    chips, feeds = Layout.at(option.chips), 1e3 * option.feed_lengths
    spacing = 1e3 * chips.min_spacing if len(chips) > 1 else np.nan
    values = len(chips), option.distinct, feeds.mean(), feeds.max(), spacing
    return {"option": number, **dict(zip(_CLUSTERS, values, strict=True))}


def _write_clusters(path: Path, options: tuple[Clustering, ...]) -> None:
    header = ["option", "element", "chip", "chip_x_mm", "chip_y_mm", "feed_mm", "shape"]
    rows: list[list[object]] = []
    for number, option in enumerate(options):
        chips, feeds, shapes = 1e3 * option.chips, 1e3 * option.feed_lengths, option.shapes()
        for element, chip in enumerate(option.labels):
            rows.append([number, element, chip, *chips[chip], feeds[element], shapes[chip]])
    write_csv(path, header, rows)
