"""Speed of phase synthesis: against one full-grid cone program, and of the closed form at scale."""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import cvxpy as cp
import numpy as np

from beamwright.arrays.beams import Beams
from beamwright.arrays.directions import from_uv
from beamwright.arrays.layout import Layout, lattice, rings
from beamwright.arrays.levels import measure_beams
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import wavelength
from beamwright.arrays.regions import UvEllipse
from beamwright.campaign import read_campaign
from beamwright.campaign.job import design_of
from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.errors import required
from beamwright.optimizers.multibeam import PAPER_SWEEPS, CostWeights, synthesize_multibeam
from beamwright.optimizers.phases.perturbation import LARGEST_PERTURBATION
from beamwright.optimizers.phases.problem import PhaseProblem
from beamwright.optimizers.phases.synthesis import synthesize_phases
from benchmarks.measure import EXAMPLES, print_table

Result = TypeVar("Result")

FREQUENCY = 28e9
TARGET_SHARE = 0.1
DOME_WEIGHTS = CostWeights((1e3,) * 4, 1e3, 1e6, 5e4)


def timed(function: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def corner_beam() -> PhaseProblem:
    """An 8 x 8 array steered to the corner of a 120° x 30° sector."""
    layout = lattice((8, 8), (wavelength(FREQUENCY) / 2,) * 2)
    beams = Beams(from_uv(0.866025, -0.258819)[None], UvEllipse(0.3, 0.3))
    return PhaseProblem([IdenticalElements(layout, FREQUENCY, Cosine(1, 1))], beams, np.ones(64))


def full_grid_step(problem: PhaseProblem, spacing: float) -> int:
    """Eq. 6 as published, with a cone for every sample of the grid; returns how many."""
    axis = np.linspace(-1, 1, round(2 / spacing) + 1)
    grid = from_uv(*np.meshgrid(axis, axis)).reshape(-1, 3)
    sidelobes = problem.fields(grid[problem.region.contains(grid)])[0, 0] * problem.steering[0]
    beam = problem.fields(problem.beams.directions)[0, 0, 0] * problem.steering[0]
    sidelobes, beam = sidelobes / beam.sum(), beam / beam.sum()
    change, level = cp.Variable(len(beam)), cp.Variable()
    field = cp.vstack(
        [part(sidelobes.sum(1)) + part(1j * sidelobes) @ change for part in (np.real, np.imag)]
    )
    constraints = [
        cp.SOC(level * np.ones(len(sidelobes)), field, axis=0),
        beam.real @ change == 0,
        cp.abs(change) <= LARGEST_PERTURBATION,
    ]
    with warnings.catch_warnings(action="ignore"):  # only its time is of interest
        cp.Problem(cp.Minimize(level), constraints).solve(solver="CLARABEL")
    return len(sidelobes)


def dome(elements: int) -> Layout:
    """A hemisphere of rings, with its elements as dense as on the paper's dome."""
    radius = 66e-3 * np.sqrt(elements / 338)
    count = round(9 * np.sqrt(elements / 338))
    elevations = (np.arange(count) + 0.5) / count * np.pi / 2
    totals = np.rint(np.cumsum(np.cos(elevations)) / np.cos(elevations).sum() * elements)
    counts = np.diff(totals, prepend=0).astype(int)
    return rings(radius * np.cos(elevations), counts, radius * np.sin(elevations))


def closed_form_rows(sweeps: int) -> list[list[object]]:
    campaign = read_campaign(EXAMPLES / "multibeam-dome.toml")
    beams, rows = required(campaign.beams, "beams").beams(), []
    for layout in (design_of(campaign).placed, dome(3380)):
        patterns = IdenticalElements(layout, FREQUENCY, Isotropic())
        # The beams' power grows as N² and the power radiated as N; this keeps their balance.
        weights = replace(DOME_WEIGHTS, sidelobes=DOME_WEIGHTS.sidelobes * len(layout) / 338)
        seconds, descent = timed(
            lambda p=patterns, w=weights: synthesize_multibeam(p, beams, None, w, sweeps)
        )
        done = len(descent.costs) - 1
        rows.append([len(layout), done, seconds, 1e3 * seconds / done])
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a coarse grid and few sweeps")
    quick = parser.parse_args().quick

    problem, spacing = corner_beam(), 0.05 if quick else 0.01
    ours, solution = timed(lambda: synthesize_phases(problem))
    level = measure_beams(problem.models[0], problem.beams, solution.weights[None])[0].sidelobe_db()
    theirs, cones = timed(lambda: full_grid_step(problem, spacing))
    print_table(
        ["8 x 8 array, corner beam", "CPU time (s)", "Share"],
        [
            [f"One step on the {spacing} grid, {cones:,} cones", theirs, "1"],
            [f"The whole synthesis, to {level:.2f} dB", ours, f"{ours / theirs:.3f}"],
        ],
    )
    print()
    print_table(
        ["Single-coordinate method: elements", "Sweeps", "CPU time (s)", "Each sweep (ms)"],
        closed_form_rows(10 if quick else PAPER_SWEEPS),
    )
    return int(not quick and ours > TARGET_SHARE * theirs)


if __name__ == "__main__":
    sys.exit(main())
