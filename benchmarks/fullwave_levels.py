"""The reference cases that need openEMS, against their target levels. About an hour of CPU."""

import sys
from pathlib import Path

from beamwright.campaign import read_campaign
from beamwright.execution.context import Context
from beamwright.flows.pipeline import execute
from beamwright.scratch import scratch_folder
from benchmarks.measure import EXAMPLES, print_table

# The verified level to reach, in dB: the paper's on paper or in its own solver.
CASES = {"codesign-64": -21.3, "phases-patch-40": -19.0, "phases-patch-8x8": -15.7}


def main() -> int:
    rows = []
    for name, limit in CASES.items():
        with scratch_folder() as folder:
            campaign = read_campaign(EXAMPLES / f"{name}.toml")
            summary = execute(campaign, "run", Path(folder, "out"), Context()).summary
        phases = summary["phases"]
        others = [phases[key]["sidelobe_db"] for key in ("progressive", "uncoupled")]
        verified = summary["verification"]["sidelobe_db"]
        rows.append([name, *others, phases["sidelobe_db"], phases["efficiency"], verified, limit])
    header = ["Case", "Progressive", "Set without coupling", "Set", "Efficiency", "Verified"]
    print_table([*header, "Target"], rows)
    return int(any(verified > limit for *_, verified, limit in rows))


if __name__ == "__main__":
    sys.exit(main())
