"""The pattern of 256 irregular elements on a 201 × 201 uv grid, against phased-array-modeling."""

import argparse
import timeit
from importlib.metadata import version

import numpy as np
import phased_array

from beamwright.arrays.patterns import array_factor_grid
from beamwright.arrays.quantities import Complexes, wavelength, wavenumber
from benchmarks.measure import print_table

FREQUENCY = 28e9
ELEMENTS = 256
SAMPLES = 201
LEAST_RATIO = 10
LARGEST_DIFFERENCE = 1e-9


def main(repeats: int) -> bool:
    random = np.random.default_rng(1)
    xy = random.uniform(-6, 6, (ELEMENTS, 2)) * wavelength(FREQUENCY)
    steering = np.exp(-1j * wavenumber(FREQUENCY) * xy @ (0.4, -0.2))
    weights = random.uniform(0.5, 1, ELEMENTS) * steering
    axis = np.linspace(-1, 1, SAMPLES)
    u, v = np.meshgrid(axis, axis, indexing="ij")

    def ours() -> Complexes:
        return array_factor_grid(xy, weights, FREQUENCY, axis, axis)

    def theirs() -> Complexes:
        return phased_array.array_factor_uv(u, v, *xy.T, weights, wavenumber(FREQUENCY))

    reference = theirs()
    difference = np.abs(ours() - reference).max() / np.abs(reference).max()
    fast, slow = (min(timeit.repeat(call, number=1, repeat=repeats)) for call in (ours, theirs))
    rival = f"phased-array-modeling {version('phased-array-modeling')} (ms)"
    print_table(
        ["Beamwright (ms)", rival, "Ratio", "Largest difference over the peak"],
        [[1e3 * fast, 1e3 * slow, slow / fast, f"{difference:.1e}"]],
    )
    return bool(slow / fast >= LEAST_RATIO and difference <= LARGEST_DIFFERENCE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the best of 2 runs, not of 10")
    raise SystemExit(0 if main(2 if parser.parse_args().quick else 10) else 1)
