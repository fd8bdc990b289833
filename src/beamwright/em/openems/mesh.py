"""The mesh: one cell over all elements, so that the timestep stays long, and the space about it.

The space about a board: air, the surface that gives the far field, and an absorber.

The absorber is a lossy material whose conductivity rises as the square of the depth. It needs
more room than openEMS's PML, but a PML cell costs ten times as much and a flat model is half PML.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT
from beamwright.arrays.quantities import Floats, Pitch, wavelength
from beamwright.elements.patch import PatchGeometry, rectangle
from beamwright.em.openems.scene import Medium, Point

Quality = Literal["draft", "standard", "fine", "finer", "finest"]

# Cells in a free-space wavelength, and across the patch; the finer of the two rules.
QUALITIES: dict[Quality, tuple[int, int]] = {
    "draft": (18, 5),
    "standard": (25, 7),
    "fine": (32, 9),
    "finer": (40, 12),
    "finest": (52, 15),
}
_COURANT = 0.995
_SPAN_OF_CAVITY = 0.72  # of its radius stands for the patch, so that all outlines share one mesh
_PRICE_OF_A_CELL = 0.04  # against a miss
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
class Cell:
    x: float
    y: float
    z: float
    stagger: tuple[float, float] = (0.0, 0.0)  # ½ where an element's centre lies between lines

    @property
    def plan(self) -> Floats:
        return np.array([self.x, self.y])

    @property
    def edge_extension(self) -> Floats:
        """How far beyond its last mesh line a metal sheet acts, along x and y.

        √(Δ² + Δz²) / 4 is the shift of the edge's singular field on a Yee lattice.
        """
        return np.hypot(self.plan, self.z) / 4

    @property
    def wire_radius(self) -> float:
        """Of the round wire that a single vertical edge acts as."""
        return float(np.exp(-np.euler_gamma) * np.hypot(self.x, self.y) / 4)

    def timestep(self, frequency: float, slowness: float = 1.0) -> float:
        """The longest stable step that divides a quarter period, where √(εμ) ≥ `slowness`."""
        speed = SPEED_OF_LIGHT / slowness
        limit = _COURANT / (speed * np.linalg.norm([1 / self.x, 1 / self.y, 1 / self.z]))
        return float(0.25 / frequency / np.ceil(0.25 / frequency / limit))


def choose_cell(
    patch: PatchGeometry, frequency: float, quality: Quality, rotations: Floats, pitch: Pitch | None
) -> Cell:
    """A cell that fits a rectangle exactly; for other shapes, one that divides the `pitch`."""
    per_wavelength, across = QUALITIES[quality]
    span = _SPAN_OF_CAVITY * patch.cavity_radius if patch.cavity_radius else patch.size.min()
    target = min(wavelength(frequency) / per_wavelength, span / across)
    thickness = patch.substrate.thickness
    height = thickness / max(np.ceil(thickness / target - 0.1), 1 if quality == "draft" else 2)
    if patch.shape != "rectangle":
        x, y = (p / np.ceil(p / target - 0.1) for p in pitch) if pitch else (target, target)
        return Cell(float(x), float(y), float(height))

    fewest = np.ceil((patch.size - np.hypot(target, height) / 2) / target - 0.01)
    if not np.allclose(np.sin(rotations), 0):
        return _square_cell(patch, fewest.min(), height, frequency)
    # Of three counts along each side, take the one that puts a mesh line nearest to the probe.
    tries = np.arange(3 * len(patch.feeds))
    options = [_fit(patch, fewest + more, height, frequency) for more in tries]
    misses = np.array([_miss(patch.feeds, option).max(axis=0) for option in options])
    more = np.argmin(misses + _PRICE_OF_A_CELL * tries[:, None], axis=0)
    return _fit(patch, fewest + more, height, frequency)


def drawn_size(patch: PatchGeometry, cell: Cell, frequency: float) -> Floats:
    """The size that resonates on this mesh as the real one does.

    The error left by `edge_extension` is of second order. A third of it is the slowness of waves
    on a mesh, (kΔ)²/24; the factor is fitted to the convergence of one patch, and holds on others.
    """
    phase = 2 * np.pi * cell.plan * np.sqrt(patch.substrate.permittivity) / wavelength(frequency)
    return patch.size * (1 - phase**2 / 8)


def misfit(size: Floats, cell: Cell) -> tuple[Floats, float]:
    """The cells along each side of a drawn rectangle, and by what part of one they miss it."""
    cells = (size - 2 * cell.edge_extension) / cell.plan
    return cells.round(), float(np.abs(cells - cells.round()).max())


def _square_cell(patch: PatchGeometry, fewest: float, height: float, frequency: float) -> Cell:
    """Rotated copies need one step along x and y: the one that best fits both sides."""
    square = replace(patch, outline=rectangle(patch.size.min(), patch.size.min()))
    options = [_fit(square, np.full(2, fewest + more), height, frequency) for more in range(7)]
    misses = [misfit(drawn_size(patch, option, frequency), option)[1] for option in options]
    return options[np.argmin(misses + _PRICE_OF_A_CELL * np.arange(len(options)))]


def _fit(patch: PatchGeometry, counts: Floats, height: float, frequency: float) -> Cell:
    """The cell with which `counts` of them and the extension of two edges make the patch."""
    x, y = patch.size / counts
    stagger = (float(counts[0] % 2 / 2), float(counts[1] % 2 / 2))
    for _ in range(25):
        cell = Cell(float(x), float(y), float(height), stagger)
        x, y = (drawn_size(patch, cell, frequency) - 2 * cell.edge_extension) / counts
    return cell


def _miss(probe: Floats, cell: Cell) -> Floats:
    """From the probe to the nearest line, relative to its offset; a centre line must be met."""
    lines = (np.round(probe / cell.plan - cell.stagger) + cell.stagger) * cell.plan
    return np.abs(lines - probe) / np.maximum(np.abs(probe), 0.1 * cell.plan)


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
    pairs = zip(boxes, [0.0, *losses.tolist()], strict=True)
    absorber = tuple(Medium(*box, 1.0, loss) for box, loss in pairs)[::-1]
    return Domain(tuple(tuple(map(float, axis)) for axis in lines), outline, surface, absorber)


def _outward(step: float, extra: int, layers: np.ndarray) -> tuple[Floats, Floats]:
    """From the board: each line, and where the board, the surface, the air and each layer end."""
    growing = np.minimum(step * _GROWTH ** np.arange(64), max(_AIR_CELL, step))
    to_surface = int(np.searchsorted(np.cumsum(growing), _CLEARANCE)) + 1 + extra
    offsets = np.cumsum([*growing[: to_surface + 1], *(_LAYERS * layers)])
    return np.unique(offsets), np.array([0.0, *offsets[to_surface - 1 :]])
