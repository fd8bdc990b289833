"""What the simulation of all ports has to show, and the files to build from."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from beamwright.arrays.beams import steering_weights
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.levels import measure_beams, worst_sidelobe_db
from beamwright.arrays.metrics import axial_ratio_db
from beamwright.arrays.quantities import to_db
from beamwright.arrays.response import ArrayResponse, Check
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns
from beamwright.arrays.scattering import worst_coupling_db, worst_reflection_db
from beamwright.codesign.verdict import Requirement
from beamwright.elements.artwork import Artwork
from beamwright.elements.patch import rectangle, rotate
from beamwright.em.openems.installation import find_openems
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import STABLE_WITHIN_DB
from beamwright.em.openems.run import write_model
from beamwright.files.board import write_dxf, write_kicad_footprint
from beamwright.files.patterns import write_ffd_set, write_patterns_h5
from beamwright.files.results import Writer
from beamwright.files.touchstone import write_touchstone
from beamwright.flows.design import Design, Finding
from beamwright.flows.stages.fullwave.bench import Bench
from beamwright.reports.array_plots import beams_plot, levels_table
from beamwright.reports.blocks import Block, KeyFigure, Section, Table
from beamwright.reports.fullwave_plots import board_plot, coupling_plot, embedded_plot

_POOR_MATCH_DB = -10.0
_STAIRCASE = (
    "The mesh draws these patches as staircases, which can move their resonance by a few per cent "
    "and spoil a circular polarization. Compare two mesh qualities before you build."
)
_EXPORT_STEP = np.radians(2.0)


def finding(design: Design, bench: Bench, board: MeshedBoard, runs: ArrayResponse) -> Finding:
    patterns, matrix = runs.at(board.frequency), runs.scattering.at(board.frequency)
    source, artwork = patterns.source, artwork_of(design.campaign.name, board)
    summary: dict[str, Any] = {
        "source": source,
        "openems_version": find_openems().version,
        "method": "whole array" if bench.rings is None else "finite rings",
        "rings": bench.rings,
        "ring_calibration": [asdict(step) for step in bench.calibration],
        "board_mm": 1e3 * np.ptp(board.bounds, axis=0),
        "patch_mm": 1e3 * board.patch.size,
        "feed_mm": 1e3 * np.array(board.patch.feed),
        "pin_diameter_mm": 1e3 * board.patch.pin_diameter,
        "cell_mm": [1e3 * size for size in (board.cell.x, board.cell.y, board.cell.z)],
        "worst_reflection_db": worst_reflection_db(matrix),
        "worst_coupling_db": worst_coupling_db(matrix),
        "checks": [asdict(check) for check in runs.checks],
    }
    blocks: list[Block] = [
        _model_table(summary),
        board_plot(artwork),
        coupling_plot(runs.scattering, board.frequency),
        embedded_plot(patterns),
        checks_table(runs.checks, source),
        *_calibration_table(bench),
    ]
    figures = [
        KeyFigure("Worst reflection", summary["worst_reflection_db"], "dB", source),
        KeyFigure("Strongest coupling", summary["worst_coupling_db"], "dB", source),
    ][: len(board.layout)]
    if all(board.patch.feed):
        ratios = axial_ratio_db(patterns.element_fields(BROADSIDE[None])[0].T)
        summary["element_axial_ratio_db"] = ratios
        figures.append(KeyFigure("Worst element's axial ratio", ratios.max(), "dB", source))
    asked = design.campaign.beams
    if asked and not design.campaign.phases and (design.weights or not asked.simultaneous):
        beams = asked.beams()
        steered = steering_weights(board.layout, beams.directions, board.frequency)
        weights = design.weights.at(board.frequency) if design.weights else steered
        levels = measure_beams(patterns, beams, weights)
        fields = runs.superposed(weights, board.frequency).fields
        summary["sidelobe_db"] = worst_sidelobe_db(levels, beams.reference)
        figures.append(KeyFigure("Worst sidelobe, embedded", summary["sidelobe_db"], "dB", source))
        blocks += [levels_table(beams, levels, source)]
        blocks += [beams_plot(fields, beams, board.layout, levels, source)]
    return Finding(
        "fullwave",
        summary,
        [Section("Full-wave simulation", blocks)],
        figures,
        failed(runs.checks, source),
        _match_warnings(bench) + [_STAIRCASE] * board.is_staircased,
        _files(bench, board, runs, artwork),
    )


def checks_table(checks: Sequence[Check], source: str) -> Table:
    rows = [
        [check.name, check.value, check.limit, check.unit, "passed" if check.passed else "FAILED"]
        for check in checks
    ]
    return Table(f"Self-checks. Source: {source}.", ["Check", "Worst", "Limit", "Unit", ""], rows)


def failed(checks: Sequence[Check], source: str) -> list[Requirement]:
    """A design does not pass on a simulation that failed a check."""
    return [
        Requirement(
            f"Self-check: {check.name}", check.value, "at most", check.limit, check.unit, source
        )
        for check in checks
        if not check.passed
    ]


def artwork_of(name: str, board: MeshedBoard) -> Artwork:
    layout, patch = board.layout, board.patch
    return Artwork(
        name,
        rectangle(*np.ptp(board.bounds, axis=0)) + board.bounds.mean(axis=0),
        list(map(patch.outline_at, layout.xy, layout.rotations)),
        layout.xy + [rotate(np.array(patch.feed), angle) for angle in layout.rotations],
        patch.pin_diameter,
    )


def _model_table(summary: dict[str, Any]) -> Table:
    def millimetres(key: str, between: str = " × ") -> str:
        return between.join(f"{value:.3f}" for value in np.atleast_1d(summary[key])) + " mm"

    rows = [
        ("Solver", f"openEMS {summary['openems_version']}, {summary['method']}"),
        ("Board", millimetres("board_mm")),
        ("Patch", millimetres("patch_mm")),
        ("Pin, from the patch's centre (x, y)", millimetres("feed_mm", ", ")),
        ("Pin diameter", millimetres("pin_diameter_mm")),
        ("Cell", millimetres("cell_mm")),
        ("Assumed", "thin, perfectly conducting metal; 50 Ω ports; no radome or housing"),
    ]
    return Table("The model", ["Item", "Value"], rows)


def _calibration_table(bench: Bench) -> list[Block]:
    rows = [[s.rings, s.coupling_change_db, s.gain_change_db] for s in bench.calibration]
    caption = f"Rings against four; {bench.rings} are stable within {STABLE_WITHIN_DB} dB"
    header = ["Rings", "Change in coupling (dB)", "Change in gain, rms (dB)"]
    return [Table(caption, header, rows)] if rows else []


def _match_warnings(bench: Bench) -> list[str]:
    if bench.lone is None:
        return []
    level = float(to_db(abs(bench.lone.reflection(bench.board.frequency)) ** 2))
    if level <= _POOR_MATCH_DB:
        return []
    return [
        f"No place of the pin matches a lone patch better than {level:.1f} dB: its resistance "
        f"peaks at {bench.lone.resonance / 1e9:.3f} GHz. Change element.size to retune it."
    ]


def _files(
    bench: Bench, board: MeshedBoard, runs: ArrayResponse, artwork: Artwork
) -> dict[str, Writer]:
    count = len(board.layout)
    files: dict[str, Writer] = {
        f"array.s{count}p": partial(write_touchstone, scattering=runs.scattering),
        "patterns.h5": lambda path: write_patterns_h5(path, runs.patterns),
        "patterns_ffd": lambda path: write_ffd_set(path, list(map(_for_export, runs.patterns))),
        "board.dxf": partial(write_dxf, artwork=artwork),
        "board.kicad_mod": partial(write_kicad_footprint, artwork=artwork),
    }
    if bench.rings is None:
        files["model.xml"] = partial(write_model, board.scene(np.eye(count, dtype=complex)[0]))
    return files


def _for_export(patterns: EmbeddedPatterns) -> EmbeddedPatterns:
    """Text files are referred to each element, where a coarser grid suffices."""
    grid = AngularGrid.regular(_EXPORT_STEP)
    if len(grid.theta) >= len(patterns.grid.theta):
        return patterns
    return replace(patterns, grid=grid, values=patterns.element_fields(grid.directions()))
