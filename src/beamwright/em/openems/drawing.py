"""One element on the mesh: its metal, its cavity and its feeds."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import shapely

from beamwright.arrays.quantities import Floats, Pitch
from beamwright.elements.patch import PatchGeometry, ellipse, rectangle, rotate
from beamwright.em.openems import raster
from beamwright.em.openems.capacitance import matched_metal
from beamwright.em.openems.coax_feed import CoaxFeed, draw_coax
from beamwright.em.openems.conformal import draw_cavity, draw_sheet
from beamwright.em.openems.feed import Feed, place_feed
from beamwright.em.openems.mesh import Cell, drawn_size, misfit
from beamwright.em.openems.scene import Filling
from beamwright.errors import InputError

_FITS = 0.06  # cells


@dataclass(frozen=True, eq=False)
class Drawing:
    """Nodes are given in cells from the element's centre."""

    metal: Floats
    opening: Floats | None
    feeds: tuple[Feed | CoaxFeed, ...]  # one for each port
    # Where the centre must lie for those to be nodes of the mesh, in cells, modulo 1.
    centre: Floats = field(default_factory=lambda: np.zeros(2))
    is_exact: bool = False  # rather than a staircase
    fillings: tuple[Filling, ...] = ()  # of the cells that its metal cuts


def draw(
    patch: PatchGeometry, rotation: float, cell: Cell, frequency: float, pitch: Pitch | None
) -> Drawing:
    outline = rotate(patch.outline * drawn_size(patch, cell, frequency) / patch.size, rotation)
    if patch.cavity_radius and patch.coax:
        coaxial = draw_coax(patch.coax, rotate(np.array(patch.feed), rotation), cell)
        probe = (coaxial.axis / cell.plan + coaxial.probe).round(6)
        own = replace(cell, stagger=tuple((probe[0] % 1).tolist()))
        sheet = draw_sheet(outline, patch.substrate, own)
        cavity = draw_cavity(patch.cavity_radius, patch.substrate, own, pitch)
        metal = np.vstack([sheet.nodes, probe[~raster.among(probe, sheet.nodes)]])
        fillings = sheet.fillings + cavity.fillings
        return Drawing(metal, cavity.nodes, (coaxial,), -np.array(own.stagger), fillings=fillings)

    counts, miss = misfit(np.ptp(outline, axis=0), cell)
    standard = shapely.Polygon((rectangle if patch.shape == "rectangle" else ellipse)(*patch.size))
    is_standard = standard.hausdorff_distance(shapely.Polygon(patch.outline)) < 1e-9
    is_aligned = patch.shape == "rectangle" and is_standard and abs(np.sin(2 * rotation)) < 1e-6
    is_exact = bool(is_aligned and miss < _FITS)
    # Other outlines may lie anywhere: a single probe goes on a node, and several stay symmetric.
    anchor = np.zeros(2) if patch.further_feeds else rotate(patch.feeds[0], rotation) / cell.plan
    x, y = ((counts / 2 if is_exact else anchor).round(6) % 1).tolist()
    own, fillings = replace(cell, stagger=(x, y)), ()
    if is_exact:
        metal = raster.metal_nodes(outline, own)
    elif is_standard and not patch.further_feeds:
        room = raster.nodes_within(np.linalg.norm(outline, axis=1).max() + 2 * max(cell.plan), own)
        metal = matched_metal(patch, outline, room, own)
    else:
        # A staircase tunes only one mode of a compact outline; a triangle's is up to 7 % off.
        metal, fillings = draw_sheet(outline, patch.substrate, own)
    ports = range(len(patch.feeds))
    feeds = tuple(place_feed(patch, port, rotation, metal, cell, frequency) for port in ports)
    # Between probes drawn far from their places, the isolation would be another patch's.
    astray = max(abs(np.log(feed.turns)) for feed in feeds) > np.log(1.5)
    merged = len({feed.node for feed in feeds}) < len(feeds)
    if _has_finer_detail(outline, cell) or (patch.further_feeds and (astray or merged)):
        raise InputError(
            "The patch has a slot, a strip or a gap between probes that is narrower than a mesh "
            f"cell of {1e3 * cell.plan.max():.2g} mm. Widen it, or choose a finer mesh and a feed "
            "that is not matched."
        )
    return Drawing(metal, None, feeds, np.subtract(cell.stagger, (x, y)), is_exact, fillings)


def _has_finer_detail(outline: Floats, cell: Cell) -> bool:
    """Whether metal appears or vanishes when all edges move half a cell out, or in, and back."""
    shape = shapely.Polygon(outline / cell.plan)
    grow = partial(shapely.buffer, join_style="mitre")
    closed, opened = (grow(grow(shape, by), -by) for by in (0.5, -0.5))
    return bool(closed.area - opened.area > 0.25)
