"""The space about a board: air, the surface that gives the far field, and an absorber.

The absorber is a lossy material whose conductivity rises as the square of the depth. It needs
more room than openEMS's PML, but a PML cell costs ten times as much and a flat model is half PML.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import FREE_SPACE_IMPEDANCE, Floats, wavelength
from beamwright.em.openems.mesh import Cell
from beamwright.em.openems.scene import Medium, Point

# Lengths are in wavelengths.
_CLEARANCE = 0.1
_AIR_CELL = 1 / 16
_GROWTH = 1.4
_LAYERS = np.linspace(_AIR_CELL, 1 / 5, 12)
_NEPERS = 2.2  # one way, at normal incidence
# Only the front is met by strong waves at a grazing angle; elsewhere fewer layers do.
_IN_FRONT = np.ones(len(_LAYERS), bool)
_ELSEWHERE = ~np.isin(np.arange(len(_LAYERS)), (1, 3, 5, 7))


@dataclass(frozen=True)
class Domain:
    lines: tuple[tuple[float, ...], ...]
    board: tuple[Point, Point]
    surface: tuple[Point, Point]
    absorber: tuple[Medium, ...]


def stretch_to(core: Floats, edges: tuple[float, float]) -> Floats:
    """The evenly spaced `core` lines, continued to the `edges` by cells that are no smaller."""

    def offsets(span: float) -> Floats:
        return np.linspace(0, span, max(int(span / (core[1] - core[0])), 0) + 1)[1:]

    below, above = offsets(core[0] - edges[0]), offsets(edges[1] - core[-1])
    return np.concatenate([core[0] - below[::-1], core, core[-1] + above])


def surround(board: Sequence[Floats], cell: Cell, frequency: float) -> Domain:
    """Continue the board's lines along x, y and z to the end of the absorber."""
    length = wavelength(frequency)
    lines, depths = [], []
    for axis, (inner, step) in enumerate(zip(board, (cell.x, cell.y, cell.z), strict=True)):
        # The surface is sampled on every second line, so it must span an even number of cells.
        odd = (len(inner) - 1) % 2 if axis < 2 else 0
        below, marks_below = _outward(step / length, 0, _ELSEWHERE)
        above, marks_above = _outward(step / length, odd, _IN_FRONT if axis == 2 else _ELSEWHERE)
        lines.append([*(inner[0] - length * below[::-1]), *inner, *(inner[-1] + length * above)])
        depths.append([inner[0] - length * marks_below, inner[-1] + length * marks_above])
    corners = np.transpose(depths, (2, 1, 0)).tolist()
    outline, surface, *boxes = ((tuple(low), tuple(high)) for low, high in corners)
    profile = (np.cumsum(_LAYERS) - _LAYERS / 2) ** 2
    losses = _NEPERS * profile / (FREE_SPACE_IMPEDANCE * length * profile @ _LAYERS)
    absorber = [
        Medium(*box, 1.0, loss) for box, loss in zip(boxes, [0.0, *losses.tolist()], strict=True)
    ]
    return Domain(
        tuple(tuple(map(float, axis)) for axis in lines), outline, surface, tuple(absorber[::-1])
    )


def _outward(step: float, extra: int, layers: np.ndarray) -> tuple[Floats, Floats]:
    """From the board: each line, and where the board, the surface, the air and each layer end."""
    growing = np.minimum(step * _GROWTH ** np.arange(64), max(_AIR_CELL, step))
    to_surface = int(np.searchsorted(np.cumsum(growing), _CLEARANCE)) + 1 + extra
    offsets = np.cumsum([*growing[: to_surface + 1], *(_LAYERS * layers)])
    return np.unique(offsets), np.array([0.0, *offsets[to_surface - 1 :]])
