"""The tables and plots of a shaped element: its dimensions, its margins, and its rivals."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from beamwright.arrays.directions import BROADSIDE, from_azimuth_elevation, to_azimuth_elevation
from beamwright.arrays.levels import Field
from beamwright.arrays.patterns import ElementPattern
from beamwright.arrays.quantities import Floats, to_db, total_power
from beamwright.codesign.shaping.stage import CURVES, judge_element
from beamwright.codesign.tiling.stage import Pitch
from beamwright.elements.spline_patch import SplinePatch
from beamwright.optimizers.pareto import non_dominated
from beamwright.optimizers.shaping.goals import COUPLING, ELLIPTICITY, REFLECTION, Goals
from beamwright.reports.blocks import Plot, Table, millimetres

Compared = Mapping[str, tuple[Floats, str]]
"""Curves and their source, by the name of the design."""
_ANGLES = np.linspace(-90, 90, 721)
_PLANES = ("Azimuth (deg)", "Elevation (deg)")
_STYLES = ("-", "--", ":")


OBJECTIVE_LABELS = ("Impedance (dB)", "Directionality (dB)", "Polarization (deg)")


def dimensions_table(element: SplinePatch) -> Table:
    gap = element.cavity_radius - np.linalg.norm(element.patch.outline, axis=1).max()
    coax = f"Outer diameter of the 50 Ω coax, permittivity {element.coax.permittivity:g}"
    lengths = {
        "Cavity radius": element.cavity_radius,
        "Cavity height": element.substrate.thickness,
        "Patch along x and y": element.patch.size,
        "Narrowest gap to the cavity": gap,
        "Feed at x, y": element.feed,
        "Probe diameter": element.pin_diameter,
        coax: 2 * element.coax.outer_radius,
    }
    rows = [(name, millimetres(length, ", ")) for name, length in lengths.items()]
    return Table("The element, from the centre of its cavity.", ["Dimension", "mm"], rows)


def margins_table(goals: Goals, compared: Compared) -> Table:
    limits = judge_element(goals, None, "none").values()
    columns = {"Requirement": [f"{r.name}, {r.bound} {r.limit:g} {r.unit}" for r in limits]}
    for name, (curves, source) in compared.items():
        columns[name] = [
            f"{item.margin:+.2f} ({100 * goals.band_share(curves, [row]):.0f} %)"
            for row, item in judge_element(goals, curves, source).items()
        ]
    caption = "The worst margin in the band, and the share of the band in which the limit holds."
    return Table.of(f"{caption} {sources_of(compared)}", columns)


def front_table(goals: Goals, curves: Floats, marks: Sequence[str], source: str) -> Table:
    objectives, rows = goals.objectives(curves), []
    front = non_dominated(objectives)
    for n, mark in enumerate(marks):
        note = ", ".join(filter(None, ["on the front" * (n in front), mark]))
        rows.append([n, *objectives[n].tolist(), round(matched_share(goals, curves[n])), note])
    caption = (
        "The confirmed designs; summary.json holds their dimensions. The ranking takes each "
        f"requirement by itself, so it may choose off the front. Source: {source}."
    )
    return Table(caption, ["Design", *OBJECTIVE_LABELS, "Matched and isolated (%)", "Note"], rows)


def matched_share(goals: Goals, curves: Floats) -> float:
    """The share of the band, in per cent, in which match and isolation both hold."""
    return 100 * goals.band_share(curves, [REFLECTION, COUPLING])


def sources_of(compared: Compared) -> str:
    return " ".join(f"{name}: {source}." for name, (_, source) in compared.items())


def outline_plot(element: SplinePatch, start: SplinePatch | None, pitch: Pitch) -> Plot:
    width, length = 1e3 * pitch[0], 1e3 * pitch[1]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.add_patch(Rectangle((-width / 2, -length / 2), width, length, fc="0.8", label="Metal"))
        cavity = 1e3 * element.cavity_radius
        axes.add_patch(Circle((0, 0), cavity, fc="honeydew", ec="0.3", label="Cavity"))
        axes.fill(*(1e3 * element.patch.outline.T), fc="peru", label="Patch")
        points = 1e3 * element.control_points.T
        axes.plot(*points, "o", ms=4, c="saddlebrown", label="Control points")
        x, y = np.multiply(1e3, element.feed)
        coax = 1e3 * element.coax.outer_radius
        axes.add_patch(Circle((x, y), coax, fill=False, ec="black", ls="--", label="Coax, below"))
        axes.add_patch(Circle((x, y), 1e3 * element.pin_diameter / 2, fc="black", label="Probe"))
        if start:
            outline = 1e3 * start.patch.outline.T
            axes.fill(*outline, fill=False, ec="navy", ls=":", label="Circular start")
        axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
        axes.grid(False)
        axes.legend(loc="center left", bbox_to_anchor=(1.03, 0.5))

    return Plot("One cell of the lattice, seen from +z.", draw, (6.0, 4.0))


def band_plot(band: Floats, goals: Goals, compared: Compared) -> Plot:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, 3, sharex=True).ravel()
        for row, (axes, (quantity, unit, _)) in enumerate(zip(panels, CURVES, strict=True)):
            for style, (name, (curves, _)) in zip(_STYLES, compared.items(), strict=False):
                line = style if len(band) > 1 else "o"
                axes.plot(band / 1e9, curves[row], line, label=None if row else name)
            limit, aim = goals.limits[row], goals.ellipticity
            limits = [aim - limit, aim + limit] if row == ELLIPTICITY else [limit]
            for level in filter(np.isfinite, limits):
                axes.axhline(level, color="red", lw=0.8)
            axes.set(ylabel=f"{quantity} ({unit})")
        for axes in panels[3:]:
            axes.set_xlabel("Frequency (GHz)")
        figure.legend(loc="outside upper center", ncols=len(compared))

    caption = f"Each requirement across the band, with its limit in red. {sources_of(compared)}"
    return Plot(caption, draw, (8.0, 5.0))


def cuts_plot(patterns: Mapping[float, ElementPattern], frequencies: Floats) -> Plot:
    fields = {f"{f / 1e9:.4g} GHz": patterns[f].field for f in frequencies.tolist()}
    source = patterns[frequencies[0]].source
    caption = f"The embedded element's realized gain. Source: {source}."
    return Plot(caption, partial(draw_cuts, fields, BROADSIDE, 20), (8.0, 3.0))


def front_plot(screened: Floats, confirmed: Floats, marks: Sequence[str], sources: str) -> Plot:
    """The objectives have the shape (designs, 3)."""
    front = screened[non_dominated(screened)]

    def draw(figure: Figure) -> None:
        for column, axes in enumerate(figure.subplots(1, 2), start=1):
            axes.plot(*screened.T[[0, column]], ".", color="0.75", label="Screened")
            axes.plot(*front.T[[0, column]], ".", color="C0", label="Their front")
            axes.plot(*confirmed.T[[0, column]], "s", ms=5, color="C1", label="Confirmed")
            for point, mark in zip(confirmed, marks, strict=True):
                if mark:
                    colour = "red" if mark == "chosen" else "navy"
                    ring = point[[0, column]]
                    axes.plot(*ring, "o", ms=12, mfc="none", color=colour, label=mark.capitalize())
            axes.set_xscale("symlog", linthresh=0.1)
            axes.set(xlabel=OBJECTIVE_LABELS[0], ylabel=OBJECTIVE_LABELS[column])
            axes.set_xlim(left=-0.02)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)

    note = "Impedance and directionality are 0 where their limits hold across the band."
    return Plot(f"The three objectives. {note} {sources}", draw, (8.0, 3.6))


def draw_cuts(fields: Mapping[str, Field], beam: Floats, depth_db: float, figure: Figure) -> None:
    angles, (azimuth, elevation) = np.radians(_ANGLES), to_azimuth_elevation(beam)
    cuts = from_azimuth_elevation(angles, elevation), from_azimuth_elevation(azimuth, angles)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, label, cut in zip(panels, _PLANES, cuts, strict=True):
        for name, field in fields.items():
            axes.plot(_ANGLES, to_db(total_power(field(cut))), lw=1, label=name)
        axes.set(xlabel=label, xlim=(-90, 90), xticks=range(-90, 91, 30))
    top = max(axes.dataLim.ymax for axes in panels) + 2
    panels[0].set(ylabel="Realized gain (dBi)", ylim=(top - depth_db, top))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
