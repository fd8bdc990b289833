"""What is refused before any simulation, and what the simulations will cost."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from beamwright.arrays.quantities import wavelength
from beamwright.codesign.design import Design
from beamwright.codesign.fullwave.setup import FullwaveSettings, described, reachable
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.validation import validate
from beamwright.em.openems import cost
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import central_element, neighbourhood
from beamwright.errors import InputError
from beamwright.optimizers.positions.placement import Placement

_WIDEST_BAND = 0.3  # to each side; the pulse holds little beyond
_THINNEST = 1 / 500  # wavelengths


def estimate(
    design: Design,
    requirements: Requirements,
    settings: FullwaveSettings,
    purpose: str,
    beam_runs: int | None = None,
    quality: Quality | None = None,
) -> str:
    """Refuse a board that cannot be simulated, and say what its runs will cost.

    There is a run for each port or else, on the whole array, `beam_runs` of them.
    """
    board = described(design, requirements, settings).meshed(design.placed, design.band)
    board.check_flat()
    _check_element(board)
    if placed := design.result(Placed):
        _check_spacing(placed.placement, board)
    else:
        _check_overlap(board)
    if settings.board:
        _check_fits(design, requirements, board)
    runs, board = beam_runs or len(design.ports), replace(board, quality=quality or board.quality)
    if settings.rings is not None:
        sets = len(design.beams.groups()) if design.beams else 1
        runs = len(design.ports) * -(-(beam_runs or 1) // sets)
        rings = 4 if settings.rings == "auto" else settings.rings
        board = neighbourhood(board, central_element(board.layout), rings).board
    if board.cells > settings.max_cells:
        raise InputError(
            f"fullwave.max_cells: on the {board.quality} mesh the model has {board.cells:,} cells, "
            f"above the limit of {settings.max_cells:,}. Check the units of the sizes; or set "
            "`rings` to simulate neighbourhoods, choose a coarser mesh, or raise the limit."
        )
    validate(design)
    scene = board.scene(np.ones(len(board.layout) * len(board.patch.feeds), complex))
    return (
        f"{purpose}: up to {runs} openEMS runs on the {board.quality} mesh, each of "
        f"{scene.cells / 1e6:.2f} million cells and {cost.memory_bytes(scene) / 1e9:.1f} GB; "
        f"about {runs * cost.core_seconds(scene) / 60:.1f} min of one core."
    )


def _check_element(board: MeshedBoard) -> None:
    patch = board.patch
    if patch.substrate.thickness < _THINNEST * wavelength(board.frequency):
        raise InputError(
            "element.substrate.thickness: below λ/500, its mesh lines would all but coincide and "
            "a run would take hours. Check its unit."
        )
    if np.abs(board.frequencies / board.frequency - 1).max() > _WIDEST_BAND:
        raise InputError(f"band: one run covers ±{_WIDEST_BAND:.0%} about `frequency`. Narrow it.")


def _check_overlap(board: MeshedBoard) -> None:
    layout = board.layout
    shapes = list(map(board.patch.footprint, layout.xy, layout.rotations))
    first, second = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    if (pairs := np.flatnonzero(first < second)).size:
        raise InputError(
            f"element.size: the patches of elements {first[pairs[0]]} and {second[pairs[0]]} "
            "overlap. Make the patches smaller, or space the elements further apart."
        )


def _check_spacing(placement: Placement, board: MeshedBoard) -> None:
    spacing = np.array(placement.axes) * placement.wavelength
    outline = board.patch.outline
    if placement.on_line:
        outline = outline * (1, 0)
    if pdist(outline / spacing).max() >= 1:
        raise InputError(
            f"array.min_spacing: patches {1e3 * pdist(outline).max():.3g} mm from corner to corner "
            f"can overlap at a spacing of {1e3 * spacing.min():.3g} mm. Raise the spacing, or "
            "make element.size smaller."
        )


def _check_fits(design: Design, requirements: Requirements, board: MeshedBoard) -> None:
    if design.result(Placed) and requirements.layout.aperture is None:
        raise InputError(
            "fullwave.board: nothing keeps the elements on it. Give array.aperture, or leave the "
            "board's size out."
        )
    extent = np.abs(reachable(design, requirements)).max(axis=0)
    needed = 2 * extent + board.patch.size + 4 * board.cell.plan
    if (needed > np.ptp(board.bounds, axis=0)).any():
        raise InputError(
            f"fullwave.board: the patches reach its edge. Make it at least {1e3 * needed[0]:.1f} "
            f"by {1e3 * needed[1]:.1f} mm, or leave it out."
        )
