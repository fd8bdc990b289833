"""The shaped element as files to build from and to simulate again."""

from functools import partial

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats
from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.elements.artwork import Artwork
from beamwright.elements.patch import rectangle
from beamwright.em.openems.run import write_model
from beamwright.files.board import write_dxf, write_kicad_footprint
from beamwright.files.patterns import write_patterns_h5
from beamwright.files.result_tables import write_csv
from beamwright.files.results import Writer
from beamwright.files.touchstone import write_touchstone
from beamwright.flows.stages.shaping.synthesis import Shaped
from beamwright.reports.shaping_tables import QUANTITIES


def element_files(shaped: Shaped) -> dict[str, Writer]:
    element, embedded = shaped.element, shaped.embedded
    board, alone = shaped.model.board(element), Layout.at([[0, 0]])
    cell = _artwork(shaped, alone, np.array(shaped.model.pitch))
    array = _artwork(shaped, board.layout, np.ptp(board.bounds, axis=0))
    patterns = [
        EmbeddedPatterns(alone, frequency, pattern.grid, pattern.values[..., None], pattern.source)
        for frequency, pattern in embedded.patterns.items()
    ]
    figures = np.vstack([shaped.band / 1e9, shaped.shapes.chosen.curves]).T.tolist()
    columns = ["frequency_ghz", *(quantity.key for quantity in QUANTITIES)]
    outline = (1e3 * element.patch.outline).tolist()
    files: dict[str, Writer] = {
        "outline.csv": partial(write_csv, header=["x_mm", "y_mm"], rows=outline),
        "band.csv": partial(write_csv, header=columns, rows=figures),
        "element.dxf": partial(write_dxf, artwork=cell),
        "element.kicad_mod": partial(write_kicad_footprint, artwork=cell),
        "array.dxf": partial(write_dxf, artwork=array),
        "array.kicad_mod": partial(write_kicad_footprint, artwork=array),
        "rings.xml": partial(write_model, embedded.piece.scene()),
        "pattern.h5": partial(write_patterns_h5, patterns=patterns),
        "reflection.s1p": partial(write_touchstone, scattering=embedded.reflection),
    }
    return {f"element/{name}": write for name, write in files.items()}


def _artwork(shaped: Shaped, layout: Layout, size: Floats) -> Artwork:
    element = shaped.element
    return Artwork(
        shaped.model.campaign.name,
        rectangle(*size),
        [centre + element.patch.outline for centre in layout.xy],
        layout.xy + element.feed,
        element.pin_diameter,
        [(x, y, element.cavity_radius) for x, y in layout.xy.tolist()],
        2 * element.coax.outer_radius,
    )
