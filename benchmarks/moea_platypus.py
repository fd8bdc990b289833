"""The hypervolume of the ε-MOEA against Platypus's EpsMOEA, at equal evaluations."""

import argparse
import random
import sys
from dataclasses import dataclass

import numpy as np
import platypus
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.epsilon_moea import EpsilonMOEA
from benchmarks.measure import print_table

_POPULATION = 100
_LEAST_RATIO = 0.99


@dataclass(frozen=True)
class Case:
    name: str
    theirs: platypus.Problem
    epsilon: float

    def ours(self, evaluations: int, batch_size: int, seed: int) -> Floats:
        problem = get_problem(self.name.lower(), n_var=self.theirs.nvars)
        algorithm = EpsilonMOEA(self.epsilon, _POPULATION, batch_size)
        return minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).F

    def reference(self, evaluations: int, seed: int) -> Floats:
        random.seed(seed)
        algorithm = platypus.EpsMOEA(self.theirs, [self.epsilon], population_size=_POPULATION)
        algorithm.run(evaluations)
        return np.array([list(solution.objectives) for solution in algorithm.result])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke test, with no verdict")
    parser.add_argument("--batch-size", type=int, default=10)
    options = parser.parse_args()
    evaluations, seeds = (300, range(2)) if options.quick else (10_000, range(10))

    rows = []
    for case in (Case("ZDT1", platypus.ZDT1(), 0.01), Case("DTLZ2", platypus.DTLZ2(3), 0.05)):
        volume = HV(ref_point=np.full(case.theirs.nobjs, 11.0 if options.quick else 1.1))
        ours = [volume(case.ours(evaluations, options.batch_size, seed)) for seed in seeds]
        theirs = [volume(case.reference(evaluations, seed)) for seed in seeds]
        spreads = (f"{np.mean(found):.4f} ± {np.std(found):.4f}" for found in (ours, theirs))
        rows.append((case.name, f"{case.epsilon:g}", *spreads, np.mean(ours) / np.mean(theirs)))
    header = ["Problem", "ε", "Beamwright", "Platypus", "Ratio"]
    print_table(header, [(*row[:-1], f"{row[-1]:.4f}") for row in rows])
    return int(not options.quick and min(row[-1] for row in rows) < _LEAST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
