"""The one evaluation: the delivered design, on the best model at hand, against every limit."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from beamwright.arrays.quantities import to_db
from beamwright.arrays.response import worst_of
from beamwright.codesign.analysis import Analysis, BeamFigures, analyze
from beamwright.codesign.design import UNSIMULATED_PATCH, Design
from beamwright.codesign.phases.stage import BeamTableResult, PhasesResult
from beamwright.codesign.phases.statistics import YieldResult
from beamwright.codesign.positions import judge_layout
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.shaping.stage import ShapingResult, judge_element
from beamwright.codesign.thermal.stage import SOURCE, ThermalResult
from beamwright.codesign.validation import main_lobe_warnings, validate
from beamwright.codesign.verdict import Bound, Judged, Requirement
from beamwright.codesign.verification import VerificationResult
from beamwright.elements.printed import PrintedElement
from beamwright.errors import InputError

_NOTABLE_SQUINT_DB = 1.0
_BLIND_REFLECTION_DB = -6.0
_STAGES = {"shaping", "tiling", "fullwave", "phases", "verification"}
_IN_TABLE = " in the beam table"


@dataclass(frozen=True, eq=False)
class Evaluation(Judged):
    """The verdict on a design, with the figures behind it.

    Args:
        requirements: Every limit, each met, missed or not checked, and any failed self-check.
        warnings: What to know before building, from the evaluation and from each stage.
        analysis: The figures of each beam at each frequency; None if there are no beams.

    Example:
        >>> evaluation = bw.evaluate(bw.Design(28e9), bw.Requirements(max_junction_c=105))
        >>> evaluation.verdict, evaluation.passed
        ('not checked', False)
    """

    requirements: tuple[Requirement, ...]
    warnings: tuple[str, ...] = ()
    analysis: Analysis | None = field(default=None, repr=False)


def evaluate(
    design: Design, requirements: Requirements, skipped: Collection[str] = ()
) -> Evaluation:
    """Measure a design as it is delivered, and judge it against every limit.

    Beams are measured across the band: on the verification mesh if `verify` has run, and else on
    `design.model`. A limit that nothing at hand can measure is not checked, and does not pass.

    Args:
        design: The design, after whichever stages.
        requirements: The limits.
        skipped: The stages that are planned but have not run, of "shaping", "tiling", "fullwave",
            "phases" and "verification". The limits that they would decide are not checked.

    Returns:
        Each limit with the worst value reached, its source and where it occurs, and the verdict.

    Example:
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.25, 0.25))
        >>> design = bw.Design(30e9, layout=bw.lattice((8, 1), (5e-3, 5e-3)), beams=beams)
        >>> (mask,) = bw.evaluate(design, bw.Requirements(max_sidelobe_db=-20)).requirements
        >>> print(f"{mask.value:.1f} dB, {mask.note}: met is {mask.met}")
        -12.8 dB, beam 0 at 30 GHz: met is False
    """
    if unknown := set(skipped) - _STAGES:
        raise InputError(f"There is no stage {unknown.pop()!r}. Give any of {sorted(_STAGES)}.")
    validate(design)
    analysis = analyze(design) if design.beams and design.layout else None
    figures = analysis.beams if analysis else ()
    levels = [*_levels(design, requirements, [*figures, *_in_sector(design, analysis)])]
    losses = [*_losses(design, requirements, figures)]
    if table := design.result(BeamTableResult):
        levels += _levels(design, requirements, table.figures, _IN_TABLE)
        losses += _losses(design, requirements, table.figures, _IN_TABLE)
    awaited = {"shaping", "fullwave", *(() if design.weights else ("tiling", "phases"))}
    judged = (
        *(_deferred(one, skipped, awaited) for one in levels),
        *(_deferred(one, skipped, awaited | {"phases"}) for one in losses),
        *_controls(design, requirements, skipped),
        *_yield(design, requirements),
        *_element(design, requirements),
        *_temperatures(design, requirements),
        *judge_layout(design, requirements.layout),
        *_failed_checks(design),
    )
    warnings = [*_warnings(design, figures), *(w for r in design.results for w in r.warnings)]
    if table:
        warnings += _blindness(table.figures, "beams of the table")
    return Evaluation(judged, tuple(warnings), analysis)


def _unchecked(name: str, bound: Bound, limit: float, unit: str, why: str) -> Requirement:
    return Requirement(name, math.nan, bound, limit, unit, "none", why)


def _deferred(item: Requirement, skipped: Collection[str], awaited: set[str]) -> Requirement:
    """A finer mesh or the real phase shifters can take a pass away, but excuse no miss."""
    stages = sorted((awaited | ({"verification", "phases"} if item.met else set())) & set(skipped))
    why = f"the {' and '.join(stages)} stage did not run"
    return _unchecked(item.name, item.bound, item.limit, item.unit, why) if stages else item


def _worst(
    name: str,
    figures: Sequence[BeamFigures],
    figure: Callable[[BeamFigures], float],
    limit: float | None,
    bound: Bound = "at most",
    unit: str = "dB",
    verified: bool = True,
) -> Iterator[Requirement]:
    if limit is None:
        return
    values = np.array([figure(beam) for beam in figures], float)
    if not len(values) or np.isnan(values).any():
        yield _unchecked(name, bound, limit, unit, "no beam of the design has this figure")
        return
    worst = int(values.argmax() if bound == "at most" else values.argmin())
    beam = figures[worst]
    source = beam.source if verified else beam.patterns.source
    missed = values > limit if bound == "at most" else values < limit
    frequencies = {figures[n].frequency for n in np.flatnonzero(missed).tolist()}
    listed = ", ".join(f"{other / 1e9:.6g}" for other in sorted(frequencies - {beam.frequency}))
    place = beam.place + f"; also missed at {listed} GHz" * bool(listed)
    yield Requirement(name, float(values[worst]), bound, limit, unit, source, place)


def _in_sector(design: Design, analysis: Analysis | None) -> Iterator[BeamFigures]:
    """What has been measured of a sector's other beams, for which its limits hold as well."""
    verified = design.result(VerificationResult)
    if analysis and design.beams and design.beams.sector:
        yield from analysis.scanned
        if between := verified and verified.subjects.get("between_beams"):
            yield from (replace(beam, number=-1) for beam in between.figures)


def _levels(
    design: Design, limits: Requirements, figures: Sequence[BeamFigures], suffix: str = ""
) -> Iterator[Requirement]:
    name = "Worst sidelobe" + suffix
    if not (suffix or design.response) and design.result(PhasesResult) is not None:
        name = "Worst sidelobe with phases set"
    elif not suffix and design.tiled:
        name = "Sidelobe mask"
    yield from _worst(name, figures, lambda beam: beam.sidelobe_db, limits.max_sidelobe_db)
    nulled = [beam for beam in figures if beam.beams.nulls]
    depth = limits.null_depth_db
    yield from _worst("Shallowest null" + suffix, nulled, lambda beam: beam.null_depth_db, depth)


def _losses(
    design: Design, limits: Requirements, figures: Sequence[BeamFigures], suffix: str = ""
) -> Iterator[Requirement]:
    name, most = "Gain loss" + suffix, limits.max_gain_loss_db
    yield from _worst(name, figures, lambda beam: beam.gain_loss_db, most, verified=False)
    name, most = "Taper efficiency loss" + suffix, limits.max_loss_db
    yield from _worst(name, figures, lambda b: -float(to_db(b.efficiency)), most, verified=False)
    name, most = "Imbalance between beams" + suffix, limits.max_imbalance_db
    yield from _worst(name, figures, lambda beam: beam.imbalance_db, most)
    phases, floor = design.result(PhasesResult), limits.min_efficiency
    if floor is None and phases and not suffix:
        floor = phases.min_efficiency
    name, least = "Taper efficiency" + suffix, floor and round(100 * floor, 7)
    judge = partial(_worst, bound="at least", unit="%", verified=False)
    yield from judge(name, figures, lambda beam: round(100 * beam.efficiency, 7), least)


def _controls(
    design: Design, limits: Requirements, skipped: Collection[str]
) -> Iterator[Requirement]:
    """Elements share a control if they are of one tile, and have the same weight in every beam."""
    if (most := limits.max_clusters) is None:
        return
    if "tiling" in skipped or design.layout is None:
        yield _unchecked("Controls", "at most", most, "", "the tiling stage did not run")
        return
    count = len(design.ports)
    if design.tiled:
        waves = design.excitation.values.reshape(-1, count).round(9)
        count = len({*zip(design.ports.clusters.tolist(), *waves.tolist(), strict=True)})
    yield Requirement("Controls", count, "at most", most, "", "tiling")


def _yield(design: Design, limits: Requirements) -> Iterator[Requirement]:
    if limits.min_yield is None:
        return
    drawn, floor = design.result(YieldResult), 100 * limits.min_yield
    if drawn and (passing := drawn.passing(limits)) is not None:
        share = 100 * float(passing.mean())
        yield Requirement("Yield", share, "at least", floor, "%", drawn.source)
    else:
        yield _unchecked("Yield", "at least", floor, "%", "no builds were drawn against a level")


def _element(design: Design, limits: Requirements) -> Iterator[Requirement]:
    if limits.element is None:
        return
    shaped, goals = design.result(ShapingResult), limits.element.goals
    if shaped and not isinstance(shaped.verified, str):
        yield from judge_element(goals, shaped.best.response.curves, shaped.best.source).values()
        return
    why = "its run on the verification mesh failed" if shaped else "the shaping stage did not run"
    yield from (replace(item, note=why) for item in judge_element(goals, None, "none").values())


def _temperatures(design: Design, limits: Requirements) -> Iterator[Requirement]:
    thermal, source = design.result(ThermalResult), f"{SOURCE}, grid error added"
    hottest, spread = limits.max_junction_c, limits.max_spread_k
    if thermal is None:
        stated = (("Hottest junction", hottest, "°C"), ("Spread between junctions", spread, "K"))
        for name, limit, unit in stated:
            if limit is not None:
                yield _unchecked(name, "at most", limit, unit, "the thermal stage did not run")
        return
    for corner, solved in thermal.signed.corners.items():
        if hottest is not None:
            name = f"Hottest junction ({corner.name}, chip {solved.junctions.argmax()})"
            yield Requirement(name, solved.hottest, "at most", hottest, "°C", source)
        if spread is not None:
            name = f"Spread between junctions ({corner.name})"
            yield Requirement(name, solved.spread, "at most", spread, "K", source)


def _failed_checks(design: Design) -> Iterator[Requirement]:
    """A design does not pass on a simulation that failed a check."""
    checks = [check for result in design.results for check in result.checks]
    for check in worst_of([*checks, *(design.response.checks if design.response else ())]):
        if not check.passed:
            name = f"Self-check: {check.name}"
            yield Requirement(name, check.value, "at most", check.limit, check.unit, "openEMS")


def _warnings(design: Design, figures: Sequence[BeamFigures]) -> Iterator[str]:
    yield from getattr(design.element, "warnings", ())
    if not figures or design.beams is None:
        return
    yield from main_lobe_warnings(design, max(figures, key=lambda beam: beam.sidelobe_db).number)
    # A coordinate that is left out is 0. That is usual for a scan in azimuth, but not for one in θ.
    cone = sector if (sector := design.beams.sector) and sector.chart == "theta-phi" else None
    for key, window in {"sidelobe_region": design.beams.window, "sector": cone}.items():
        if window and design.placed.line_axis is None and not np.ptp(window.bounds, axis=0).all():
            yield f"beams.{key} is a single cut. To check an area, give both coordinates a range."
    yield from _blindness(figures, "beams")
    is_patch = isinstance(design.element, PrintedElement) or design.element is UNSIMULATED_PATCH
    if is_patch and not design.response:
        yield (
            "The element was not simulated, so a cos θ pattern with no mutual coupling stands for "
            "it. Run the full-wave stage before you build."
        )
    if len(design.excitation.frequencies) > 1:
        yield (
            "The weights differ from frequency to frequency, so the levels hold only if each "
            "frequency gets its own. The phases stage finds one set that serves the band."
        )
    elif design.band:
        kept = to_db([b.efficiency for b in figures]).reshape(-1, len(design.beams.groups()))
        if (squint := np.ptp(kept, axis=0).max()) > _NOTABLE_SQUINT_DB:
            yield f"Squint costs up to {squint:.1f} dB of gain, which no limit on gain loss counts."
    if design.beams.sector and not analyze(design).scan and not design.result(BeamTableResult):
        yield (
            f"Weights were set for {len(design.beams)} beams of the sector, and only those are "
            "checked. Add phases.table for beams that cover it."
        )


def _blindness(figures: Sequence[BeamFigures], what: str) -> Iterator[str]:
    blind = [beam for beam in figures if beam.active_reflection_db > _BLIND_REFLECTION_DB]
    if blind:
        worst = max(blind, key=lambda beam: beam.active_reflection_db)
        count, total = (len({beam.number for beam in some}) for some in (blind, figures))
        u, v = worst.beams.directions[0, :2].round(3) + 0.0
        yield (
            f"Possible scan blindness: {count} of {total} {what} have an active reflection above "
            f"{_BLIND_REFLECTION_DB:g} dB. The worst is {worst.active_reflection_db:.1f} dB, in "
            f"{worst.place}, toward u = {u:g}, v = {v:g} ({worst.patterns.source}). Check the "
            "element's match and the amplifiers' load there, or narrow the scan range."
        )
