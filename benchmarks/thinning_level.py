"""The layout stage against the genetic thinning of phased-array-modeling.

Both get the same elements, aperture, least spacing and beams, and one core. The thinning picks
from the finest lattice that keeps the spacing. It runs once for each mutation rate, each time
for as long as the layout stage took, and its best result counts. One function scores both.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version

import numpy as np
import phased_array
from threadpoolctl import threadpool_limits

from beamwright.arrays.array_factor import array_factor_grid
from beamwright.arrays.beams import steering_weights
from beamwright.arrays.directions import BROADSIDE, from_uv
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.levels import measure_beams, worst_sidelobe_db
from beamwright.arrays.quantities import Floats, total_power
from beamwright.campaign import Campaign, parse_campaign, read_campaign
from beamwright.campaign.job import design_of
from beamwright.execution.context import Context
from benchmarks.measure import EXAMPLES, design_after, print_table

CASES = ("layout-64-bounded", "layout-100")
MUTATION_RATES = (0.1, 0.01)  # the library's default, and one that suits long runs
UV_STEP = 0.02


class TimeIsUp(Exception):
    """The library counts generations; this stops it by the clock."""


def true_level(campaign: Campaign, layout: Layout) -> float:
    beams, frequency = campaign.beams.beams(), campaign.centre_frequency
    patterns = design_of(campaign).with_layout(layout).model.at(frequency)
    weights = steering_weights(layout, beams.directions, frequency)
    return worst_sidelobe_db(measure_beams(patterns, beams, weights), beams.reference)


def grid_level(campaign: Campaign) -> Callable[[Floats], float]:
    """The thinning's objective, with all beams in one mask so that it is as cheap as it can be."""
    beams, frequency = campaign.beams.beams(), campaign.centre_frequency
    element = design_of(campaign).isolated(frequency)
    reach = 1 + np.abs(beams.directions[:, :2]).max(axis=0)
    u, v = np.arange(-reach[0], reach[0], UV_STEP), np.arange(0, reach[1], UV_STEP)
    mask = np.zeros((len(u), len(v)))
    for beam in beams.directions:
        peak = total_power(element.field((beam if beams.reference == "own" else BROADSIDE)[None]))
        # With equal amplitudes the array factor is even about the beam: half a plane is enough.
        for sign in (1, -1):
            directions = from_uv(beam[0] + sign * u[:, None], beam[1] + sign * v).reshape(-1, 3)
            visible = np.hypot(*directions[:, :2].T) <= 1
            power = total_power(element.field(directions)) * visible / peak
            mask = np.maximum(mask, power.reshape(mask.shape))
    # Samples just inside the rim of the main lobe count, since the worst level often lies on it.
    mask[np.hypot(u[:, None], v) < campaign.beams.main_lobe_radius - UV_STEP / 4] = 0

    def level(xy: Floats) -> float:
        factor = array_factor_grid(xy, np.ones(len(xy)), frequency, u, v)
        return float(np.max(mask * (factor.real**2 + factor.imag**2)))

    return level


def thinned(campaign: Campaign, seconds: float, mutation_rate: float) -> Layout:
    side = campaign.array.aperture.square
    count = int(side / campaign.array.min_spacing + 1e-9) + 1
    sites = lattice((count, count), (side / (count - 1),) * 2)
    level, best = grid_level(campaign), (np.inf, sites.xy)
    deadline = time.process_time() + seconds

    def objective(geometry: phased_array.ArrayGeometry) -> float:
        nonlocal best
        if time.process_time() > deadline:
            raise TimeIsUp
        xy = np.column_stack([geometry.x, geometry.y])
        value = level(xy)
        best = min(best, (value, xy), key=lambda item: item[0])
        return value

    with suppress(TimeIsUp):
        phased_array.thin_array_genetic_algorithm(
            phased_array.ArrayGeometry(*sites.positions.T),
            campaign.array.elements,
            objective,
            n_generations=10**9,
            mutation_rate=mutation_rate,
            seed=campaign.seed,
        )
    return Layout.at(best[1])


def compare(case: str, effort: float) -> tuple[str, float, float, float, float]:
    content = read_campaign(EXAMPLES / f"{case}.toml").content
    campaign = parse_campaign({**content, "layout": {"effort": effort}})
    start = time.process_time()
    layout = design_after(campaign, "layout", Context(workers=1)).layout
    seconds = time.process_time() - start
    ours = true_level(campaign, layout)
    theirs = min(true_level(campaign, thinned(campaign, seconds, rate)) for rate in MUTATION_RATES)
    return case, seconds, ours, theirs, theirs - ours


def main(quick: bool) -> bool:
    with tempfile.TemporaryDirectory() as cache, threadpool_limits(1):
        os.environ["BEAMWRIGHT_CACHE"] = cache
        rows = [compare(case, 0.05 if quick else 1.0) for case in CASES]
    rival = f"Thinning, phased-array-modeling {version('phased-array-modeling')} (dB)"
    print_table(["Case", "CPU time each (s)", "Beamwright (dB)", rival, "Lower by (dB)"], rows)
    return all(row[-1] > 0 for row in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="a twentieth of the search")
    raise SystemExit(0 if main(parser.parse_args().quick) else 1)
