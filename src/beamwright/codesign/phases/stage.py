"""The phases stage: set each beam's phases, then tabulate, tolerance and load the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.beams import Beams
from beamwright.arrays.patterns import ArrayPatterns, IdenticalElements
from beamwright.arrays.peaks import sampling_step
from beamwright.arrays.quantities import Complexes
from beamwright.codesign.analysis import DESIGN_STEPS, BeamFigures, measure, patterns_over_band
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.fullwave.ports import unsnapped
from beamwright.codesign.phases import problems
from beamwright.codesign.phases.problems import Job, PhaseSettings, as_weights, solve
from beamwright.codesign.phases.statistics import draw_yield, serve_users
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.validation import validate
from beamwright.errors import InputError, naming, required
from beamwright.execution.context import Context
from beamwright.optimizers.phases.problem import check_nulls, symmetric_moves
from beamwright.optimizers.phases.synthesis import PhaseSearch, PhaseSolution
from beamwright.optimizers.socp import require_solver

_MOST_FIELD_VALUES = 1e8
_MOST_ELEMENTS = {"minimax": 2500, "single-coordinate": 8000}


@dataclass(frozen=True, eq=False)
class PhasesResult(StageResult):
    needs_weights = True

    settings: PhaseSettings
    models: Sequence[ArrayPatterns]  # on all of which the phases hold
    figures: Sequence[BeamFigures]
    compared: Mapping[str, Sequence[BeamFigures]]  # other weights on the same patterns
    min_efficiency: float | None  # the floor that was kept where the requirements set none


@dataclass(frozen=True, eq=False)
class BeamTableResult(StageResult):
    needs_weights = True

    settings: PhaseSettings
    figures: Sequence[BeamFigures]
    rounded: Sequence[BeamFigures]  # of continuous phases, merely rounded to the shifters' grid


def optimize_phases(
    design: Design,
    requirements: Requirements,
    settings: PhaseSettings = PhaseSettings(),
    context: Context | None = None,
) -> Design:
    """Set one phase for each port and beam, for the lowest worst sidelobe over the band.

    The phases are found on `design.model`, by a multistart quasi-Newton search and SOCP steps.
    The amplitudes stay those of the taper or the tiles, and a tile shares one phase.

    Args:
        design: Its layout, patterns, beams and band.
        requirements: Its limits on nulls, gain loss, taper efficiency and imbalance are kept.
        settings: The method, the phase shifters, and any beam table, yield or SINR to study.
        context: The cores and the progress display; by default all cores, in silence.

    Returns:
        The design with its `weights`.

    Example:
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.18, 0.18))
        >>> design = bw.Design(30e9, layout=bw.lattice((12, 1), (5e-3, 5e-3)), beams=beams)
        >>> limits = bw.Requirements(max_sidelobe_db=-14, max_gain_loss_db=1.0)
        >>> bw.evaluate(design, limits).passed
        False
        >>> quick = bw.PhaseSettings(search=bw.PhaseSearch(effort=0.02))
        >>> bw.evaluate(bw.optimize_phases(design, limits, quick), limits).passed
        True
    """
    context, centre = context or Context(), design.model.at(design.frequency)
    check(design, requirements, settings)
    band = [one for one in patterns_over_band(design, DESIGN_STEPS) if one is not centre]
    models = (centre, *unsnapped(design, context), *band)
    jobs = problems.jobs_of(design, requirements, settings, models)
    solutions = solve(jobs, settings, context, "Setting phases")
    weights = as_weights(design, [solution.weights for solution in solutions])
    ways = dict(_other_ways(design, settings, jobs, context))
    for way in ("continuous", "rounded") if settings.bits else ():
        ways[way] = [getattr(solution, way) for solution in solutions]
    sets = [job.problem.beams for job in jobs]
    compared = {key: measure(design, as_weights(design, ways[key]), sets, True) for key in ways}
    floor = min(job.problem.min_efficiency for job in jobs) * (settings.method == "minimax")
    floor *= requirements.max_loss_db is None  # that limit is judged under its own name
    figures, warnings = measure(design, weights, sets, True), [*_cautions(design, jobs)]
    result = PhasesResult(settings, models, figures, compared, floor or None, warnings=warnings)
    design = design.with_weights(weights).adding(result)
    if settings.tolerances:
        design = design.adding(draw_yield(figures, settings.tolerances, settings, context))
    if settings.table is not None:
        jobs = problems.table_jobs(jobs, solutions, settings.table)
        solutions = solve(jobs, settings, context, "Filling the beam table")
        design = design.adding(_table(design, settings, jobs, solutions))
    if settings.users is not None:
        design = design.adding(serve_users(design, settings, jobs, solutions))
    return design


def _other_ways(
    design: Design, settings: PhaseSettings, jobs: Sequence[Job], context: Context
) -> Iterator[tuple[str, list[Complexes]]]:
    """Weights to compare with."""
    each = [job.problem for job in jobs]
    yield "progressive", [one.amplitudes * np.exp(1j * one.progressive_phases) for one in each]
    if not isinstance(jobs[0].problem.models[0], IdenticalElements):
        frequencies = dict.fromkeys([design.frequency, *design.frequencies])
        models = [design.uncoupled(frequency) for frequency in frequencies]
        # Earlier weights may know of the coupling already, so they are no start.
        blind = [Job(replace(job.problem, models=models), job.search) for job in jobs]
        found = solve(blind, settings, context, "Setting phases without coupling, to compare")
        yield "uncoupled", [solution.weights for solution in found]


def _table(
    design: Design, settings: PhaseSettings, jobs: Sequence[Job], solutions: Sequence[PhaseSolution]
) -> BeamTableResult:
    sets, warnings = [job.problem.beams for job in jobs], []
    figures = measure(design, as_weights(design, [one.weights for one in solutions]), sets, True)
    rounded = as_weights(design, [one.rounded for one in solutions])
    nulls = len(design.beams.nulls) if design.beams else 0
    if bare := [str(n) for n, beams in enumerate(sets) if len(beams.nulls) < nulls]:
        warnings.append(
            f"Beams {', '.join(bare)} of the table have a null inside their main lobe "
            "and are formed without it. Do not use them while that null is needed."
        )
    compared = measure(design, rounded, sets, True) if settings.bits else []
    return BeamTableResult(settings, figures, compared, warnings=warnings)


def _cautions(design: Design, jobs: Sequence[Job]) -> Iterator[str]:
    if not all(job.problem.steers_progressively for job in jobs):
        yield (
            "Progressive phases lose over 3 dB on these elements, which are rotated or fed with "
            "different phases. Gain loss, efficiency and the figures for progressive phases refer "
            "to phases that bring the elements' fields into step."
        )
    if design.weights and len(design.weights.frequencies) > 1:
        yield (
            "One set of phases now serves the band, in place of the weights that were found for "
            "each frequency. Remove [phases] to keep those in weights.csv."
        )


def check(design: Design, requirements: Requirements, settings: PhaseSettings) -> list[str]:
    """Refuse what cannot run, and say what the rest will cost."""
    beams = required(design.beams, "beams")
    check_nulls(beams)
    _check_settings(design, settings, beams)
    _check_array(design, requirements, settings, beams)
    validate(design)
    costs = [
        f"Phases: {len(beams.groups())} set(s) of weights. On one core each takes seconds for tens "
        "of elements, and a minute for 300."
    ]
    if settings.table is not None:
        costs.append(f"Beam table: {len(settings.table)} beams, each in about half that time.")
    if settings.tolerances:
        if requirements.min_yield and requirements.max_sidelobe_db is None and not beams.nulls:
            raise InputError(
                "phases.tolerances.min_yield: there is no level for a build to meet. "
                "Add `max_sidelobe` or `nulls` to [beams]."
            )
        costs.append(f"Yield: {settings.builds} builds of each beam.")
    if settings.users is not None:
        costs.append(f"SINR: {len(settings.users)} drops of {settings.users.shape[1]} users.")
    return costs


def _check_settings(design: Design, settings: PhaseSettings, beams: Beams) -> None:
    if settings.search.solver != PhaseSearch().solver:  # the default comes with the package
        require_solver(settings.search.solver)
    if settings.cost_weights and len(settings.cost_weights.beams) != (n := len(beams.groups()[0])):
        raise InputError(f"phases.weights.beams: give {n}, one for each beam formed at once.")
    for key in ("table", "users"):
        if beams.simultaneous and len(beams) > 1 and getattr(settings, key) is not None:
            raise InputError(f"phases.{key}: this steers one beam at a time. Drop `simultaneous`.")
    if np.count_nonzero(design.port_weights or ()) > 1:
        raise InputError(
            "port_weights: the phases would be set port by port, and undo the polarization. Drive "
            "one port of each element, or keep progressive phases."
        )
    if design.tiled and (settings.symmetry != "none" or settings.method != "minimax"):
        raise InputError(
            "phases: the elements of a tile share a phase shifter, which `symmetry` and the "
            "single-coordinate method do not allow for. Remove that key, or [tiling]."
        )


def _check_array(
    design: Design, requirements: Requirements, settings: PhaseSettings, beams: Beams
) -> None:
    layout, is_minimax = design.placed, settings.method == "minimax"
    if len(layout) < 2:
        raise InputError("array: one element has no phases to set. Give at least two.")
    size = layout.electrical_size(design.frequency)
    sides = np.ptp(beams.sidelobe_window(layout).bounds, axis=0)
    cells = np.prod(sides / (2 * sampling_step(size)) + 1)
    too_wide = is_minimax and cells * len(layout) > _MOST_FIELD_VALUES
    if too_wide or len(layout) > _MOST_ELEMENTS[settings.method]:
        closed_form = ', or use method = "single-coordinate"' * is_minimax
        raise InputError(
            f"phases: {len(layout)} elements across {size - 1:.0f} wavelengths need too much "
            f"memory. Make the array smaller{closed_form}."
        )
    amplitudes = np.abs(design.feed)
    most = amplitudes.sum() ** 2 / (len(layout) * amplitudes @ amplitudes)
    if (requirements.min_efficiency or 0) > most + 1e-9:
        raise InputError(
            f"phases.min_efficiency: the taper alone leaves {most:.3f}, and phases cannot add to "
            "that. Ask for less, or use a gentler taper."
        )
    with naming("phases.symmetry"):
        symmetric_moves(design.ports, design.frequency, settings.symmetry)
