"""A DXF drawing in millimetres, with one layer for each kind of feature."""

from pathlib import Path

import numpy as np

from beamwright.elements.artwork import Artwork

_LAYER_COLOURS = {"OUTLINE": 7, "PATCHES": 1, "FEEDS": 5, "CAVITIES": 3, "ANTIPADS": 4, "NOTES": 8}


def write_dxf(path: Path, artwork: Artwork) -> None:
    import ezdxf  # late, because it is slow to load

    drawing = ezdxf.new("R2010", units=ezdxf.units.MM)
    for layer, colour in _LAYER_COLOURS.items():
        drawing.layers.add(layer, color=colour)
    space, outline = drawing.modelspace(), 1e3 * np.asarray(artwork.outline)
    space.add_lwpolyline(outline.tolist(), close=True, dxfattribs={"layer": "OUTLINE"})
    for patch in artwork.patches:
        corners = 1e3 * np.asarray(patch)
        space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": "PATCHES"})
    for feed in 1e3 * np.asarray(artwork.feeds):
        space.add_circle(feed.tolist(), 1e3 * artwork.feed_diameter / 2, {"layer": "FEEDS"})
        if artwork.antipad_diameter:
            space.add_circle(
                feed.tolist(), 1e3 * artwork.antipad_diameter / 2, {"layer": "ANTIPADS"}
            )
    for x, y, radius in artwork.cavities:
        space.add_circle((1e3 * x, 1e3 * y), 1e3 * radius, {"layer": "CAVITIES"})

    size = float(np.ptp(outline, axis=0).max())
    corner = outline.min(axis=0) - (0, size / 20)
    note = {"layer": "NOTES", "insert": corner.tolist()}
    space.add_text(_literal(artwork.name), height=size / 40, dxfattribs=note)
    drawing.set_modelspace_vport(1.3 * size, outline.mean(axis=0).tolist())
    drawing.saveas(path)


def _literal(text: str) -> str:
    """One line, in which CAD programs find no control codes, fields or escapes."""
    line = "".join(sign if sign.isprintable() else " " for sign in text)[:80]
    return line.replace("%", "%%%").replace("\\", "%%092").replace("^", "^ ")
