"""The thermal stage: the chips' temperatures in every corner, and the beams cold and hot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from beamwright.arrays.beams import Weights
from beamwright.arrays.quantities import Floats, Ints, to_db, total_power
from beamwright.codesign.analysis import measure
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.thermal.assembly import ThermalSettings, assemble, limits_of
from beamwright.execution.context import Context
from beamwright.thermal.refinement import check_solvable
from beamwright.thermal.signoff import SignOff, sign_off
from beamwright.thermal.stack import check_cooled
from beamwright.thermal.transient import Transient, solve_transient

SOURCE = "3D finite differences"
_LEAST_USUAL_AMBIENT_C = -100


@dataclass(frozen=True, eq=False)
class HotBeams:
    """The levels of each beam in one condition, at their worst over the band."""

    condition: str
    sidelobes_db: Floats
    gains_db: Floats  # realized gain, with the drift of the amplifiers' gain
    null_db: float | None  # the shallowest
    source: str


@dataclass(frozen=True, eq=False)
class ThermalResult(StageResult):
    needs_weights = True

    settings: ThermalSettings
    signed: SignOff
    transient: Transient | None
    beams: Sequence[HotBeams]  # cold first


def solve_thermal(
    design: Design,
    requirements: Requirements,
    settings: ThermalSettings,
    context: Context | None = None,
) -> Design:
    """Solve for the junction temperatures of the design's chips, in every corner.

    Args:
        design: Its clusters or tiles get a chip each, unless `settings.placed` lists the chips.
        requirements: The margins and the safe power refer to its limits on temperatures.
        settings: The chips, the plates and the corners.
        context: The progress display; by default there is none.

    Returns:
        The design with a `ThermalResult`, whose temperatures `evaluate` judges.

    Example:
        >>> base = bw.Plate("heatsink", (0.03, 0.03), (bw.Layer(0.003, 170, 170),), 500)
        >>> chips = bw.ThermalSettings((base,), (3e-3, 3e-3), chip_power=2.0, tolerance=0.02)
        >>> design = bw.Design(28e9, layout=bw.lattice((4, 4), (5e-3, 5e-3)))
        >>> limits = bw.Requirements(max_junction_c=85)
        >>> (hottest,) = bw.evaluate(bw.solve_thermal(design, limits, chips), limits).requirements
        >>> round(hottest.value), hottest.met
        (45, True)
    """
    assembly, feeds = assemble(design, settings)
    progress, corners = (context or Context()).progress, settings.corners
    with progress.task("Thermal sign-off", len(corners) + 3) as advance:
        signed = sign_off(assembly, limits_of(requirements), corners, settings.tolerance, advance)
        transient = None
        if settings.transient:
            transient = solve_transient(assembly, settings.pulses, settings.duration)
        has_beams = feeds is not None and design.beams is not None
        beams = [*_hot_beams(design, settings, signed, feeds)] if has_beams else []  # type: ignore[arg-type]
        advance()
    warnings = [*_warnings(signed, beams, requirements, settings.tolerance)]
    return design.adding(ThermalResult(settings, signed, transient, beams, warnings=warnings))


def check(design: Design, settings: ThermalSettings) -> list[str]:
    """Refuse what cannot be solved, and say what the rest will cost."""
    check_cooled(settings.plates)
    conditions = f"{len(settings.corners) + 1} condition{'s' if settings.corners else ''}"
    if (design.result(Placed) or design.tiled) and not settings.placed:
        return [f"Thermal: {conditions}, each a matter of seconds."]
    assembly = assemble(design, settings)[0]
    cells = check_solvable(assembly)
    return [f"Thermal: {len(assembly.chips)} chips in {conditions}, on {cells:,} cells or more."]


def _hot_beams(
    design: Design, settings: ThermalSettings, signed: SignOff, feeds: Ints
) -> Iterator[HotBeams]:
    """Cold, then nominal, then in the corner where the chips differ most if that is another."""
    uneven = max(signed.corners, key=lambda corner: signed.corners[corner].spread)
    warmings = {"cold": np.zeros(len(feeds))} | {
        f"hot ({corner.name})": signed.corners[corner].junctions[feeds] - signed.assembly.ambient
        for corner in (next(iter(signed.corners)), uneven)
    }
    cold = design.excitation
    for name, warming in warmings.items():
        # The drift of gain is in dB of power, and a weight is a field.
        gain = 10 ** (settings.gain_drift * warming / 20)
        drift = gain * np.exp(1j * settings.phase_drift * warming)
        hot = Weights(cold.frequencies, cold.values * np.repeat(drift, design.ports.ports))
        figures = measure(design, hot)
        # Gains are for unit power, so the amplifiers' own droop is added to them.
        droops = to_db(total_power(hot.values) / total_power(cold.values)).min(axis=1)
        levels = [(beam.sidelobe_db, beam.levels.gain_dbi, beam.null_depth_db) for beam in figures]
        sidelobes, gains, nulls = np.reshape(levels, (-1, len(droops), 3)).T
        null = float(nulls.max()) if np.isfinite(nulls).all() else None
        worst = sidelobes.max(axis=1), gains.min(axis=1) + droops
        yield HotBeams(name, *worst, null, figures[0].source)


def _warnings(
    signed: SignOff, beams: Sequence[HotBeams], limits: Requirements, tolerance: float
) -> Iterator[str]:
    worst = max(solved.relative_error for solved in signed.corners.values())
    if worst > tolerance:
        yield (
            f"thermal.tolerance: the largest grid leaves an error of {100 * worst:.2g} % of the "
            f"rise, above the {100 * tolerance:.2g} % asked for. It counts against the margin."
        )
    if not signed.assembly.chips.powers.any():
        yield "The chips dissipate nothing, so they are at the ambient. Give their power."
    if (ambient := signed.assembly.ambient) < _LEAST_USUAL_AMBIENT_C:
        yield f"thermal.ambient is {ambient:.0f} °C. Check that its unit is degC and not K."
    if not any(plate.junction_resistance for plate in signed.assembly.plates):
        yield "The packages have no junction resistance, so a real chip's junction will be hotter."
    for cold, hot in product(beams[:1], beams[1:]):
        sidelobes = limits.max_sidelobe_db, cold.sidelobes_db.max(), hot.sidelobes_db.max()
        nulls = limits.null_depth_db, cold.null_db, hot.null_db
        for key, (limit, before, after) in {"max_sidelobe": sidelobes, "null_depth": nulls}.items():
            if limit is not None and before is not None and before <= limit < (after or 0):
                yield (
                    f"beams.{key} holds cold but not {hot.condition}: {after:.2f} dB against "
                    f"{limit:.2f} dB. Calibrate the array warm, or set thermal.max_spread."
                )
