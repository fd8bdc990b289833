"""The thermal stage's chapter: the sign-off as summary.json and chips.csv hold it."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.codesign.evaluation import Evaluation
from beamwright.codesign.thermal.stage import SOURCE, ThermalResult
from beamwright.codesign.verdict import verdict_of
from beamwright.files.result_tables import write_csv
from beamwright.files.vtu import write_vtu
from beamwright.reports.blocks import Chapter, KeyFigure
from beamwright.reports.thermal_section import thermal_section
from beamwright.thermal.refinement import Temperatures
from beamwright.thermal.signoff import Limits, SignOff
from beamwright.thermal.transient import Transient


def thermal_chapter(results: ThermalResult, evaluation: Evaluation) -> Chapter:
    signed, limits, settings = results.signed, results.signed.limits, results.settings
    verdict = verdict_of([item for item in evaluation.requirements if SOURCE in item.source])
    sizes = {
        f"thermal.{plate.name}.size": " × ".join(f"{1e3 * side:.5g} mm" for side in plate.size)
        for plate in signed.assembly.plates
    }
    assumed = {**settings.assumed, **{k: v for k, v in sizes.items() if k not in settings.given}}
    summary = {
        "source": SOURCE,
        "verdict": verdict,
        "junction_limit_c": limits.junction,
        "spread_limit_k": limits.spread if math.isfinite(limits.spread) else None,
        "worst_margin_k": limits.junction - signed.corners[signed.hottest_corner].hottest,
        **_condition(signed.nominal, limits),
        "corners": [
            {"name": corner.name, "power": corner.power, "cooling": corner.cooling}
            | _condition(temperatures, limits)
            for corner, temperatures in signed.corners.items()
        ],
        "safe_power_w": signed.safe_power,
        "safe_power_factor": signed.safe_power_factor,
        "least_heat_transfer_w_m2k": signed.least_heat_transfer,
        "assumptions": assumed,
    }
    if results.transient:
        summary["transient"] = _transient(results.transient)
    if results.beams:
        summary["drift"] = [asdict(condition) for condition in results.beams]
    files = {
        "chips.csv": partial(_write_chips, signed=signed),
        "thermal.vtu": partial(write_vtu, temperatures=signed.nominal),
    }
    section = thermal_section(results, assumed, verdict)
    return Chapter("thermal", summary, [section], [*_figures(results)], files)


def _figures(results: ThermalResult) -> Iterator[KeyFigure]:
    signed = results.signed
    yield KeyFigure("Hottest junction, nominal", signed.nominal.junctions.max(), "°C", SOURCE)
    yield KeyFigure("Thermal margin, worst corner", signed.margins.min(), "K", SOURCE)
    if signed.safe_power is not None:
        yield KeyFigure("Largest safe power per chip", signed.safe_power, "W", SOURCE)
    if signed.least_heat_transfer is not None:
        yield KeyFigure("Least cooling that passes", signed.least_heat_transfer, "W/m²K", SOURCE)
    if results.transient and results.transient.pulses:
        yield KeyFigure(
            "Hottest junction, pulsed", results.transient.cycle()[1].max(), "°C", SOURCE
        )
    for beams in results.beams:
        name = f"Worst sidelobe, {beams.condition}"
        yield KeyFigure(name, beams.sidelobes_db.max(), "dB", beams.source)


def _write_chips(path: Path, signed: SignOff) -> None:
    chips = signed.assembly.chips
    columns = {
        "x_mm": 1e3 * chips.centres[:, 0],
        "y_mm": 1e3 * chips.centres[:, 1],
        "power_w": chips.powers,
        "junction_c": signed.nominal.junctions,
        "error_k": np.full(len(chips), signed.nominal.error),
        "worst_junction_c": signed.worst_junctions,
        "margin_k": signed.margins,
    }
    write_csv(path, ["chip", *columns], zip(range(len(chips)), *columns.values(), strict=True))


def _condition(temperatures: Temperatures, limits: Limits) -> dict[str, Any]:
    junctions, solution = temperatures.junctions, temperatures.solution
    return {
        "ambient_c": solution.assembly.ambient,
        "max_junction_c": junctions.max(),
        "hottest_chip": int(junctions.argmax()),
        "spread_k": np.ptp(junctions),
        "discretization_error_k": temperatures.error,
        "margin_k": limits.junction - temperatures.hottest,
        "heat_in_w": solution.assembly.chips.powers.sum(),
        "heat_out_w": solution.outflows(),
        "heat_imbalance": temperatures.imbalance,
        "grids": [
            {"cells": level.cells, "max_junction_c": level.junctions.max()}
            for level in temperatures.levels
        ],
    }


def _transient(transient: Transient) -> dict[str, Any]:
    summary = {"source": SOURCE, "settling_time_s": transient.settling_time}
    if transient.pulses:
        _, junctions, error = transient.cycle()
        summary |= {
            "pulsed_peak_c": junctions.max(),
            "pulsed_swing_k": np.ptp(junctions, axis=0).max(),
            "discretization_error_k": error,
        }
    return summary
