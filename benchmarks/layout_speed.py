"""The whole synthesis of layout-64-bounded against one step as Aslan et al. write it.

python -m benchmarks.layout_speed [--quick]

The step holds every sample of a 0.01 grid and every pair of elements, and needs about 9 GB.
`--quick` takes a coarse grid and a small effort, and judges nothing.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from beamwright.arrays.directions import from_uv
from beamwright.campaign import read_campaign
from beamwright.campaign.job import Job
from beamwright.campaign.tables.stages import LayoutTable
from beamwright.codesign.layout import goal_of, placed_by
from beamwright.execution.context import Context
from beamwright.flows.pipeline import execute
from beamwright.optimizers.positions.starts import regular_grid
from benchmarks.measure import EXAMPLES, measure, print_table

CASE = EXAMPLES / "layout-64-bounded.toml"
REACH = 0.08  # the paper's μ
TARGET = 0.1


def papers_step(grid_step: float) -> float:
    """Eq. 16 from the regular grid, and the true level that it leads to."""
    import cvxpy as cp

    from beamwright.optimizers.positions.socp import linearized_field

    job = Job.of(read_campaign(CASE))
    placed = placed_by(job.design, job.requirements, job.layout)
    placement, goal = placed.placement, goal_of(job.design, placed)
    xy = regular_grid(placement)
    axis = np.arange(-1, 1 + grid_step / 2, grid_step)
    grid = from_uv(*np.meshgrid(axis, axis)).reshape(-1, 3)
    step, level = cp.Variable(xy.size), cp.Variable()
    moves = cp.reshape(step, xy.shape, order="C")

    first, second = np.triu_indices(len(xy), 1)
    apart = xy[first] - xy[second]
    squares = cp.sum(cp.multiply(apart, apart + 2 * (moves[first] - moves[second])), axis=1)
    constraints = [
        cp.abs(step) <= REACH,
        squares >= placement.axes[0] ** 2,
        cp.abs(xy + moves) <= placement.aperture.width / 2,
    ]
    for view in goal.views:
        samples = grid[view.region.contains(grid)]
        field, slopes = linearized_field(xy, view.offsets(samples), view.weights(samples))
        parts = cp.vstack([field.real + slopes.real @ step, field.imag + slopes.imag @ step])
        constraints.append(cp.norm(parts, axis=0) <= level)
    cp.Problem(cp.Minimize(level), constraints).solve(cp.CLARABEL)
    return goal.lobes(xy + moves.value).level_db


def whole_synthesis(effort: float) -> float:
    """As `beamwright layout` runs it, on all cores and with its report, from an empty cache."""
    campaign = read_campaign(CASE).model_copy(update={"layout": LayoutTable(effort=effort)})
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BEAMWRIGHT_CACHE"] = str(Path(folder, "cache"))
        outcome = execute(campaign, "layout", Path(folder, "result"), Context())
    return outcome.summary["layout"]["sidelobe_db"]


def main() -> int:
    quick = "--quick" in sys.argv
    ours = measure(whole_synthesis, 0.05 if quick else 1.0)
    theirs = measure(papers_step, 0.2 if quick else 0.01)
    ratios = ours.seconds / theirs.seconds, ours.megabytes / theirs.megabytes
    print_table(
        ["Run", "Time (s)", "Memory (MB)", "Sidelobe reached (dB)"],
        [
            ["One step of the paper", theirs.seconds, theirs.megabytes, theirs.result],
            ["The whole synthesis", ours.seconds, ours.megabytes, ours.result],
            [f"Ratio, at most {TARGET}", *(f"{ratio:.3f}" for ratio in ratios), ""],
        ],
    )
    return int(not quick and max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
