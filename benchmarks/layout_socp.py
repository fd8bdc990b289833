"""What the SOCP steps add to the quasi-Newton search, in true sidelobe levels.

python -m benchmarks.layout_socp [--quick] [CASE ...]
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import EXAMPLES, print_table

CASES = ["layout-rotation-6", "layout-35-scanned", "layout-64-bounded"]
HEADER = ["Case", "Before the SOCP (dB)", "After it (dB)", "Gained (dB)", "SOCP steps"]


def row(case: str) -> list[object]:
    with TemporaryDirectory() as folder:
        command = ["beamwright", "layout", EXAMPLES / f"{case}.toml", "--out", folder]
        subprocess.run([sys.executable, "-m", *command], check=True, stdout=subprocess.DEVNULL)
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
    levels = summary["layout"]["convergence"]["cones_db"]
    before, after = levels[0], levels[-1]
    return [case, f"{before:.3f}", f"{after:.3f}", f"{before - after:.3f}", len(levels) - 1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--quick", action="store_true", help="one case, not three")
    arguments = parser.parse_args()
    print_table(HEADER, map(row, arguments.cases or (CASES[:1] if arguments.quick else CASES)))
