"""Levels of phase-only synthesis: the reference cases, the closed form alone, shifter grids."""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamwright.arrays.levels import efficiency, measure_beams
from beamwright.arrays.quantities import Complexes, to_db
from beamwright.campaign import read_campaign
from beamwright.campaign.job import Job
from beamwright.codesign.phases import problems
from beamwright.execution.context import Context
from beamwright.flows.pipeline import execute
from beamwright.optimizers.multibeam import CostWeights, synthesize_multibeam
from beamwright.optimizers.phases.problem import PhaseProblem
from beamwright.optimizers.phases.synthesis import synthesize_phases
from benchmarks.measure import EXAMPLES, print_table

# The published sidelobe level, and the level that Beamwright must reach, in dB.
CASES = {
    "phases-20": (-16.1, -16.3),
    "phases-40": (-18.1, -18.5),
    "phases-80": (-20.3, -20.6),
    "phases-subarrayed-32": (-21.4, -23.0),
    "phases-subarrayed-128": (-31.1, -31.4),
    "phases-nulls-chebyshev": (-28.0, -27.9),
    "phases-nulls-uniform": (-15.6, -15.5),
    "phases-sectors-chebyshev": (-22.0, -20.1),
    "phases-sectors-uniform": (-16.2, -16.4),
    "multibeam-square": (-10.0, -17.0),
    "multibeam-rings-2": (-10.0, -12.6),
    "multibeam-rings-3": (-10.0, -11.2),
    "multibeam-dome": (-10.0, -10.3),
}
PAPER_WEIGHTS = {
    "multibeam-square": CostWeights((1e3,), 0.0, 1e6, 10.0),
    "multibeam-rings-2": CostWeights((1e3, 1e3), 9e2, 1e6, 1e2),
    "multibeam-rings-3": CostWeights((1.1e3, 1.5e3, 1.5e3), 1e3, 1e6, 10.0),
    "multibeam-dome": CostWeights((1e3,) * 4, 1e3, 1e6, 5e4),
}


def jobs_of(name: str) -> list[problems.Job]:
    job = Job.of(read_campaign(EXAMPLES / f"{name}.toml"))
    return problems.jobs_of(job.design, job.requirements, job.phases, job.design.model.patterns)


def sidelobe_db(problem: PhaseProblem, weights: Complexes) -> float:
    return measure_beams(problem.models[0], problem.beams, weights[None])[0].sidelobe_db()


def reference_cases(names: list[str]) -> bool:
    """Times are those of the whole command, and mean something only with an empty cache."""
    rows, passed = [], True
    for name in names:
        start, (published, target) = time.process_time(), CASES[name]
        with tempfile.TemporaryDirectory() as folder:
            campaign = read_campaign(EXAMPLES / f"{name}.toml")
            outcome = execute(campaign, "phases", Path(folder) / name, Context(workers=1))
        found = outcome.summary["phases"]
        passed &= outcome.passed and found["sidelobe_db"] <= target
        figures = [found[key] for key in ("sidelobe_db", "null_depth_db", "efficiency")]
        rows.append([name, published, target, *figures, time.process_time() - start])
    header = ["Case", "Published (dB)", "Target (dB)", "Sidelobe (dB)", "Null (dB)", "Efficiency"]
    print_table([*header, "CPU time (s)"], rows)
    return passed


def closed_form_alone(names: list[str]) -> bool:
    rows, falls = [], True
    for name in names:
        problem = jobs_of(name)[0].problem
        paper, depth = PAPER_WEIGHTS[name], problem.limits.null_depth_db or 0.0
        # The paper does not say how its integral over the sphere is normalized.
        as_mean = replace(paper, sidelobes=paper.sidelobes / (4 * np.pi))
        for label, weights in (("paper, ∮", paper), ("paper, ∮/4π", as_mean), ("automatic", None)):
            descent = synthesize_multibeam(
                problem.models[0], problem.beams, weights=weights, null_depth_db=depth
            )
            waves = np.exp(1j * descent.phases)
            (levels,) = measure_beams(problem.models[0], problem.beams, waves[None])
            share = efficiency(problem.layout, problem.frequency, waves, problem.beams.directions)
            falls &= bool(np.all(np.diff(descent.costs) <= 0))
            figures = (
                levels.sidelobe_db(),
                levels.null_depths_db.max(),
                np.ptp(to_db(levels.gains)),
            )
            rows.append([name, label, *map(float, figures), share, len(descent.costs) - 1])
    header = ["Case", "Weights", "Sidelobe (dB)", "Null (dB)", "Imbalance (dB)", "Efficiency"]
    print_table([*header, "Sweeps"], rows)
    return falls


def shifter_grids(names: list[str]) -> bool:
    """The worst over a campaign's beams; of a sector, over its middle and two corners."""
    rows = []
    for name in names:
        jobs = jobs_of(name)
        for bits in (4, 6):
            levels = []
            for job in jobs[::4]:
                problem = replace(job.problem, limits=replace(job.problem.limits, bits=bits))
                found = synthesize_phases(problem, job.search)
                ways = (found.continuous, found.rounded, found.weights)
                levels.append([sidelobe_db(problem, weights) for weights in ways])
            rows.append([name, bits, *map(float, np.max(levels, axis=0))])
    print_table(["Case", "Bits", "Continuous (dB)", "Rounded (dB)", "Re-optimized (dB)"], rows)
    return all(row[4] < row[3] for row in rows)


def main() -> int:
    parts = {
        "cases": (reference_cases, list(CASES)),
        "closed-form": (closed_form_alone, list(PAPER_WEIGHTS)),
        "bits": (shifter_grids, ["phases-40", "phases-beam-table"]),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="one table")
    parser.add_argument("--quick", action="store_true", help="the first case of each table")
    arguments, passed = parser.parse_args(), True
    for key, (table, names) in parts.items():
        if arguments.only in (None, key):
            passed &= table(names[:1] if arguments.quick else names)
            print()
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
