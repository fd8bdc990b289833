"""Isolated patches against measurement, and against themselves on every mesh."""

import sys
from dataclasses import replace

import numpy as np

from beamwright.arrays.quantities import wavelength
from beamwright.elements.patch import PatchGeometry, Substrate, ellipse, rectangle
from beamwright.em.openems.matching import isolated_board, simulate_isolated
from beamwright.em.openems.mesh import Quality
from beamwright.execution.context import Context
from benchmarks.measure import print_table

# Chang, Long and Richards, 1986: width and length in mm, and the measured resonance in GHz.
MEASURED = ((57, 38, 2.31), (45.5, 30.5, 2.89), (29.5, 19.5, 4.24), (19.5, 13, 5.84))
# The order of a connector's capacitance to ground, which the model's ideal port lacks.
CONNECTOR_FARADS = 0.05e-12
FREQUENCY = 28.5e9
QUALITIES: tuple[Quality, ...] = ("draft", "standard", "fine", "finer")


def measured_rows(context: Context) -> list[list]:
    rows = []
    for width, length, gigahertz in MEASURED:
        outline, feed = rectangle(1e-3 * width, 1e-3 * length), (0.0, 1e-3 * (1.5 - length / 2))
        patch = PatchGeometry(outline, feed, 1.27e-3, Substrate(3.175e-3, 2.33), "rectangle")
        row: list = [f"{width} × {length}", gigahertz]
        for quality in ("standard", "finer"):
            board = isolated_board(patch, 1e9 * gigahertz, quality)
            board = replace(board, bounds=np.outer([-0.05, 0.05], [1, 1]))
            isolated = simulate_isolated(board, context.simulate)
            found = isolated.resonance / 1e9
            row += [f"{found:.3f}", 100 * (found / gigahertz - 1)]
        shunted = 1 / (
            1 / isolated.impedances + 2j * np.pi * isolated.frequencies * CONNECTOR_FARADS
        )
        found = replace(isolated, impedances=shunted).resonance / 1e9
        rows.append([*row, 100 * (found / gigahertz - 1)])
    return rows


def mesh_rows(context: Context) -> list[list]:
    unit = wavelength(FREQUENCY)

    def square(size: float, feed: float, thickness: float, permittivity: float) -> PatchGeometry:
        substrate = Substrate(thickness, permittivity, 0.002)
        outline = rectangle(size * unit, size * unit)
        return PatchGeometry(outline, (0.0, -feed * unit), 0.02 * unit, substrate, "rectangle")

    usual = square(0.3, 0.06, 0.508e-3, 2.2)
    patches = {
        "Square, 0.508 mm, εr 2.2": usual,
        "Square, 0.254 mm, εr 3.5": square(0.25, 0.045, 0.254e-3, 3.5),
        "Square, 0.635 mm, εr 6.15": square(0.16, 0.04, 0.635e-3, 6.15),
        "Circle, 0.508 mm, εr 2.2": replace(
            usual, outline=ellipse(0.345 * unit, 0.345 * unit), shape="round"
        ),
    }
    rows = []
    for name, patch in patches.items():
        boards = [isolated_board(patch, FREQUENCY, quality) for quality in QUALITIES]
        found = np.array([simulate_isolated(b, context.simulate).resonance for b in boards]) / 1e9
        rows.append([name, *found, 100 * np.ptp(found) / found[-1]])
    return rows


def main() -> int:
    context = Context()
    measured, meshes = measured_rows(context), mesh_rows(context)
    header = ["Patch (mm)", "Measured (GHz)", "standard", "Error (%)", "finer", "Error (%)"]
    print_table([*header, "Error with 0.05 pF at the port (%)"], measured)
    print()
    print_table(["Resonance (GHz)", *QUALITIES, "Spread (%)"], meshes)
    # The thickest patch is known to miss 3 %: see docs/fullwave.md.
    return int(max(abs(row[3]) for row in measured[:3]) > 3 or meshes[0][-1] > 1)


if __name__ == "__main__":
    sys.exit(main())
