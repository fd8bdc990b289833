"""Plots of a simulated array: its board, coupling, embedded patterns and design rounds."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, to_db
from beamwright.arrays.scattering import Scattering, worst_coupling_db
from beamwright.elements.artwork import Artwork
from beamwright.reports.array_plots import draw_cut, draw_layout, plan_view
from beamwright.reports.blocks import Plot

_MOST_NUMBERED = 100


def board_plot(artwork: Artwork) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.fill(*(1e3 * artwork.outline.T), color="#e3ecdf", ec="#55606e")
        axes.add_collection(PolyCollection([1e3 * p for p in artwork.patches], color="#e0a96d"))
        axes.plot(*(1e3 * artwork.feeds.T), "k.", ms=2.5)
        if len(artwork.patches) <= _MOST_NUMBERED:
            for number, patch in enumerate(artwork.patches):
                x, y = 1e3 * patch.mean(axis=0)
                axes.text(x, y, str(number), ha="center", fontsize=6)
        plan_view(axes)

    return Plot("The board from the front, with each patch's number and probe.", draw, (5.5, 5.2))


def draw_coupling(axes: Axes, scattering: Scattering, frequency: float) -> None:
    image = axes.imshow(to_db(np.abs(scattering.at(frequency)) ** 2), vmin=-50, vmax=-10)
    axes.set(xlabel="Driven port", ylabel="Receiving port")
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.grid(False)
    axes.figure.colorbar(image, label=f"|S| at {frequency / 1e9:g} GHz (dB)")


def coupling_plot(scattering: Scattering, frequency: float) -> Plot:
    def draw(figure: Figure) -> None:
        matrix, sweep = figure.subplots(1, 2)
        draw_coupling(matrix, scattering, frequency)
        gigahertz = scattering.frequencies / 1e9
        reflections = to_db(np.abs(np.diagonal(scattering.matrices, axis1=1, axis2=2)) ** 2)
        lines = sweep.plot(gigahertz, reflections, color="C0", lw=0.6, alpha=0.6)
        lines[0].set_label("Reflections")
        if reflections.shape[1] > 1:
            couplings = list(map(worst_coupling_db, scattering.matrices))
            sweep.plot(gigahertz, couplings, color="C3", label="Strongest coupling")
        sweep.set(xlabel="Frequency (GHz)", ylabel="|S| (dB)", ylim=(-35, 0))
        sweep.legend(loc="lower left")

    return Plot(f"Mutual coupling and match. Source: {scattering.source}.", draw, (8.0, 3.4))


def embedded_plot(patterns: ArrayPatterns) -> Plot:
    def each(directions: Floats) -> Complexes:
        return patterns.element_fields(directions).transpose(0, 2, 1)

    def mean(directions: Floats) -> Complexes:
        return each(directions).reshape(len(directions), -1) / np.sqrt(len(patterns.layout))

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharey=True, subplot_kw={"ylim": (-15, 10)})
        for axes, phi_deg in zip(panels, (0, 90), strict=True):
            draw_cut(axes, each, phi_deg, color="C0", lw=0.5, alpha=0.4)
            draw_cut(axes, mean, phi_deg, color="k", label="Mean")
        panels[0].set_ylabel("Realized gain (dBi)")
        panels[0].legend(loc="lower center")

    return Plot(f"Each element's embedded pattern. Source: {patterns.source}.", draw, (8.0, 3.0))


def rounds_plot(levels: Mapping[str, Sequence[float]], kept: int) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for (label, values), style in zip(levels.items(), ("o-", "s--", "^:"), strict=False):
            axes.plot(values, style, label=label, ms=4)
        axes.axvline(kept, color="gray", lw=6, alpha=0.2, label="Kept")
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="Round", ylabel="Worst sidelobe (dB)")
        axes.legend()

    return Plot("Convergence of the loop.", draw, (6.5, 3.2))


def moves_plot(before: Layout, after: Layout) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        draw_layout(axes, before, "Before the loop", mfc="none", color="gray")
        draw_layout(axes, after, "Delivered", color="C0")
        figure.legend(loc="outside upper center", ncols=2)

    return Plot("Element centres.", draw, (5.0, 5.0))
