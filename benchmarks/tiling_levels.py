"""The levels of the tiling examples, measured afresh from the result folder's CSV files."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import efficiency, measure_beams, worst_sidelobe_db
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import to_db
from beamwright.campaign import Campaign, parse_campaign, read_campaign
from beamwright.execution.context import Context
from beamwright.flows.pipeline import execute
from benchmarks.measure import EXAMPLES, print_table

_CASES = ("tiling-18x14", "tiling-28x16")
_MOST_LOSS_DB = 2.8


def measured(campaign: Campaign, folder: Path) -> tuple[int, float, float]:
    """The controls, the highest sidelobe and the worst loss, by the general pattern code."""
    elements, waves = (
        np.genfromtxt(folder / name, delimiter=",", names=True)
        for name in ("layout.csv", "weights.csv")
    )
    layout = Layout.at(1e-3 * np.column_stack([elements["x_mm"], elements["y_mm"]]))
    beams, sidelobes, losses = campaign.beams.beams(), [], []
    weights = waves["amplitude"] * np.exp(1j * np.radians(waves["phase_deg"]))
    weights = weights.reshape(len(beams), -1, len(layout)).swapaxes(0, 1)
    for frequency, rows in zip(campaign.frequencies, weights, strict=True):
        patterns = IdenticalElements(layout, frequency, campaign.element.pattern())
        sidelobes.append(worst_sidelobe_db(measure_beams(patterns, beams, rows)))
        pairs = zip(rows, beams.groups(), strict=True)
        losses += [-to_db(efficiency(layout, frequency, *pair)) for pair in pairs]
    return len(set(elements["cluster"])), max(sidelobes), float(max(losses))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke test, with no verdict")
    quick = parser.parse_args().quick
    rows, missed = [], False
    for name in _CASES[:1] if quick else _CASES:
        content = dict(read_campaign(EXAMPLES / f"{name}.toml").content)
        if quick:
            content["tiling"] = content["tiling"] | {"effort": 0.01, "front_points": 0}
        campaign, started = parse_campaign(content), time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            outcome = execute(campaign, "tile", Path(folder) / name, Context(workers=1))
            seconds = time.process_time() - started
            controls, sidelobe, loss = measured(campaign, outcome.folder)
        limit = -outcome.summary["tiling"]["controls_per_element_db"]
        levels = (f"{level:.3f}" for level in (sidelobe, loss, limit))
        rows.append((name, controls, *levels, round(seconds)))
        missed |= controls > campaign.tiling.max_clusters or loss > _MOST_LOSS_DB
        missed |= sidelobe > campaign.beams.max_sidelobe
    levels_header = ["Highest sidelobe (dB)", "Worst loss (dB)", "Elements / controls (dB)"]
    print_table(["Case", "Controls", *levels_header, "CPU (s)"], rows)
    return int(missed and not quick)


if __name__ == "__main__":
    sys.exit(main())
