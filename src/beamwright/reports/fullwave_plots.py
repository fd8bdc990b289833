"""Plots of a simulated array: its board, coupling, embedded patterns and design rounds."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beamwright.arrays.directions import from_theta_phi
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import to_db, total_power
from beamwright.arrays.scattering import Scattering, worst_coupling_db
from beamwright.elements.artwork import Artwork
from beamwright.reports.array_plots import draw_layout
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
        axes.set(xlabel="x (mm)", ylabel="y (mm)")
        axes.set_aspect("equal", adjustable="datalim")

    return Plot("The board from the front, with each patch's number and pin.", draw, (5.5, 5.2))


def coupling_plot(scattering: Scattering, frequency: float) -> Plot:
    def draw(figure: Figure) -> None:
        matrix, sweep = figure.subplots(1, 2)
        image = matrix.imshow(to_db(np.abs(scattering.at(frequency)) ** 2), vmin=-50, vmax=-10)
        matrix.set(xlabel="Driven port", ylabel="Receiving port")
        for axis in (matrix.xaxis, matrix.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True))
        matrix.grid(False)
        figure.colorbar(image, label=f"|S| at {frequency / 1e9:g} GHz (dB)")
        gigahertz = scattering.frequencies / 1e9
        reflections = to_db(np.abs(np.diagonal(scattering.matrices, axis1=1, axis2=2)) ** 2)
        sweep.plot(gigahertz, reflections, color="C0", lw=0.6, alpha=0.6)[0].set_label(
            "Reflections"
        )
        if reflections.shape[1] > 1:
            couplings = list(map(worst_coupling_db, scattering.matrices))
            sweep.plot(gigahertz, couplings, color="C3", label="Strongest coupling")
        sweep.set(xlabel="Frequency (GHz)", ylabel="|S| (dB)", ylim=(-35, 0))
        sweep.legend(loc="lower left")

    return Plot(f"Coupling and match. Source: {scattering.source}.", draw, (8.0, 3.4))


def embedded_plot(patterns: ArrayPatterns) -> Plot:
    def draw(figure: Figure) -> None:
        angles = np.linspace(-90, 90, 181)
        panels = figure.subplots(1, 2, sharey=True)
        for axes, plane, phi in zip(panels, ("xz", "yz"), (0, np.pi / 2), strict=True):
            fields = patterns.element_fields(from_theta_phi(np.radians(angles), phi))
            gains = total_power(fields.transpose(0, 2, 1))
            axes.plot(angles, to_db(gains), color="C0", lw=0.5, alpha=0.4)
            axes.plot(angles, to_db(gains.mean(axis=1)), color="k", label="Mean")
            axes.set(xlabel=f"θ in the {plane} plane (deg)", ylim=(-15, 10))
        panels[0].set_ylabel("Realized gain (dBi)")
        panels[0].legend(loc="lower center")

    return Plot(f"Each element's embedded pattern. Source: {patterns.source}.", draw, (8.0, 3.0))


def rounds_plot(levels: Mapping[str, Sequence[float]], kept: int) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for (label, values), style in zip(levels.items(), ("o-", "s--", "^:"), strict=False):
            axes.plot(values, style, label=label, ms=4)
        axes.axvline(kept, color="gray", lw=6, alpha=0.2, label="Kept")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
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
