"""The thermal solver against SciPy's direct one, and its growth with the number of cells.

Run as `python -m benchmarks.thermal_speed [--quick]`.
"""

import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from beamwright.arrays.layout import lattice
from beamwright.thermal.solver import HeatSystem
from beamwright.thermal.stack import Assembly, Chips, Layer, Plate, ViaField
from benchmarks.measure import measure, print_table

LEAST_SPEED_UP = 20
MOST_EXPONENT = 1.25


def assembly(vias: bool = False) -> Assembly:
    """Twelve chips at irregular places, between a board and a heatsink."""
    xy = lattice((4, 3), (0.01, 0.01)).xy + np.random.default_rng(0).uniform(-2e-3, 2e-3, (12, 2))
    core = Layer(5e-4, 0.3, 0.3, vias=(ViaField(0.02, 390),) if vias else ())
    board = Plate("board", (0.05, 0.05), (Layer(35e-6, 390, 390), core), 10, junction_resistance=14)
    base = Plate("heatsink", (0.046, 0.046), (Layer(3e-3, 390, 390),), 3000)
    return Assembly((replace(base, junction_resistance=10), board), Chips.at(xy, 3e-3, 2))


def as_sparse(system: HeatSystem) -> sparse.csc_array:
    """The same equations. Each chip's flows are unknowns too, which keeps the matrix sparse."""
    count, links = len(system.assembly.chips), []
    for plate in system.plates:
        x, y = (sparse.csr_array(shares) for shares in (plate.footprints.x, plate.footprints.y))
        means = sparse.vstack([sparse.kron(y[[n]], x[[n]]) for n in range(count)]).tocsr()
        means.resize(count, plate.grid.cells)
        links.append(-means)
    junctions = sparse.vstack([sparse.eye_array(count)] * len(links))
    drops = sparse.hstack([sparse.block_diag(links), junctions])
    cells = sparse.block_diag(
        [*(p.matrix for p in system.plates), sparse.csr_array((count, count))]
    )
    resistances = sparse.diags_array(np.concatenate([p.chip_resistances for p in system.plates]))
    return sparse.block_array([[cells, drops.T], [drops, -resistances]], format="csc")


def cost(factor: int, vias: bool) -> tuple[int, float, float]:
    """Cells, CPU seconds and peak megabytes of a solve, with assembly and set-up."""
    HeatSystem.refined(assembly(vias), 1).steady_state()  # loads what is imported late
    start = time.process_time()
    cells = HeatSystem.refined(assembly(vias), factor).steady_state().cells
    seconds = time.process_time() - start
    tracemalloc.start()
    HeatSystem.refined(assembly(vias), factor).steady_state()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return cells, seconds, megabytes


def against_direct(factor: int, vias: bool) -> tuple[int, float, float, float]:
    """Cells, our seconds, SuperLU's with its best ordering here, and the difference in kelvin."""
    start = time.process_time()
    system = HeatSystem.refined(assembly(vias), factor)
    ours = system.solve(system.heat())
    seconds = time.process_time() - start
    matrix = as_sparse(system)
    heat = np.pad(system.heat(), (0, matrix.shape[0] - len(ours)))
    start = time.process_time()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    direct = factors.solve(heat)[: len(ours)]
    return system.cells, seconds, time.process_time() - start, np.abs(direct - ours).max()


def main(quick: bool) -> bool:
    cases = {"Uniform layers": False, "Via fields": True}
    races = {name: against_direct(1 if quick else 3, vias) for name, vias in cases.items()}
    print_table(
        ["Board", "Cells", "Ours (s)", "SciPy's direct (s)", "Ratio", "Difference (K)"],
        [[n, f"{c:,}", a, b, b / a, f"{gap:.0e}"] for n, (c, a, b, gap) in races.items()],
    )
    met = all(
        gap < 1e-5 and (quick or direct / ours >= LEAST_SPEED_UP)
        for _, ours, direct, gap in races.values()
    )
    for name, vias in cases.items():
        # In one process, the smaller sizes would reuse memory that the larger must ask for.
        factors = (1, 2) if quick else (3, 4, 5, 7)
        costs = [measure(cost, factor, vias).result for factor in factors]
        exponents = np.polyfit(np.log(costs)[:, 0], np.log(costs)[:, 1:], 1)[0]
        print()
        print_table(
            [f"{name}: cells", "Time (s)", "Memory (MB)"],
            [*([f"{cells:,}", *rest] for cells, *rest in costs), ["Exponent", *exponents]],
        )
        met &= quick or bool(exponents.max() <= MOST_EXPONENT)
    return met


if __name__ == "__main__":
    sys.exit(not main("--quick" in sys.argv))
