"""What the layout stage reports: its summary, sections, key figures and files."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import worst_sidelobe_db
from beamwright.arrays.quantities import Floats
from beamwright.arrays.regions import Window
from beamwright.arrays.sector import Scan, design_directions, scan_sector
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.codesign.verdict import Requirement
from beamwright.elements.circular import Hand
from beamwright.files.result_tables import write_csv
from beamwright.flows.design import Design, Finding
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages import layout_problem as problem
from beamwright.flows.stages.layout_figures import Steered
from beamwright.optimizers.clustering import Clustering
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.synthesis import Synthesis
from beamwright.reports import layout_plots as plots
from beamwright.reports import layout_tables as tables
from beamwright.reports.array_plots import beams_plot
from beamwright.reports.blocks import Block, KeyFigure, Section

_NOTABLE_DB = 0.1


def finding(
    design: Design,
    placement: Placement,
    goal: SidelobeGoal,
    synthesis: Synthesis,
    options: list[Clustering],
) -> Finding:
    campaign, layout, beams = design.campaign, placed_layout(design), goal.beams
    band = [Steered.of(campaign, layout, frequency) for frequency in campaign.frequencies]
    centre = next(at for at in band if at.patterns.frequency == campaign.frequency)
    source, levels = centre.patterns.source, [beam for at in band for beam in at.levels]
    worst = worst_sidelobe_db(levels, beams.reference)
    summary: dict[str, Any] = {
        "source": source,
        "method": problem.table_of(campaign).method,
        "elements": len(layout),
        "min_spacing_mm": 1e3 * layout.min_spacing,
        "extent_mm": list(1e3 * np.ptp(layout.xy, axis=0)),
        "reference": beams.reference,
        "beams": [row for at in band for row in at.beam_figures()],
        "convergence": {name: list(db) for name, db in asdict(synthesis).items() if name != "xy"},
    }
    fields = [centre.field(direction) for direction in beams.directions]
    blocks: list[Block] = [
        _layout_plot(layout, placement),
        tables.beams_table(summary["beams"], source),
        beams_plot(fields, beams, layout, centre.levels, source),
    ]
    if beams.sector is not None:
        scan = _scan(beams.sector, band)
        worst = max(worst, scan.worst_db)
        summary["sector"] = {"beams_checked": len(scan.levels_db), "sidelobe_db": scan.worst_db}
        blocks.append(plots.scan_plot(scan.directions, scan.levels_db, beams.reference, source))
    if sequence := required(campaign.array, "array").sequential_rotation:
        summary["polarization"] = _polarization(band, sequence.hand)
        blocks.append(tables.polarization_table(summary["polarization"], sequence.hand, source))
    if placement.start is not None:
        summary["start"] = {
            "sidelobe_db": goal.lobes(placement.start).level_db,
            "longest_move_mm": 1e3
            * placement.wavelength
            * np.linalg.norm(synthesis.xy - placement.start, axis=1).max(),
        }
        blocks.insert(0, tables.start_sentence(summary["start"], worst))
    blocks.append(plots.convergence_plot(synthesis.search_db, synthesis.cones_db, source))

    summary["sidelobe_db"] = worst
    name = "Worst sidelobe on paper" if campaign.fullwave else "Worst sidelobe"
    result = Finding(
        "layout",
        summary,
        [Section("Layout on paper", blocks)],
        [KeyFigure(name, worst, "dB", source)],
        _requirements(campaign, worst, source),
        list(_warnings(campaign, worst - synthesis.level_db, _chosen(layout, options))),
    )
    return showing_clusters(result, design, options)


def showing_clusters(layout: Finding, design: Design, options: list[Clustering]) -> Finding:
    """The layout's finding with the clusters of `design`, in place of any that it had."""
    chosen = _chosen(placed_layout(design), options)
    figures = _cluster_figures(options[chosen]) | {
        "channels": problem.channels_of(design.campaign),
        "option": chosen,
        "options": [_cluster_figures(option) for option in options],
    }
    return replace(
        layout,
        summary={**layout.summary, "clusters": figures},
        sections=[layout.sections[0], *_cluster_sections(figures, options)],
        files={"clusters.csv": partial(_write_clusters, options=options)},
    )


def _chosen(layout: Layout, options: list[Clustering]) -> int:
    return next(n for n, one in enumerate(options) if (one.labels == layout.clusters).all())


def _scan(sector: Window, band: list[Steered]) -> Scan:
    def level_db(beam: Floats) -> float:
        return max(at.measure(beam[None])[0].sidelobe_db(at.beams.reference) for at in band)

    return scan_sector(sector, level_db)


def _polarization(band: list[Steered], hand: Hand) -> list[dict[str, float]]:
    """The worst over the band, for the beams or across their sector."""
    beams = band[0].beams
    directions = design_directions(beams.sector) if beams.sector else beams.directions
    keys = ("u", "v", "axial_ratio_db", "cross_polarization_db", "cross_polar_lobe_db")
    worst = np.max([[at.polarization(beam, hand) for beam in directions] for at in band], axis=0)
    return [dict(zip(keys, row, strict=True)) for row in np.hstack([directions[:, :2], worst])]


def _layout_plot(layout: Layout, placement: Placement) -> Block:
    unit = placement.wavelength
    return plots.layout_plot(
        layout,
        placement.aperture.outline() * unit if placement.aperture else None,
        [zone.outline() * unit for zone in placement.keep_outs],
        np.array(placement.axes) * unit,
        np.reshape(placement.fixed, (-1, 2)) * unit,
    )


def _cluster_figures(option: Clustering) -> dict[str, Any]:
    chips = Layout.at(option.chips)
    return {
        "chips": len(chips),
        "distinct": option.distinct,
        "mean_feed_mm": 1e3 * option.feed_lengths.mean(),
        "longest_feed_mm": 1e3 * option.feed_lengths.max(),
        "chip_spacing_mm": 1e3 * chips.min_spacing if len(chips) > 1 else np.nan,
    }


def _cluster_sections(figures: dict[str, Any], options: list[Clustering]) -> list[Section]:
    if figures["channels"] == 1:
        return []
    drawn = [(option.xy, option.chips, option.labels, option.shapes()) for option in options]
    table = tables.clusters_table(figures["options"], figures["option"])
    return [Section("Chip clusters", [table, plots.clusters_plot(drawn)])]


def _write_clusters(path: Path, options: list[Clustering]) -> None:
    header = ["option", "element", "chip", "chip_x_mm", "chip_y_mm", "feed_mm", "shape"]
    rows: list[list[object]] = []
    for number, option in enumerate(options):
        chips, feeds, shapes = 1e3 * option.chips, 1e3 * option.feed_lengths, option.shapes()
        rows += [
            [number, element, chip, *chips[chip], feeds[element], shapes[chip]]
            for element, chip in enumerate(option.labels)
        ]
    write_csv(path, header, rows)


def _requirements(campaign: Campaign, worst: float, source: str) -> list[Requirement]:
    """Where a later stage changes the pattern, the verdict is that stage's to give."""
    limit = required(campaign.beams, "beams").max_sidelobe
    if limit is None or campaign.given("fullwave", "phases"):
        return []
    return [Requirement("Worst sidelobe", worst, "at most", limit, "dB", source)]


def _warnings(campaign: Campaign, surprise_db: float, chosen: int) -> Iterator[str]:
    array, beams = required(campaign.array, "array"), required(campaign.beams, "beams")
    if (beams.simultaneous or beams.nulls) and campaign.phases is None:
        yield (
            "The layout's figures are for one beam at a time, with no nulls. Add a [phases] table "
            "to form simultaneous beams or nulls."
        )
    if array.sequential_rotation and surprise_db > _NOTABLE_DB:
        yield (
            f"Cross-polar lobes, which the search does not see, raise the worst sidelobe by "
            f"{surprise_db:.1f} dB. An element with a lower axial ratio would cut them."
        )
    start = array.given_layout()
    if start is not None and start.rotations.any() and not array.sequential_rotation:
        yield "The start's rotations were dropped. Set sequential_rotation to turn elements."
    if chosen != (asked := problem.table_of(campaign).cluster_option):
        yield f"There is no cluster option {asked}; option {chosen}, the last, was taken."
