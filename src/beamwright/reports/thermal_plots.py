"""Plots of the thermal sign-off."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from beamwright.arrays.apertures import Rectangle
from beamwright.errors import InputError
from beamwright.reports.blocks import Plot
from beamwright.thermal.conduction import PlateField
from beamwright.thermal.refinement import Temperatures
from beamwright.thermal.signoff import SignOff
from beamwright.thermal.stack import Chips
from beamwright.thermal.transient import Pulses, Transient

_COLOURS = "inferno"
_MOST_LABELS = 100


def draw_temperatures(axes: Axes, temperatures: Temperatures, part: str, **bar: Any) -> None:
    """`part` is "junctions", or the name of a plate. `bar` styles the colour bar."""
    plates = {field.cells.plate.name: field for field in temperatures.solution.fields}
    if part == "junctions":
        _draw_junctions(axes, temperatures)
    elif part in plates:
        _draw_face(axes, plates[part])
    else:
        raise InputError(f"part: there is no {part!r}. Give one of {['junctions', *plates]}.")
    axes.set(title=part.capitalize(), xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    axes.autoscale_view()
    axes.grid(False)
    axes.figure.colorbar(axes.collections[-1 if part == "junctions" else -2], label="°C", **bar)


def temperature_maps(temperatures: Temperatures) -> Plot:
    parts = ["junctions", *(field.cells.plate.name for field in temperatures.solution.fields)]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(parts), sharex=True, sharey=True)
        for axes, part in zip(panels, parts, strict=True):
            draw_temperatures(axes, temperatures, part, location="bottom", shrink=0.9)
            axes.label_outer()

    caption = (
        "The junctions, and the face of each plate that touches the chips, in the nominal "
        "condition. Each panel has its own scale."
    )
    return Plot(caption, draw, (8.0, 5.4 if len(parts) == 2 else 4.0))


def margins_plot(signed: SignOff) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for corner, solved in signed.corners.items():
            axes.plot(solved.junctions, "o", ms=3, label=corner.name.replace("$", r"\$"))
        axes.axhline(signed.limits.junction, color="red", ls="--", lw=1, label="limit")
        axes.set(xlabel="Chip", ylabel="Junction (°C)")
        axes.locator_params(axis="x", integer=True)
        figure.legend(loc="outside right upper", frameon=False)

    return Plot("Every junction in every corner.", draw, (8.0, 2.6))


def transient_plot(transient: Transient) -> Plot:
    network, times, pulses = transient.network, transient.times, transient.pulses

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2 if pulses else 1, squeeze=False)[0]
        warming = network.step(times)
        panels[0].semilogx(times, warming.max(axis=1), label="Hottest, continuous")
        panels[0].semilogx(times, warming.min(axis=1), label="Coolest, continuous")
        if pulses:
            _draw_pulses(panels[0], panels[1], transient, pulses)
        panels[0].set(xlabel="Time (s)", ylabel="Junction (°C)", xlim=(times[0], times[-1]))
        panels[0].legend()

    caption = "Warm-up from rest" + (", and one period once it has settled." if pulses else ".")
    return Plot(caption, draw, (8.0, 3.0))


def _draw_pulses(warm_up: Axes, period: Axes, transient: Transient, pulses: Pulses) -> None:
    counts = np.unique(np.ceil(transient.times / pulses.period))
    ends = (counts - 1) * pulses.period + pulses.width
    peaks = transient.network.peaks(pulses, counts).max(axis=1)
    warm_up.plot(ends, peaks, ".", ms=2, label="Hottest, end of a pulse")
    times, junctions, _ = transient.cycle()
    period.plot(1e3 * times, junctions[:, junctions.max(axis=0).argmax()], color="C2")
    period.set(xlabel="Time in the period (ms)", ylabel="Hottest junction (°C)")


def _draw_junctions(axes: Axes, temperatures: Temperatures) -> None:
    chips, junctions = temperatures.solution.assembly.chips, temperatures.junctions
    patches = _outlines(chips, array=junctions, cmap=_COLOURS, edgecolor="grey")
    # Differences below the error would be drawn as if they meant something.
    margin = max(temperatures.error, 0.5 - np.ptp(junctions) / 2)
    patches.set_clim(junctions.min() - margin, junctions.max() + margin)
    axes.add_collection(patches)
    if len(chips) <= _MOST_LABELS:
        for n, ((x, y), value) in enumerate(zip(1e3 * chips.centres, junctions, strict=True)):
            colour = "black" if value > np.interp(0.6, (0, 1), patches.get_clim()) else "white"
            size = 7 if len(chips) <= 16 else 4.5
            axes.text(x, y, str(n), ha="center", va="center", color=colour, size=size)


def _draw_face(axes: Axes, field: PlateField) -> None:
    x, y = 1e3 * field.cells.grid.x, 1e3 * field.cells.grid.y
    axes.pcolormesh(x, y, field.node_temperatures[0], shading="gouraud", cmap=_COLOURS)
    axes.add_collection(_outlines(field.cells.chips, facecolor="none", edgecolor="white"))


def _outlines(chips: Chips, **style: Any) -> PolyCollection:
    corners = 1e3 * (chips.centres[:, None] + Rectangle(1, 1).outline() * chips.sizes[:, None])
    return PolyCollection(list(corners), linewidth=0.4, **style)
