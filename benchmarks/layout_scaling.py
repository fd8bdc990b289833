"""How the cost of the layout stage grows: layout-64-bounded, scaled up at the same density.

python -m benchmarks.layout_scaling [--quick]
"""

import os
import sys
import tempfile
from pathlib import Path

from beamwright.campaign import read_campaign
from beamwright.execution.context import Context
from beamwright.flows.pipeline import execute
from benchmarks.measure import EXAMPLES, measure, print_table

MOST_MEGABYTES = 4000


def synthesize(count: int, effort: float) -> tuple[float, int]:
    """The level reached, and the number of SOCP steps."""
    scale = (count / 64) ** 0.5
    text = (EXAMPLES / "layout-64-bounded.toml").read_text(encoding="utf-8")
    text = text.replace("elements = 64", f"elements = {count}")
    text = text.replace('"4 lambda"', f'"{4.5 * scale - 0.5} lambda"')
    text = text.replace("radius = 0.28", f"radius = {0.28 / scale}")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BEAMWRIGHT_CACHE"] = str(Path(folder, "cache"))
        file = Path(folder, "scaled.toml")
        file.write_text(f"{text}effort = {effort}\n", encoding="utf-8")
        outcome = execute(read_campaign(file), "layout", Path(folder, "result"), Context())
    summary = outcome.summary["layout"]
    return summary["sidelobe_db"], len(summary["convergence"]["cones_db"]) - 1


def main() -> int:
    counts, effort = ((64,), 0.05) if "--quick" in sys.argv else ((64, 256, 640), 1.0)
    costs = {count: measure(synthesize, count, effort) for count in counts}
    print_table(
        ["Elements", "Time (s)", "Memory (MB)", "Sidelobe (dB)", "SOCP steps"],
        [[count, cost.seconds, cost.megabytes, *cost.result] for count, cost in costs.items()],
    )
    return int(max(cost.megabytes for cost in costs.values()) > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
