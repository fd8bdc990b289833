"""Artwork for fabrication, in millimetres: a DXF drawing, and a footprint for KiCad 6 and later."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from beamwright.elements.artwork import Artwork

_LAYER_COLOURS = {"OUTLINE": 7, "PATCHES": 1, "FEEDS": 5, "CAVITIES": 3, "ANTIPADS": 4, "NOTES": 8}
_FORMAT_VERSION = 20211014
_LAND_PER_DRILL, _LEAST_LAND_PER_DRILL = 2.0, 1.1
_LINE_WIDTH = "(width 0.05)"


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
    holes = {"FEEDS": artwork.feed_diameter, "ANTIPADS": artwork.antipad_diameter}
    for feed, (layer, diameter) in product(1e3 * np.asarray(artwork.feeds), holes.items()):
        if diameter:
            space.add_circle(feed.tolist(), 1e3 * diameter / 2, {"layer": layer})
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


def write_kicad_footprint(path: Path, artwork: Artwork) -> None:
    """Pad n + 1 is the plated feed of port n. A patch has the number of its first feed.

    A patch with several feeds joins their nets on purpose, which KiCad allows in a net tie.
    """
    outline = np.asarray(artwork.outline)
    middle, low, high = outline[:, 0].mean(), outline[:, 1].min(), outline[:, 1].max()
    items = [
        f"(descr {_quoted(artwork.name)})",
        *['(tags "net tie")'] * (len(artwork.feeds) > len(artwork.patches)),
        "(attr through_hole exclude_from_bom)",
        _text("reference", "AE**", (middle, high + 1.5e-3)),
        _text("value", artwork.name, (middle, low - 1.5e-3)),
        *(
            f'(fp_line (start {_xy(start)}) (end {_xy(end)}) (layer "Edge.Cuts") {_LINE_WIDTH})'
            for start, end in zip(outline, np.roll(outline, -1, axis=0), strict=True)
        ),
        *(
            f"(fp_circle (center {_xy((x, y))}) (end {_xy((x + radius, y))}) "
            f'(layer "Dwgs.User") {_LINE_WIDTH} (fill none))'
            for x, y, radius in artwork.cavities
        ),
        *_feeds(artwork),
        *_patches(artwork),
    ]
    head = f"(footprint {_quoted(path.stem)} (version {_FORMAT_VERSION}) (generator beamwright)"
    text = "\n  ".join([head, '(layer "F.Cu")', *items])
    path.write_text(f"{text}\n)\n", encoding="utf-8")


def _feeds(artwork: Artwork) -> Iterator[str]:
    drill = 1e3 * artwork.feed_diameter
    land = _LAND_PER_DRILL * drill
    clearance = ""
    if artwork.antipad_diameter:
        # The probe is the line's inner conductor, which a land would widen.
        land = _LEAST_LAND_PER_DRILL * drill
        clearance = f" (clearance {(1e3 * artwork.antipad_diameter - land) / 2:.6f})"
    for number, feed in enumerate(artwork.feeds, start=1):
        # The land is on the back alone, so that it cannot widen the patch.
        yield (
            f'(pad "{number}" thru_hole circle (at {_xy(feed)}) (size {land:.6f} {land:.6f}) '
            f'(drill {drill:.6f}) (layers "B.Cu" "B.Mask"){clearance})'
        )


def _patches(artwork: Artwork) -> Iterator[str]:
    """Bare copper, as simulated: solder mask would detune it."""
    feeds = np.reshape(artwork.feeds, (-1, 2))
    for corners in artwork.patches:
        shape = shapely.Polygon(corners)
        inside = np.flatnonzero(shapely.intersects_xy(shape, *feeds.T))
        number = inside[0] + 1 if len(inside) else ""
        # A custom pad is its polygon and a small anchor, which has to hide in it.
        anchor = np.array(shape.representative_point().coords[0])
        points = " ".join(f"(xy {_xy(corner - anchor)})" for corner in np.asarray(corners))
        yield (
            f'(pad "{number}" smd custom (at {_xy(anchor)}) (size 0.01 0.01) '
            '(layers "F.Cu" "F.Mask") (options (clearance outline) (anchor circle))\n    '
            f"(primitives (gr_poly (pts {points}) (width 0) (fill yes))))"
        )


def _text(role: str, text: str, point: ArrayLike) -> str:
    style = '(layer "F.Fab") (effects (font (size 1 1) (thickness 0.15)))'
    return f"(fp_text {role} {_quoted(text)} (at {_xy(point)}) {style})"


def _xy(point: ArrayLike) -> str:
    x, y = np.round(np.multiply(point, (1e3, -1e3)), 6) + 0.0
    return f"{x:.6f} {y:.6f}"


def _quoted(text: str) -> str:
    """A string in which KiCad finds no end quote and no ${variable}."""
    line = "".join(sign if sign.isprintable() else " " for sign in text)
    return '"' + line.replace("\\", "\\\\").replace('"', '\\"').replace("${", "$ {") + '"'
