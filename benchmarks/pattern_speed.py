"""`IdenticalElements.beam`, which the stages call, against phased-array-modeling's array factor.

The directions are those that the product asks for: the visible part of a uv grid, as in the search
for peaks, and a grid of θ and φ, as in the integral for directivity. Times are CPU times.
"""

import argparse
import time
import timeit
from importlib.metadata import version

import numpy as np
import phased_array
from threadpoolctl import threadpool_limits

from beamwright.arrays.beams import steering_weights
from beamwright.arrays.directions import from_theta_phi, from_uv
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Complexes, Floats, wavelength, wavenumber
from beamwright.arrays.regions import VISIBLE
from beamwright.elements.analytic import Isotropic
from benchmarks.measure import print_table

FREQUENCY = 28e9
LEAST_RATIOS = {"uv grid": 10, "θφ grid": 1}
LARGEST_DIFFERENCE = 1e-12


def compare(layout: Layout, directions: Floats, repeats: int) -> tuple[float, float, float]:
    """Our time and theirs in milliseconds, and the largest difference over the peak."""
    weights = np.random.default_rng(1).uniform(0.5, 1, len(layout))
    weights = weights * steering_weights(layout, from_uv(0.4, -0.2), FREQUENCY)

    def ours() -> Complexes:
        return IdenticalElements(layout, FREQUENCY, Isotropic()).beam(weights)(directions)[:, 0]

    def theirs() -> Complexes:
        u, v, _ = directions.T
        return phased_array.array_factor_uv(u, v, *layout.xy.T, weights, wavenumber(FREQUENCY))

    reference = theirs()
    own, peer = (
        1e3 * min(timeit.repeat(call, timer=time.process_time, number=1, repeat=repeats))
        for call in (ours, theirs)
    )
    return own, peer, np.abs(ours() - reference).max() / np.abs(reference).max()


def main(repeats: int) -> bool:
    unit = wavelength(FREQUENCY)
    layouts = {
        "256 irregular": Layout.at(np.random.default_rng(1).uniform(-6, 6, (256, 2)) * unit),
        "16 × 16 lattice": lattice((16, 16), (unit / 2, unit / 2)),
    }
    square = VISIBLE.directions(VISIBLE.grid(0.01))
    theta, phi = np.linspace(0, np.pi / 2, 126), np.linspace(0, 2 * np.pi, 250, endpoint=False)
    grids = {
        "uv grid": square[VISIBLE.contains(square)],
        "θφ grid": from_theta_phi(theta[:, None], phi).reshape(-1, 3),
    }
    rows, met = [], True
    for name, layout in layouts.items():
        for kind, directions in grids.items():
            own, peer, difference = compare(layout, directions, repeats)
            rows.append([name, kind, len(directions), own, peer, peer / own, f"{difference:.1e}"])
            met &= peer / own >= LEAST_RATIOS[kind] and difference <= LARGEST_DIFFERENCE
    rival = f"phased-array-modeling {version('phased-array-modeling')} (ms)"
    header = ["Elements", "Directions", "Count", "Beamwright (ms)", rival, "Ratio"]
    print_table([*header, "Largest difference over the peak"], rows)
    return bool(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the best of 2 runs, not of 5")
    with threadpool_limits(limits=1):
        raise SystemExit(0 if main(2 if parser.parse_args().quick else 5) else 1)
