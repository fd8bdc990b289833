"""Thermal sign-off of the chips, and heat as a constraint of the layout."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from beamwright.arrays.quantities import Ints
from beamwright.campaign import Campaign
from beamwright.campaign.tables.thermal import TransientTable
from beamwright.codesign.verdict import Requirement
from beamwright.execution.context import Context
from beamwright.files.vtu import write_vtu
from beamwright.flows.design import Design, Finding
from beamwright.flows.sources import start_design
from beamwright.flows.stages.thermal.drift import measure_hot_beams
from beamwright.flows.stages.thermal.inputs import list_inputs
from beamwright.flows.stages.thermal.model import (
    assemble,
    corners_of,
    limits_of,
    plates_of,
    thermal_table,
)
from beamwright.flows.stages.thermal.placement import check_room, heat_constraints
from beamwright.flows.stages.thermal.record import summarize, write_chips
from beamwright.reports.blocks import KeyFigure
from beamwright.reports.thermal_section import SOURCE, HotBeams, ThermalResults, thermal_section
from beamwright.thermal.checks import check_cooled
from beamwright.thermal.refinement import check_solvable
from beamwright.thermal.signoff import SignOff, sign_off
from beamwright.thermal.stack import Assembly
from beamwright.thermal.transient import Pulses, Transient, solve_transient

__all__ = ["check", "heat_constraints", "run"]


def check(campaign: Campaign) -> list[str]:
    table = thermal_table(campaign)
    check_cooled(plates_of(campaign, around=np.ones(2)))
    check_room(campaign)
    conditions = f"{len(table.corners) + 1} condition{'s' if table.corners else ''}"
    still_to_place = campaign.layout or campaign.tiling or campaign.shaping
    if still_to_place and not table.chips.placed:
        return [f"Thermal: {conditions}, each a matter of seconds."]
    assembly = assemble(start_design(campaign))[0]
    cells = check_solvable(assembly)
    return [f"Thermal: {len(assembly.chips)} chips in {conditions}, on {cells:,} cells or more."]


def run(design: Design, context: Context) -> Design:
    campaign = design.campaign
    table, (assembly, feeds) = thermal_table(campaign), assemble(design)
    with context.progress.task("Thermal sign-off", len(table.corners) + 3) as advance:
        signed = sign_off(assembly, limits_of(table), corners_of(table), table.tolerance, advance)
        transient = _transient(assembly, table.transient) if table.transient else None
        beams = _hot_beams(design, signed, feeds)
        advance()
    inputs = list_inputs(campaign, assembly, bool(beams))
    results = ThermalResults(signed, transient, beams, inputs)
    files = {
        "chips.csv": partial(write_chips, signed=signed),
        "thermal.vtu": partial(write_vtu, temperatures=signed.nominal),
    }
    return design.adding(
        Finding(
            "thermal",
            summarize(results),
            [thermal_section(results)],
            [*_figures(results)],
            [*_requirements(signed)],
            [*_warnings(results, campaign)],
            files,
        )
    )


def _transient(assembly: Assembly, table: TransientTable) -> Transient:
    pulses = Pulses(table.period, table.duty) if table.period and table.duty else None
    return solve_transient(assembly, pulses, table.duration)


def _hot_beams(design: Design, signed: SignOff, feeds: Ints | None) -> list[HotBeams]:
    """Cold, then nominal, then in the corner where the chips differ most if that is another."""
    campaign = design.campaign
    if feeds is None or campaign.beams is None:
        return []
    nominal = next(iter(signed.corners))
    uneven = max(signed.corners, key=lambda corner: signed.corners[corner].spread)
    warmings = {"cold": np.zeros(len(feeds))} | {
        f"hot ({corner.name})": signed.corners[corner].junctions[feeds] - signed.assembly.ambient
        for corner in (nominal, uneven)
    }
    drift = thermal_table(campaign).drift
    return measure_hot_beams(design, campaign.beams.beams(), drift, warmings)


def _requirements(signed: SignOff) -> Iterator[Requirement]:
    limits, source = signed.limits, f"{SOURCE}, grid error added"
    for corner, solved in signed.corners.items():
        name = f"Hottest junction ({corner.name}, chip {solved.junctions.argmax()})"
        yield Requirement(name, solved.hottest, "at most", limits.junction, "°C", source)
        if math.isfinite(limits.spread):
            name = f"Spread between junctions ({corner.name})"
            yield Requirement(name, solved.spread, "at most", limits.spread, "K", source)


def _figures(results: ThermalResults) -> Iterator[KeyFigure]:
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


def _warnings(results: ThermalResults, campaign: Campaign) -> Iterator[str]:
    tolerance = thermal_table(campaign).tolerance
    worst = max(solved.relative_error for solved in results.signed.corners.values())
    if worst > tolerance:
        yield (
            f"thermal.tolerance: the largest grid leaves an error of {100 * worst:.2g} % of the "
            f"rise, above the {100 * tolerance:.2g} % asked for. It counts against the margin."
        )
    if results.beams and campaign.beams:
        cold, *hot = results.beams
        mask, depth = campaign.beams.max_sidelobe, campaign.beams.null_depth
        for beams in hot:
            for key, limit, before, after in (
                ("max_sidelobe", mask, cold.sidelobes_db.max(), beams.sidelobes_db.max()),
                ("null_depth", depth, cold.null_db, beams.null_db),
            ):
                if limit is not None and before is not None and before <= limit < (after or 0):
                    yield (
                        f"beams.{key} holds cold but not {beams.condition}: {after:.2f} dB against "
                        f"{limit:.2f} dB. Calibrate the array warm, or set thermal.max_spread."
                    )
