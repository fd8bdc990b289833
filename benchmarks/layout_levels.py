"""The reference layouts on three seeds, each checked by brute force.

python -m benchmarks.layout_levels [--quick] [CASE ...]
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np

from beamwright.arrays.quantities import wavelength
from beamwright.campaign import read_campaign
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from benchmarks.measure import EXAMPLES, design_after, print_table, summary_of
from tests.layout.brute_force import brute_force_db, worst_miss

# The published level and the level that must be reached, in dB.
LEVELS = {
    "layout-64-bounded": (-21.3, -21.8),
    "layout-64-free": (-22.7, -23.6),
    "layout-35-broadside": (-19.51, -18.7),
    "layout-35-scanned": (-15.43, -15.3),
    "layout-48": (-23.07, -24.0),
    "layout-100": (-18.29, -18.4),
    "layout-rotation-1": (-25.2, -25.2),
    "layout-rotation-4": (-19.8, -21.9),
    "layout-rotation-6": (-20.5, -20.3),
    "layout-circle-100": (-28.97, -28.7),
}
DISTINCT_CLUSTERS = {"layout-rotation-1": 16, "layout-rotation-4": 4, "layout-rotation-6": 3}
HEADER = ["Case", "Published (dB)", "Required (dB)", "Each seed (dB)", "Off brute force (dB)"]
HEADER += ["Rules missed by (λ)", "Distinct clusters", "CPU (s)", "Met"]


class Uncached(Context):
    def checkpoint(self, name: str, inputs: object, compute: Callable[[], Arrays]) -> Arrays:
        return compute()


def run(case: str, seed: int) -> tuple[float, float, float, int, float]:
    campaign = read_campaign(EXAMPLES / f"{case}.toml").model_copy(update={"seed": seed})
    start = time.process_time()
    design = design_after(campaign, "layout", Uncached(workers=1))
    summary = summary_of(campaign, design)["layout"]
    seconds = time.process_time() - start
    unit = wavelength(campaign.centre_frequency)
    xy = design.layout.xy / unit
    level = brute_force_db(campaign, xy)
    error, distinct = abs(level - summary["sidelobe_db"]), summary["clusters"]["distinct"]
    print(f"{case}, seed {seed}: {level:.2f} dB in {seconds:.0f} s", file=sys.stderr)
    return level, error, worst_miss(campaign, xy, unit), distinct, seconds


def rows(cases: list[str], seeds: list[int], failed: list[str]) -> Iterator[list[object]]:
    for case in cases:
        levels, errors, misses, distinct, seconds = np.array([run(case, s) for s in seeds]).T
        met = levels.max() <= LEVELS[case][1] and errors.max() <= 0.02 and misses.max() <= 1e-4
        if not (met := met and (distinct == DISTINCT_CLUSTERS.get(case, distinct)).all()):
            failed.append(case)
        yield [
            case,
            *LEVELS[case],
            ", ".join(f"{level:.2f}" for level in levels),
            f"{errors.max():.4f}",
            f"{misses.max():.0e}",
            ", ".join(f"{count:.0f}" for count in distinct),
            f"{seconds.mean():.0f}",
            "yes" if met else "NO",
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--quick", action="store_true", help="one case on one seed")
    arguments, failed = parser.parse_args(), []
    cases = arguments.cases or (["layout-rotation-6"] if arguments.quick else list(LEVELS))
    print_table(HEADER, rows(cases, [1] if arguments.quick else [1, 2, 3], failed))
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
