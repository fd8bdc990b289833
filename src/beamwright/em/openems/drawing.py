"""One element on the mesh: its metal, its cavity and its feed."""

from dataclasses import dataclass, field, replace

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.elements.patch import PatchGeometry, rotate
from beamwright.em.openems import raster
from beamwright.em.openems.capacitance import matched_metal
from beamwright.em.openems.coax_feed import CoaxFeed, draw_coax
from beamwright.em.openems.conformal import draw_cavity, draw_sheet
from beamwright.em.openems.feed import Feed, place_feed
from beamwright.em.openems.mesh import Cell, drawn_size, misfit
from beamwright.em.openems.scene import Filling

_FITS = 0.06  # cells


@dataclass(frozen=True, eq=False)
class Drawing:
    """Nodes are given in cells from the element's centre."""

    metal: Floats
    opening: Floats | None
    feed: Feed | CoaxFeed
    # Where the centre must lie for those to be nodes of the mesh, in cells, modulo 1.
    centre: Floats = field(default_factory=lambda: np.zeros(2))
    is_exact: bool = False  # rather than a staircase
    fillings: tuple[Filling, ...] = ()  # of the cells that its metal cuts


def draw(
    patch: PatchGeometry,
    rotation: float,
    cell: Cell,
    frequency: float,
    pitch: tuple[float, float] | None,
) -> Drawing:
    outline = rotate(patch.outline * drawn_size(patch, cell, frequency) / patch.size, rotation)
    if patch.cavity_radius and patch.coax:
        coaxial = draw_coax(patch.coax, rotate(np.array(patch.feed), rotation), cell)
        pin = (coaxial.axis / cell.plan + coaxial.pin).round(6)
        own = replace(cell, stagger=tuple((pin[0] % 1).tolist()))
        sheet = draw_sheet(outline, patch.substrate, own)
        cavity = draw_cavity(patch.cavity_radius, patch.substrate, own, pitch)
        metal = np.vstack([sheet.nodes, pin[~raster.among(pin, sheet.nodes)]])
        fillings = sheet.fillings + cavity.fillings
        return Drawing(metal, cavity.nodes, coaxial, -np.array(own.stagger), fillings=fillings)

    counts, miss = misfit(np.ptp(outline, axis=0), cell)
    is_exact = patch.shape == "rectangle" and abs(np.sin(2 * rotation)) < 1e-6 and miss < _FITS
    # A staircase is no worse for lying anywhere, so it lies where its pin is on a node.
    pin = rotate(np.array(patch.feed), rotation) / cell.plan
    x, y = ((counts / 2 if is_exact else pin).round(6) % 1).tolist()
    own = replace(cell, stagger=(x, y))
    if is_exact:
        metal = raster.metal_nodes(outline, own)
    else:
        room = raster.nodes_within(np.linalg.norm(outline, axis=1).max() + 2 * max(cell.plan), own)
        metal = matched_metal(patch, outline, room, own)
    feed = place_feed(patch, rotation, metal, cell, frequency)
    return Drawing(metal, None, feed, np.subtract(cell.stagger, (x, y)), is_exact)
