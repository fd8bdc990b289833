"""The thermal sign-off in the report."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from beamwright.codesign.thermal.stage import SOURCE, HotBeams, ThermalResult
from beamwright.reports.blocks import Block, Section, Table
from beamwright.reports.thermal_plots import margins_plot, temperature_maps, transient_plot
from beamwright.thermal.refinement import Temperatures
from beamwright.thermal.signoff import SignOff
from beamwright.thermal.transient import Transient

_MODEL = (
    "Conduction is solved in three dimensions with constant properties. Each chip is a "
    "two-resistor model: its heat crosses its footprint evenly, and its case is at the mean over "
    "the footprint. The plates exchange heat only through the chips. Convection and radiation "
    "enter only through the coefficients below. The stated error is that of the grid; it does "
    "not cover errors in the inputs or in the two-resistor model."
)


def thermal_section(results: ThermalResult, assumed: Mapping[str, str], verdict: str) -> Section:
    signed = results.signed
    blocks: list[Block] = [
        _verdict(signed, verdict),
        _corners_table(signed),
        _headroom(signed),
        temperature_maps(signed.nominal),
        margins_plot(signed),
        *_accuracy(signed.nominal),
    ]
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
        text += (
            f" The junctions differ by {widest:.2f} K at most, against a limit of "
            f"{signed.limits.spread:g} K."
        )
    return f"{text} The grid's error counts against every margin. Source: {SOURCE}."


def _corners_table(signed: SignOff) -> Table:
    header = ["Corner", "Ambient (°C)", "Power ×", "Cooling ×", "Hottest (°C)", "Spread (K)"]
    rows = [
        [
            *(corner.name, solved.solution.assembly.ambient, corner.power, corner.cooling),
            *(solved.junctions.max(), np.ptp(solved.junctions), f"{solved.error:.2g}"),
            signed.limits.junction - solved.hottest,
        ]
        for corner, solved in signed.corners.items()
    ]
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
    yield Table(
        f"Grid refinement, nominal: the error is {100 * solved.relative_error:.2g} % of the rise",
        ["Cells", "Hottest junction (°C)"],
        rows,
    )
    outflows = solved.solution.outflows()
    yield Table(
        f"Heat balance, nominal: closed to {solved.imbalance:.0e} on every grid",
        ["Path", "Heat (W)"],
        [
            ["In: chips", solved.solution.assembly.chips.powers.sum()],
            *([f"Out: {name}", heat] for name, heat in outflows.items()),
            ["Out: total", sum(outflows.values())],
        ],
    )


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
    chips = signed.assembly.chips
    columns = {
        "x (mm)": (1e3 * chips.centres[:, 0]).round(6) + 0.0,
        "y (mm)": (1e3 * chips.centres[:, 1]).round(6) + 0.0,
        "Power (W)": chips.powers,
        "Nominal (°C)": signed.nominal.junctions,
        "Worst corner (°C)": signed.worst_junctions,
        "Margin (K)": signed.margins,
    }
    rows = [[n, *values] for n, values in enumerate(zip(*columns.values(), strict=True))]
    return Table(
        "Junctions. The margin is in the worst corner, less the error.", ["Chip", *columns], rows
    )
