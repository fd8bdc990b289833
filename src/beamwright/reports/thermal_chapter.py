"""The thermal stage's chapter: the sign-off in the report, in summary.json and in chips.csv."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from beamwright.codesign.evaluation import Evaluation
from beamwright.codesign.thermal.stage import SOURCE, HotBeams, ThermalResult
from beamwright.codesign.verdict import verdict_of
from beamwright.files.result_tables import write_csv
from beamwright.files.vtu import write_vtu
from beamwright.reports.blocks import Block, Chapter, KeyFigure, Section, Table
from beamwright.reports.thermal_plots import margins_plot, temperature_maps, transient_plot
from beamwright.thermal.refinement import Temperatures
from beamwright.thermal.signoff import Limits, SignOff
from beamwright.thermal.transient import Transient

_MODEL = (
    "Conduction is solved in three dimensions with constant properties. Each chip is a "
    "two-resistor model: its heat crosses its footprint evenly, and its case is at the mean over "
    "the footprint. The plates exchange heat only through the chips. Convection and radiation "
    "enter only through the coefficients below. The stated error is that of the grid; it does "
    "not cover errors in the inputs or in the two-resistor model."
)
_CHIPS = "Chip", "x (mm)", "y (mm)", "Power (W)", "Nominal (°C)", "Worst corner (°C)", "Margin (K)"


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
        summary["transient"] = _transient_record(results.transient)
    if results.beams:
        summary["drift"] = [asdict(condition) for condition in results.beams]
    chips = _chips(signed)
    files = {
        "chips.csv": partial(write_csv, header=[*chips], rows=[*zip(*chips.values(), strict=True)]),
        "thermal.vtu": partial(write_vtu, temperatures=signed.nominal),
    }
    section = _section(results, assumed, verdict)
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
        peak = results.transient.cycle()[1].max()
        yield KeyFigure("Hottest junction, pulsed", peak, "°C", SOURCE)
    for beams in results.beams:
        name = f"Worst sidelobe, {beams.condition}"
        yield KeyFigure(name, beams.sidelobes_db.max(), "dB", beams.source)


def _chips(signed: SignOff) -> dict[str, Any]:
    """The columns of chips.csv."""
    chips = signed.assembly.chips
    return {
        "chip": range(len(chips)),
        "x_mm": (1e3 * chips.centres[:, 0]).round(9) + 0.0,
        "y_mm": (1e3 * chips.centres[:, 1]).round(9) + 0.0,
        "power_w": chips.powers,
        "junction_c": signed.nominal.junctions,
        "error_k": np.full(len(chips), signed.nominal.error),
        "worst_junction_c": np.max([one.junctions for one in signed.corners.values()], axis=0),
        "margin_k": signed.margins,
    }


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


def _transient_record(transient: Transient) -> dict[str, Any]:
    summary = {"source": SOURCE, "settling_time_s": transient.settling_time}
    if transient.pulses:
        _, junctions, error = transient.cycle()
        summary |= {
            "pulsed_peak_c": junctions.max(),
            "pulsed_swing_k": np.ptp(junctions, axis=0).max(),
            "discretization_error_k": error,
        }
    return summary


def _section(results: ThermalResult, assumed: Mapping[str, str], verdict: str) -> Section:
    signed = results.signed
    blocks: list[Block] = [_verdict(signed, verdict), _corners_table(signed), _headroom(signed)]
    blocks += [temperature_maps(signed.nominal), margins_plot(signed), *_accuracy(signed.nominal)]
    if results.transient:
        blocks += [_transient(results.transient), transient_plot(results.transient)]
    if results.beams:
        blocks += _drift(results.beams)
    origins = (("given", results.settings.given), ("ASSUMED", assumed))
    rows = sorted([key, text, origin] for origin, inputs in origins for key, text in inputs.items())
    caption = "Thermal inputs. Those marked ASSUMED are defaults: check them before you sign."
    blocks += [_chips_table(signed), _MODEL, Table(caption, ["Key", "Value", "Origin"], rows)]
    return Section("Thermal sign-off", blocks)


def _verdict(signed: SignOff, verdict: str) -> str:
    corner = signed.hottest_corner
    solved = signed.corners[corner]
    text = (
        f"Sign-off {'passes' if verdict == 'pass' else 'FAILS'}. The hottest junction is on chip "
        f"{solved.junctions.argmax()} in the corner “{corner.name}”: "
        f"{solved.junctions.max():.2f} ± {solved.error:.2g} °C, against a limit of "
        f"{signed.limits.junction:g} °C."
    )
    if np.isfinite(signed.limits.spread):
        widest = max(solved.spread for solved in signed.corners.values())
        text += f" The spread is {widest:.2f} K, against a limit of {signed.limits.spread:g} K."
    return f"{text} The grid's error counts against every margin. Source: {SOURCE}."


def _corners_table(signed: SignOff) -> Table:
    header = ["Corner", "Ambient (°C)", "Power ×", "Cooling ×", "Hottest (°C)", "Spread (K)"]
    rows = []
    for corner, solved in signed.corners.items():
        given = corner.name, solved.solution.assembly.ambient, corner.power, corner.cooling
        found = solved.junctions.max(), np.ptp(solved.junctions), f"{solved.error:.2g}"
        rows.append([*given, *found, signed.limits.junction - solved.hottest])
    return Table("Corners", [*header, "Error (K)", "Margin (K)"], rows)


def _headroom(signed: SignOff) -> str:
    main = signed.assembly.plates[0]
    power = "No power passes in every corner."
    if not signed.assembly.chips.powers.any():
        power = "The chips dissipate nothing."
    elif signed.safe_power_factor is not None:
        power = (
            f"Every corner passes with up to {signed.safe_power_factor:.3f} times the power of "
            f"every chip, which is {signed.safe_power:.3f} W for the strongest."
        )
    cooling = f"At the given power, no cooling of the {main.name}'s far face is enough."
    if signed.least_heat_transfer is not None:
        cooling = (
            f"At the given power, the {main.name}'s far face needs at least "
            f"{signed.least_heat_transfer:,.1f} W/m²K; it has {main.heat_transfer:,.1f}."
        )
    return f"{power} {cooling}"


def _accuracy(solved: Temperatures) -> Iterator[Block]:
    rows = [[f"{level.cells:,}", f"{level.junctions.max():.3f}"] for level in solved.levels]
    rows.append(["Extrapolated", f"{solved.junctions.max():.3f} ± {solved.error:.3f}"])
    caption = f"Grid refinement, nominal: the error is {solved.relative_error:.3%} of the rise"
    yield Table(caption, ["Cells", "Hottest junction (°C)"], rows)
    outflows = solved.solution.outflows()
    paths: list[list[object]] = [
        ["In: chips", solved.solution.assembly.chips.powers.sum()],
        *([f"Out: {name}", heat] for name, heat in outflows.items()),
        ["Out: total", sum(outflows.values())],
    ]
    caption = f"Heat balance, nominal: closed to {solved.imbalance:.0e} on every grid"
    yield Table(caption, ["Path", "Heat (W)"], paths)


def _transient(transient: Transient) -> str:
    text = f"The junctions settle to 1 % in {transient.settling_time:.3g} s."
    if pulses := transient.pulses:
        _, junctions, error = transient.cycle()
        text += (
            f" Pulsed for {100 * pulses.duty:g} % of every {1e3 * pulses.period:g} ms, they peak "
            f"at {junctions.max():.2f} ± {error:.2g} °C and swing by up to "
            f"{np.ptp(junctions, axis=0).max():.2f} K. The verdict is for continuous power."
        )
    return text


def _drift(conditions: Sequence[HotBeams]) -> Iterator[Block]:
    cold = conditions[0]
    yield (
        "The array is taken as calibrated with every chip at the nominal ambient. Each channel's "
        "gain and phase then drift with its chip's junction. What all channels share changes "
        "only the radiated power; their differences change the sidelobes."
    )
    rows = [
        [n, beams.condition, beams.sidelobes_db[n], beams.gains_db[n] - gain]
        for n, gain in enumerate(cold.gains_db)
        for beams in conditions
    ]
    header = ["Beam", "Condition", "Sidelobe (dB)", "Change of EIRP (dB)"]
    yield Table(f"Beams cold and hot. Source: {cold.source}.", header, rows)
    if cold.null_db is not None:
        depths = "; ".join(f"{beams.condition}: {beams.null_db:.1f} dB" for beams in conditions)
        yield f"The shallowest null, {depths}."


def _chips_table(signed: SignOff) -> Table:
    columns = (column for key, column in _chips(signed).items() if key != "error_k")
    caption = "Junctions. The margin is in the worst corner, less the error."
    return Table.of(caption, dict(zip(_CHIPS, columns, strict=True)))
