"""The layout stage's plots. Lengths come in metres and are drawn in millimetres."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats, Ints
from beamwright.reports.array_plots import draw_layout, panel_grid, plan_view
from beamwright.reports.blocks import Plot


def layout_plot(
    layout: Layout, aperture: Floats | None, zones: Sequence[Floats], spacing: Floats, fixed: Floats
) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for centre in 1e3 * layout.xy:
            axes.add_patch(Ellipse(centre, *(1e3 * spacing), color="C0", alpha=0.15, lw=0))
        draw_layout(axes, layout, "Element")
        if layout.rotations.any():
            arrows = np.cos(layout.rotations), np.sin(layout.rotations)
            length = 2 / (1e3 * spacing.min())
            axes.quiver(*(1e3 * layout.xy.T), *arrows, color="C0", scale=length, scale_units="xy")
        if aperture is not None:
            axes.fill(*(1e3 * aperture.T), fill=False, ls="--", ec="0.3", label="Aperture")
        for number, zone in enumerate(zones):
            axes.fill(*(1e3 * zone.T), color="C3", alpha=0.3, label=None if number else "Keep-out")
        if len(fixed):
            axes.plot(*(1e3 * fixed.T), "ks", ms=6, label="Fixed")
        figure.legend(loc="outside right upper")

    note = " Arrows show how each element is rotated." if layout.rotations.any() else ""
    caption = f"The layout. Shaded outlines touch at the minimum spacing.{note}"
    return Plot(caption, draw, (7.0, 2.2 if layout.line_axis == 0 else 5.6))


def clusters_plot(options: Sequence[tuple[Floats, Floats, Ints, Ints]]) -> Plot:
    """Each option is its elements, its chips, each element's chip and each chip's shape."""
    columns = min(len(options), 2)
    rows = -(-len(options) // columns)

    def draw(figure: Figure) -> None:
        for number, axes in enumerate(panel_grid(figure, len(options), columns)):
            xy, chips, labels, shapes = options[number]
            colours = colormaps["tab10" if shapes.max() < 10 else "tab20"](shapes[labels] % 20)
            feeds = 1e3 * np.stack([xy, chips[labels]], axis=1)
            axes.add_collection(LineCollection(list(feeds), colors=colours, lw=1))
            axes.scatter(1e3 * xy[:, 0], 1e3 * xy[:, 1], c=colours, s=14)
            axes.plot(*(1e3 * chips.T), "ks", ms=3)
            plan_view(axes, title=f"Option {number}")

    caption = "Chips (squares) and their feeds. Clusters of one shape share a colour."
    return Plot(caption, draw, (4.0 * columns, 3.7 * rows))


def convergence_plot(search_db: Floats, cones_db: Floats, source: str) -> Plot:
    def draw(figure: Figure) -> None:
        curves = [("Round of the search", search_db, 1), ("SOCP iteration", cones_db, 0)]
        curves = [curve for curve in curves if len(curve[1])]
        panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
        for axes, (label, levels, first) in zip(panels, curves, strict=True):
            axes.plot(first + np.arange(len(levels)), levels, "o-", ms=3)
            axes.set_xlabel(label)
            axes.locator_params(axis="x", integer=True)
        panels[0].set_ylabel("Worst sidelobe (dB)")

    soft = " The level may rise where the rules are made exact, or where a sector adds beams."
    return Plot(f"Convergence.{soft} Source: {source}.", draw, (8.0, 2.8))


def scan_plot(directions: Floats, levels_db: Floats, reference: str, source: str) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        dots = axes.scatter(directions[:, 0], directions[:, 1], c=levels_db, marker="s", s=45)
        axes.plot(*directions[levels_db.argmax(), :2], "x", color="red")
        axes.set(xlabel="Beam's u", ylabel="Beam's v", aspect="equal", adjustable="datalim")
        figure.colorbar(dots, label=f"Sidelobe, {reference} (dB)")

    caption = f"The highest sidelobe of {len(levels_db)} beams of the sector; × marks the worst."
    return Plot(f"{caption} Source: {source}.", draw, (8.0, 3.4))
