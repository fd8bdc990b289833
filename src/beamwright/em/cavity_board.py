"""A lattice of cavity-backed patches, none of them turned."""

from functools import cached_property

import numpy as np

from beamwright.em import mesh, raster
from beamwright.em.board import Board, Drawing
from beamwright.em.capacitance import matched_metal
from beamwright.em.feed import place_feed


class CavityBoard(Board):
    """A `Board` whose patches are drawn by capacitance rather than by area."""

    @cached_property
    def _drawings(self) -> list[Drawing]:
        patch, cell = self.patch, self.cell
        assert patch.cavity_radius is not None and self.pitch is not None
        outline = patch.outline * mesh.drawn_size(patch, cell, self.frequency) / patch.size
        opening = raster.open_nodes(patch.cavity_radius, cell)
        # However thin the wall between two cavities is, it keeps a line of nodes.
        opening = opening[(2 * np.abs(opening) + 1.5 < self.pitch / cell.plan).all(axis=1)]
        metal = matched_metal(patch, outline, opening, cell)
        feed = place_feed(patch, 0.0, metal, cell, self.frequency)
        return [Drawing(metal, opening, feed)] * len(self.layout)
