"""The sign-off as summary.json and chips.csv hold it."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.files.result_tables import write_csv
from beamwright.reports.thermal_section import SOURCE, ThermalResults
from beamwright.thermal.refinement import Temperatures
from beamwright.thermal.signoff import Limits, SignOff
from beamwright.thermal.transient import Transient


def summarize(results: ThermalResults) -> dict[str, Any]:
    signed, limits = results.signed, results.signed.limits
    summary = {
        "source": SOURCE,
        "verdict": "pass" if signed.passed else "fail",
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
        "assumptions": {item.key: item.value for item in results.inputs if item.assumed},
    }
    if results.transient:
        summary["transient"] = _transient(results.transient)
    if results.beams:
        summary["drift"] = [asdict(condition) for condition in results.beams]
    return summary


def write_chips(path: Path, signed: SignOff) -> None:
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
