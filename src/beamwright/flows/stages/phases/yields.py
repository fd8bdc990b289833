"""Yield: the campaign's beams in many builds with random errors."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.stats import binomtest

from beamwright.arrays.quantities import Complexes, to_db
from beamwright.arrays.tolerances import Builds, BuiltLevels, Tolerances, built_levels, draw_builds
from beamwright.campaign.tables.root import required
from beamwright.codesign.verdict import Requirement
from beamwright.execution.context import Context
from beamwright.flows.design import Design, Finding
from beamwright.flows.stages.phases.figures import broadside_gain
from beamwright.flows.stages.phases.setting import Job, settings
from beamwright.optimizers.phases import PhaseSolution
from beamwright.parallel import parallel_map
from beamwright.reports.blocks import Block, KeyFigure, Section
from beamwright.reports.phase_plots import distribution_plot
from beamwright.reports.phase_tables import percentiles, percentiles_table

_LABELS = {
    "sidelobe_db": "Worst sidelobe (dB)",
    "gain_dbi": "Lowest gain (dBi)",
    "null_depth_db": "Shallowest null (dB)",
}


def yield_finding(
    design: Design, jobs: Sequence[Job], solutions: Sequence[PhaseSolution], context: Context
) -> Finding:
    asked = required(design.campaign.beams, "beams")
    table = required(settings(design.campaign).tolerances, "phases.tolerances")
    tolerances = Tolerances(table.phase, table.amplitude, table.position, table.dead)
    builds = draw_builds(tolerances, len(solutions[0].weights), table.builds, design.campaign.seed)
    sets = [(job, solution.weights) for job, solution in zip(jobs, solutions, strict=True)]
    levels = []
    with context.progress.task("Drawing builds", len(sets)) as advance:
        for one in parallel_map(partial(_levels, tolerances, builds), sets, context.workers):
            levels.append(one)
            advance()

    sidelobes = [one.sidelobe_db for one in levels]
    if asked.reference == "broadside":
        reference = to_db(broadside_gain(jobs, [solution.weights for solution in solutions]))
        sidelobes = [one.sidelobe_db + one.gain_dbi - reference for one in levels]
    worst = {
        "sidelobe_db": np.max(sidelobes, axis=0),
        "gain_dbi": np.min([one.gain_dbi for one in levels], axis=0),
    }
    if asked.nulls:
        worst["null_depth_db"] = np.max([one.null_db for one in levels], axis=0)
    limits = {"sidelobe_db": asked.max_sidelobe, "null_depth_db": asked.null_depth}
    met = [worst[key] <= top for key, top in limits.items() if top is not None and key in worst]

    source = f"Monte Carlo on {jobs[0].problem.models[0].source}"
    drawn = float(to_db(np.mean([one.mean_sidelobe_gain for one in levels])))
    predicted = float(to_db(np.mean([one.predicted_sidelobe_gain for one in levels])))
    summary = {"source": source, "builds": table.builds}
    summary |= {key: percentiles(values) for key, values in worst.items()}
    summary |= {"mean_sidelobe_dbi": drawn, "mean_sidelobe_closed_form_dbi": predicted}
    text = (
        f"The mean gain in the sidelobe region is {drawn:.2f} dBi over {table.builds} builds, and "
        f"{predicted:.2f} dBi in closed form."
    )
    typical = float(np.percentile(worst["sidelobe_db"], 95))
    figures, requirements = (
        [KeyFigure("Worst sidelobe in 95 % of builds", typical, "dB", source)],
        [],
    )
    if met:
        test = binomtest(int(np.all(met, axis=0).sum()), table.builds)
        share, (low, high) = test.statistic, test.proportion_ci()
        summary |= {"share": share, "share_interval_95": [low, high]}
        text += (
            f" {share:.1%} of builds meet the limits in every beam "
            f"({low:.1%} to {high:.1%} at 95 % confidence)."
        )
        figures.append(KeyFigure("Yield", 100 * share, "%", source))
        if table.min_yield:
            floor = 100 * table.min_yield
            requirements.append(Requirement("Yield", 100 * share, "at least", floor, "%", source))
    blocks: list[Block] = [
        text,
        percentiles_table(
            {_LABELS[key]: values for key, values in worst.items()}, "builds", source
        ),
        distribution_plot(
            {"Builds": worst["sidelobe_db"]}, _LABELS["sidelobe_db"], source, asked.max_sidelobe
        ),
    ]
    return Finding("yield", summary, [Section("Yield", blocks)], figures, requirements)


def _levels(tolerances: Tolerances, builds: Builds, one: tuple[Job, Complexes]) -> BuiltLevels:
    problem, weights = one[0].problem, one[1]
    return built_levels(problem.models[0], problem.beams, weights, tolerances, builds)
