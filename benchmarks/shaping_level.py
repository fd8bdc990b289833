"""The co-design case through openEMS, against its level. About 40 minutes of CPU."""

import sys
from pathlib import Path

from beamwright.campaign import read_campaign
from beamwright.execution.context import Context
from beamwright.flows.pipeline import execute
from beamwright.scratch import scratch_folder
from benchmarks.measure import EXAMPLES, print_table

_LEAST_PERCENT_OF_BAND = 80


def main() -> int:
    with scratch_folder() as folder:
        campaign = read_campaign(EXAMPLES / "codesign-18x14.toml")
        chosen = execute(campaign, "run", Path(folder, "out"), Context()).summary["shaping"]
    designs = {"Chosen": chosen, "Finer mesh": chosen["verification"], "Circle": chosen["start"]}
    figures = [design["requirements"] for design in designs.values()]
    rows = [
        [name, requirement["limit"]]
        + [f"{one[name]['worst']:.2f} ({one[name]['met_percent']:.0f} %)" for one in figures]
        for name, requirement in chosen["requirements"].items()
    ]
    shares = [design["matched_and_isolated_percent"] for design in designs.values()]
    rows.append(["matched_and_isolated_percent", _LEAST_PERCENT_OF_BAND, *shares])
    rows.append(["source", "", *(design["source"] for design in designs.values())])
    print_table(["Requirement", "Limit", *designs], rows)
    _, shaped, circle = shares
    return int(shaped < _LEAST_PERCENT_OF_BAND or shaped <= circle)


if __name__ == "__main__":
    sys.exit(main())
