"""What is refused before any simulation, and what the simulations will cost."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import wavelength
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.em.openems import cost
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import central_element, neighbourhood
from beamwright.errors import InputError
from beamwright.flows.sources import placed_layout, start_design
from beamwright.flows.stages.fullwave.bench import board_of, reachable_centres, table_of
from beamwright.flows.stages.layout_problem import geometry_of
from beamwright.optimizers.positions.starts import legal_layout

_WIDEST_BAND = 0.3  # to each side; the pulse holds little beyond
_THINNEST = 1 / 500  # wavelengths


def checked_board(campaign: Campaign) -> MeshedBoard:
    """Where positions are still to be found, a layout of the same rules stands in."""
    if campaign.layout is None:
        layout = placed_layout(start_design(campaign))
    else:
        placement = geometry_of(campaign)
        layout = Layout.at(legal_layout(placement) * placement.wavelength)
    board = board_of(campaign, layout)
    _check_element(board)
    if campaign.layout is None:
        _check_overlap(board)
    else:
        _check_spacing(campaign, board)
    _check_fits(campaign, board)
    return board


def estimate(
    campaign: Campaign, board: MeshedBoard, quality: Quality, runs: int, purpose: str
) -> str:
    """Refuses a model above the campaign's limit."""
    table = table_of(campaign)
    board = replace(board, quality=quality)
    if table.rings is not None:
        rings = 4 if table.rings == "auto" else table.rings
        board = neighbourhood(board, central_element(board.layout), rings).board
    if board.cells > table.max_cells:
        raise InputError(
            f"fullwave.max_cells: on the {quality} mesh the model has {board.cells:,} cells, above "
            f"the limit of {table.max_cells:,}. Check the units of the sizes; or set `rings` to "
            "simulate neighbourhoods, choose a coarser mesh, or raise the limit."
        )
    scene = board.scene(np.ones(len(board.layout), complex))
    return (
        f"{purpose}: up to {runs} openEMS runs on the {quality} mesh, each of "
        f"{scene.cells / 1e6:.2f} million cells and {cost.memory_bytes(scene) / 1e9:.1f} GB; "
        f"about {runs * cost.core_seconds(scene) / 60:.1f} min of one core."
    )


def runs_per_design(campaign: Campaign, board: MeshedBoard) -> int:
    """To simulate the beams of one layout."""
    if table_of(campaign).rings is not None:
        return len(board.layout)
    return len(required(campaign.beams, "beams").beams().groups())


def _check_element(board: MeshedBoard) -> None:
    patch = board.patch
    if not board.layout.is_planar or np.abs(board.layout.positions[:, 2]).max() > 1e-9:
        raise InputError(
            "array: openEMS simulates flat boards at z = 0 only. For a conformal array, import "
            "its patterns or remove [fullwave]."
        )
    if not shapely.Polygon(patch.outline).contains(
        shapely.Point(patch.feed).buffer(patch.pin_diameter / 2)
    ):
        raise InputError("element.feed: the pin is off the patch. Give a smaller offset.")
    if patch.substrate.thickness < _THINNEST * wavelength(board.frequency):
        raise InputError(
            "element.substrate.thickness: below λ/500, its mesh lines would all but coincide and "
            "a run would take hours. Check its unit."
        )
    if np.abs(board.frequencies / board.frequency - 1).max() > _WIDEST_BAND:
        raise InputError(
            f"band: one run covers ±{_WIDEST_BAND:.0%} about `frequency`. Narrow the band."
        )


def _check_overlap(board: MeshedBoard) -> None:
    layout = board.layout
    shapes = list(map(board.patch.footprint, layout.xy, layout.rotations))
    first, second = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    if (pairs := np.flatnonzero(first < second)).size:
        raise InputError(
            f"element.size: the patches of elements {first[pairs[0]]} and {second[pairs[0]]} "
            "overlap. Make the patches smaller, or space the elements further apart."
        )


def _check_spacing(campaign: Campaign, board: MeshedBoard) -> None:
    placement = geometry_of(campaign)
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


def _check_fits(campaign: Campaign, board: MeshedBoard) -> None:
    size = table_of(campaign).board
    if size is None:
        return
    if campaign.layout is not None and required(campaign.array, "array").aperture is None:
        raise InputError(
            "fullwave.board: nothing keeps the elements on it. Give array.aperture, or leave the "
            "board's size out."
        )
    reach = np.abs(reachable_centres(campaign, board.layout)).max(axis=0)
    needed = 2 * reach + board.patch.size + 4 * board.cell.plan
    if (needed > size).any():
        raise InputError(
            f"fullwave.board: the patches reach its edge. Make it at least {1e3 * needed[0]:.1f} "
            f"by {1e3 * needed[1]:.1f} mm, or leave it out."
        )
