"""The GA, alone and with annealing, against random tilings given the same processor time.

The random tilings are those that the GA starts from: they are brought to the budget by the same
merges and splits, and ranked by the same estimate. Every winner is then solved exactly.
"""

import argparse
import sys
import time

import numpy as np

from beamwright.campaign import read_campaign
from beamwright.campaign.job import Job
from beamwright.optimizers.tiling.board import Cover
from beamwright.optimizers.tiling.coverage import first_cover
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.search import Explorer, TilingProblem, anneal, evolve
from beamwright.optimizers.tiling.solution import WeightProblem, solve
from benchmarks.measure import EXAMPLES, print_table

_CASES = ("tiling-18x14", "tiling-28x16")


def best_random(explorer: Explorer, seconds: float) -> Cover:
    best, least, until = explorer.known, np.inf, time.process_time() + seconds
    while time.process_time() < until:
        cover = explorer.random_cover()
        if (score := explorer.score(cover, least)) < least:
            best, least = cover, score
    return best


def contest(name: str, seed: int, work: float) -> tuple[list[float], float]:
    """The worst losses of random tilings, the GA, and the annealed GA; and the seconds for each."""
    campaign = read_campaign(EXAMPLES / f"{name}.toml")
    lattice, element = campaign.array.lattice, campaign.element.pattern()
    patterns = tuple(
        LatticePatterns(
            campaign.array.given_layout(), frequency, element, lattice.size, lattice.pitch
        )
        for frequency in campaign.frequencies
    )
    job, budget = Job.of(campaign), campaign.tiling.max_clusters
    beams, mask_db = job.design.beams, job.requirements.max_sidelobe_db
    problem = TilingProblem(patterns, beams, mask_db, job.tiling.alphabet, False, budget)
    known = problem.board.cover_from(
        problem.board.clusters(first_cover(problem.board, budget)).members()
    )
    chance, breeder, annealer = (Explorer(problem, known, seed) for _ in range(3))

    started = time.process_time()
    bred = evolve(breeder, work)
    seconds = time.process_time() - started
    annealed, _ = anneal(annealer, evolve(annealer, work / 4), 3 * work / 4)
    losses = []
    for cover in (best_random(chance, seconds), bred, annealed):
        solution = solve(WeightProblem(patterns, beams, mask_db), problem.board.clusters(cover))
        losses.append(
            solution.losses_db.max() if solution.sidelobes_db.max() <= mask_db else np.inf
        )
    return losses, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke test, with no verdict")
    quick = parser.parse_args().quick
    rows, beaten = [], False
    for name in _CASES[:1] if quick else _CASES:
        for seed in range(1 if quick else 2):
            losses, seconds = contest(name, seed, 500 if quick else 20_000)
            rows.append((name, seed, f"{seconds:.1f}", *(f"{loss:.3f}" for loss in losses)))
            beaten |= losses[0] <= max(losses[1:])
    print_table(["Case", "Seed", "CPU (s)", "Random (dB)", "GA (dB)", "GA, annealed (dB)"], rows)
    return int(beaten and not quick)


if __name__ == "__main__":
    sys.exit(main())
