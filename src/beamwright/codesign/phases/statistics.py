"""The set phases in many builds with random errors, and among many users."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np

from beamwright.arrays.beams import steering_weights
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Bools, Complexes, Floats, from_db, to_db
from beamwright.arrays.sinr import regular_counterpart, sinr
from beamwright.arrays.tolerances import Tolerances, built_levels, draw_builds
from beamwright.codesign.analysis import BeamFigures
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.phases.problems import Job, PhaseSettings, resteered
from beamwright.codesign.requirements import Requirements
from beamwright.errors import required
from beamwright.execution.context import Context
from beamwright.optimizers.phases.synthesis import PhaseSolution


@dataclass(frozen=True, eq=False)
class YieldResult(StageResult):
    needs_weights = True

    worst: Mapping[str, Floats]  # of each build, over its beams and the band
    mean_sidelobe_dbi: float
    closed_form_dbi: float  # the same mean
    source: str

    def passing(self, limits: Requirements) -> Bools | None:
        """The builds that meet the limits on levels; None if there are no such limits."""
        tops: dict = {"sidelobe_db": limits.max_sidelobe_db, "null_depth_db": limits.null_depth_db}
        stated = [key for key in self.worst if tops.get(key) is not None]
        met = [self.worst[key] <= tops[key] for key in stated]
        return np.all(met, axis=0) if met else None


@dataclass(frozen=True, eq=False)
class SinrResult(StageResult):
    needs_weights = True

    settings: PhaseSettings
    levels_db: Mapping[str, Floats]  # (drops, users) for the design and two rivals
    source: str
    regular_source: str


def draw_yield(
    figures: Sequence[BeamFigures], errors: Tolerances, settings: PhaseSettings, context: Context
) -> YieldResult:
    builds = draw_builds(errors, len(figures[0].weights), settings.builds, settings.search.seed)
    calls = [partial(built_levels, b.patterns, b.beams, b.weights, errors, builds) for b in figures]
    built = context.map("Drawing builds", call, calls)
    sidelobes, gains = [], []
    for one, beam in zip(built, figures, strict=True):
        levels, is_own = beam.levels, beam.reference == "own"
        reference = 0 if is_own else one.gain_dbi - to_db(levels.broadside_gain)
        sidelobes.append(one.sidelobe_db + reference)
        gains.append(one.gain_dbi + levels.gain_dbi - levels.level_db)
    worst = {"sidelobe_db": np.max(sidelobes, axis=0), "gain_dbi": np.min(gains, axis=0)}
    if figures[0].beams.nulls:
        worst["null_depth_db"] = np.max([one.null_db for one in built], axis=0)
    means = [(one.mean_sidelobe_gain, one.predicted_sidelobe_gain) for one in built]
    drawn, predicted = to_db(np.mean(means, axis=0)).tolist()
    return YieldResult(worst, drawn, predicted, f"Monte Carlo on {figures[0].source}")


def serve_users(
    design: Design, settings: PhaseSettings, jobs: Sequence[Job], solutions: Sequence[PhaseSolution]
) -> SinrResult:
    """A user gets the nearest beam of the table or, without a table, one steered on to them."""
    problem, frequency, snr = jobs[0].problem, design.frequency, from_db(settings.snr_db)
    patterns, weights = problem.models[0], np.array([solution.weights for solution in solutions])
    progressive = problem.amplitudes * np.concatenate([job.problem.steering for job in jobs])

    def serving(rows: Complexes, directions: Floats) -> Complexes:
        nearest, steered = resteered(jobs, rows, directions)
        if settings.table is not None:
            return rows[nearest]
        return np.abs(steered) * np.exp(1j * problem.realizable(np.angle(steered)))

    layout, users = regular_counterpart(design.placed, frequency), required(settings.users, "users")
    regular = IdenticalElements(layout, frequency, design.isolated(frequency))
    ratios = {
        "design": sinr(patterns, partial(serving, weights), users, snr),
        "progressive": sinr(patterns, partial(serving, progressive), users, snr),
        "regular": sinr(regular, lambda at: steering_weights(layout, at, frequency), users, snr),
    }
    levels = {key: to_db(ratio) for key, ratio in ratios.items()}
    return SinrResult(settings, levels, patterns.source, regular.source)
