"""The figures of each set of weights, and the limits that they must keep."""

from collections.abc import Iterator, Sequence

import numpy as np

from beamwright.arrays.beams import steering_weights, unit_power
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.levels import measure_fields
from beamwright.arrays.quantities import Complexes, to_db, total_power
from beamwright.arrays.scattering import active_reflection
from beamwright.campaign.tables.root import required
from beamwright.codesign.verdict import Requirement
from beamwright.flows.design import Design
from beamwright.flows.stages.phases.setting import Job, settings
from beamwright.optimizers.phases import PhaseProblem
from beamwright.reports.phase_tables import BeamFigures

_BLIND_REFLECTION_DB = -6.0
# Figures that sit on their limit are rounded, so that the last bit does not decide a verdict.
_DECIMALS = 9


def all_figures(
    design: Design, jobs: Sequence[Job], weights: Sequence[Complexes]
) -> list[BeamFigures]:
    """On each problem's first model."""
    broadside = broadside_gain(jobs, weights)
    return [
        _figures(design, job.problem, w, broadside) for job, w in zip(jobs, weights, strict=True)
    ]


def broadside_gain(jobs: Sequence[Job], weights: Sequence[Complexes]) -> float:
    """Of the broadside beam or, where there is none, of the same amplitudes steered there."""
    problem = jobs[0].problem
    row = np.abs(weights[0]) * steering_weights(problem.layout, BROADSIDE, problem.frequency)
    for job, candidate in zip(jobs, weights, strict=True):
        if np.allclose(job.problem.beams.directions, BROADSIDE):
            row = candidate
    field = problem.models[0].element_fields(BROADSIDE[None]) @ unit_power(row)
    return float(total_power(field)[0])


def _figures(
    design: Design, problem: PhaseProblem, weights: Complexes, broadside: float
) -> BeamFigures:
    field = problem.models[0].beam(unit_power(weights))
    (levels,) = measure_fields([field], problem.beams, problem.layout, problem.frequency, broadside)
    power, scattering = settings(design.campaign).channel_power, design.scattering
    eirp = reflection = None
    if power is not None:
        eirp = levels.gain_dbi + float(to_db(1e3 * power * np.sum(np.abs(weights) ** 2)))
    if scattering is not None:
        waves = active_reflection(scattering.at(problem.frequency), weights)
        reflection = float(to_db(np.abs(waves).max() ** 2))
    factors = problem.efficiency_rows @ np.exp(1j * np.angle(weights))
    return BeamFigures(
        directions=problem.beams.directions,
        levels=levels,
        gain_loss_db=round(float(to_db(problem.plain_gains[0] / levels.gains).max()), _DECIMALS),
        efficiency=round(float(np.sum(np.abs(factors) ** 2)), _DECIMALS),
        eirp_dbm=eirp,
        active_reflection_db=reflection,
    )


def worst_sidelobe(design: Design, figures: Sequence[BeamFigures]) -> float:
    """Against the campaign's reference."""
    reference = required(design.campaign.beams, "beams").reference
    return max(beam.levels.sidelobe_db(reference) for beam in figures)


def limits_on(
    design: Design, jobs: Sequence[Job], figures: Sequence[BeamFigures], suffix: str = ""
) -> Iterator[Requirement]:
    """Every limit but that on sidelobes. `suffix` ends each name."""
    limits, source = jobs[0].problem.limits, jobs[0].problem.models[0].source

    def at_most(name: str, values: Sequence[float], limit: float) -> Requirement:
        return Requirement(name + suffix, max(values), "at most", limit, "dB", source)

    depths = [beam.null_depth_db for beam in figures if beam.null_depth_db is not None]
    if depths and limits.null_depth_db is not None:
        yield at_most("Shallowest null", depths, limits.null_depth_db)
    if settings(design.campaign).method != "minimax":
        return
    if limits.max_gain_loss_db is not None:
        yield at_most("Gain loss", [beam.gain_loss_db for beam in figures], limits.max_gain_loss_db)
    if len(jobs[0].problem.beams) > 1:
        spread = [round(float(np.ptp(to_db(beam.levels.gains))), _DECIMALS) for beam in figures]
        yield at_most("Imbalance between beams", spread, limits.max_imbalance_db)
    pairs = [(b.efficiency, j.problem.min_efficiency) for b, j in zip(figures, jobs, strict=True)]
    value, floor = min(pairs, key=lambda pair: pair[0] - pair[1])
    if floor > 0:
        yield Requirement("Efficiency" + suffix, 100 * value, "at least", 100 * floor, "%", source)


def blindness_warnings(design: Design, figures: Sequence[BeamFigures], what: str) -> list[str]:
    reflections = np.array([beam.active_reflection_db for beam in figures], float)
    blind = np.flatnonzero(reflections > _BLIND_REFLECTION_DB)
    if design.scattering is None or not len(blind):
        return []
    worst = int(reflections.argmax())
    u, v = figures[worst].directions[0, :2].round(3) + 0.0
    return [
        f"Possible scan blindness: {len(blind)} of {len(figures)} {what} have an active reflection "
        f"above {_BLIND_REFLECTION_DB:g} dB. The worst is {reflections[worst]:.1f} dB, in beam "
        f"{worst} at u = {u:g}, v = {v:g} ({design.scattering.source}). Check the amplifiers' "
        "load there, or narrow the scan range."
    ]
