"""The chapters on the coupling loop and on the simulated ports, and the files to build from."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns
from beamwright.arrays.scattering import worst_coupling_db, worst_reflection_db
from beamwright.codesign.analysis import measure, worst_sidelobe
from beamwright.codesign.design import Design
from beamwright.codesign.fullwave import moves
from beamwright.codesign.fullwave.loop import CouplingResult, Round
from beamwright.codesign.fullwave.ports import SimulationResult
from beamwright.codesign.phases.stage import PhasesResult
from beamwright.elements.artwork import Artwork
from beamwright.em.coupling.model import SOURCE
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.process import find_openems
from beamwright.em.openems.rings import STABLE_WITHIN_DB
from beamwright.em.openems.run import write_model
from beamwright.errors import required
from beamwright.files.artwork import write_dxf, write_kicad_footprint
from beamwright.files.patterns.hdf5 import write_patterns_h5
from beamwright.files.patterns.hfss import write_ffd_set
from beamwright.files.results import Writer
from beamwright.files.touchstone import write_touchstone
from beamwright.reports import fullwave_plots as plots
from beamwright.reports.blocks import Block, Chapter, KeyFigure, Section, Table, millimetres
from beamwright.reports.delivered_chapter import checks_table

_EXPORT_STEP = np.radians(2.0)
_LOOP = "Coupling-aware design"


def coupling_chapter(design: Design, result: CouplingResult) -> Chapter:
    rounds, best = result.rounds, result.best
    source, kept, first = best.runs.source, rounds.index(best), rounds[0]
    summary = {
        "source": source,
        "before_db": first.simulated_db,
        "after_db": best.simulated_db,
        "kept_round": kept,
        "rounds": [_round_record(each) for each in rounds],
        "checks": [*map(asdict, result.checks)],
    }
    columns: dict[str, list[Any]] = {
        "Round": [f"{n}. {r.name}{' (kept)' * (r is best)}" for n, r in enumerate(rounds)],
        "Simulated (dB)": [r.simulated_db for r in rounds],
        "Snap corrected (dB)": [r.corrected_db for r in rounds],
        "Model (dB)": [r.modelled_db for r in rounds],
        "Lowest gain (dBi)": [r.gain_dbi for r in rounds],
        "Error before refit (dB)": [r.prediction_error_db for r in rounds],
        "Error after (dB)": [r.fit.error_db for r in rounds],
    }
    curves = (source, "the same, snap corrected by the model", SOURCE)
    caption = "Worst sidelobe of each round, and the model's error in the field."
    blocks: list[Block] = [
        "Each round optimizes on a model of the mutual coupling, simulates the result and refits "
        "the model. The mesh snaps each element to a node; the round that is best once the model "
        "has corrected the coupling for this is kept. Its layout is the one delivered.",
        Table.of(f"{caption} Simulated: {source}.", columns),
        plots.rounds_plot(dict(zip(curves, [*columns.values()][1:4], strict=True)), kept),
        plots.moves_plot(first.design.placed, design.placed),
        checks_table(result.checks, source),
    ]
    figures = [
        KeyFigure(f"Worst sidelobe, simulated {when} the loop", each.simulated_db, "dB", source)
        for when, each in (("before", first), ("after", best))
    ]
    return Chapter("feedback", summary, [Section(_LOOP, blocks)], figures)


def _round_record(each: Round) -> dict[str, Any]:
    levels = {"sidelobe_db": each.modelled_db, "snap_corrected_sidelobe_db": each.corrected_db}
    errors = {"prediction_error_db": each.prediction_error_db, "fit_error_db": each.fit.error_db}
    simulated = {"sidelobe_db": each.simulated_db, "gain_dbi": each.gain_dbi}
    model = levels | errors | {"source": SOURCE}
    return {"name": each.name, **simulated, "source": each.runs.source, "model": model}


def moved_chapter(design: Design, result: moves.MovedResult) -> Chapter:
    known = result.known
    summary = {
        "before": {"sidelobe_db": result.before_db, "source": known.source},
        "after": {"sidelobe_db": result.after_db, "source": moves.SOURCE},
        "fit_error_db": result.fit_error_db,
        "farthest_move_mm": 1e3 * result.farthest_move,
    }
    figures = [
        KeyFigure("Worst sidelobe as imported", result.before_db, "dB", known.source),
        KeyFigure("Worst sidelobe after moving", result.after_db, "dB", moves.SOURCE),
    ]
    section = Section(_LOOP, [plots.moves_plot(known.layout, design.placed)])
    return Chapter("feedback", summary, [section], figures)


def simulation_chapter(design: Design, result: SimulationResult) -> Chapter:
    setup, board, response = result.setup, result.board, design.model
    patterns, sweep = response.at(design.frequency), required(response.scattering, "fullwave")
    source, matrices = patterns.source, sweep.within(*design.frequencies[[0, -1]])
    checks = [*response.checks, *setup.checks]
    summary: dict[str, Any] = {
        "source": source,
        "openems_version": find_openems().version,
        "method": "whole array" if setup.rings is None else "finite rings",
        "rings": setup.rings,
        "ring_calibration": [*map(asdict, setup.calibration)],
        "board_mm": 1e3 * np.ptp(board.bounds, axis=0),
        "patch_mm": 1e3 * board.patch.size,
        "feed_mm": 1e3 * np.array(board.patch.feed),
        "pin_diameter_mm": 1e3 * board.patch.pin_diameter,
        "cell_mm": [1e3 * size for size in (board.cell.x, board.cell.y, board.cell.z)],
        "worst_reflection_db": worst_reflection_db(matrices),
        "worst_coupling_db": worst_coupling_db(matrices),
        "checks": [*map(asdict, checks)],
    }
    artwork = Artwork.of(design.name, board.patch, board.layout, board.bounds)
    blocks: list[Block] = [
        _model_table(board, f"openEMS {summary['openems_version']}, {summary['method']}"),
        plots.board_plot(artwork),
        plots.coupling_plot(sweep, design.frequency),
        plots.embedded_plot(patterns),
        checks_table(checks, source),
    ]
    if setup.calibration:
        rows = [[s.rings, s.coupling_change_db, s.gain_change_db] for s in setup.calibration]
        caption = f"Rings against the most that were run; enough are within {STABLE_WITHIN_DB} dB."
        header = ["Rings", "Change in coupling (dB)", "Change in gain, rms (dB)"]
        blocks.append(Table(caption, header, rows))
    figures = [
        KeyFigure("Worst reflection", summary["worst_reflection_db"], "dB", source),
        KeyFigure("Strongest coupling", summary["worst_coupling_db"], "dB", source),
    ][: len(design.ports)]
    if (ratios := result.axial_ratios_db) is not None:
        summary["element_axial_ratio_db"] = ratios
        figures.append(KeyFigure("Worst element's axial ratio", ratios.max(), "dB", source))
    if design.beams and not design.result(PhasesResult):
        summary["sidelobe_db"] = level = worst_sidelobe(measure(design, design.excitation))
        figures.append(KeyFigure("Worst sidelobe, embedded", level, "dB", source))
    embedded = [each for each in response.patterns if isinstance(each, EmbeddedPatterns)]
    files: dict[str, Writer] = {
        f"array.s{len(design.ports)}p": partial(write_touchstone, scattering=sweep),
        "patterns.h5": lambda path: write_patterns_h5(path, embedded),
        "patterns_ffd": lambda path: write_ffd_set(path, [*map(_for_export, embedded)]),
        "board.dxf": partial(write_dxf, artwork=artwork),
        "board.kicad_mod": partial(write_kicad_footprint, artwork=artwork),
    }
    if setup.rings is None:
        first_port = np.eye(len(design.ports), dtype=complex)[0]
        files["model.xml"] = partial(write_model, board.scene(first_port))
    return Chapter("fullwave", summary, [Section("Full-wave simulation", blocks)], figures, files)


def _model_table(board: MeshedBoard, solver: str) -> Table:
    rows = [
        ("Solver", solver),
        ("Board (mm)", millimetres(np.ptp(board.bounds, axis=0))),
        ("Patch (mm)", millimetres(board.patch.size)),
        ("Probe, from the patch's centre (x, y in mm)", millimetres(board.patch.feed, ", ")),
        ("Probe diameter (mm)", millimetres(board.patch.pin_diameter)),
        ("Cell (mm)", millimetres([*board.cell.plan, board.cell.z])),
        ("Assumed", "thin, perfectly conducting metal; 50 Ω ports; no radome or housing"),
    ]
    return Table("The model", ["Item", "Value"], rows)


def _for_export(patterns: EmbeddedPatterns) -> EmbeddedPatterns:
    """Text files are referred to each element, where a coarser grid suffices."""
    grid = AngularGrid.regular(_EXPORT_STEP)
    if len(grid.theta) >= len(patterns.grid.theta):
        return patterns
    return replace(patterns, grid=grid, values=patterns.element_fields(grid.directions()))
