"""Plots of the phases stage."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.reports.array_plots import panel_grid
from beamwright.reports.blocks import Plot
from beamwright.reports.phase_tables import BeamFigures

_MOST_PANELS = 6


def phases_plot(layout: Layout, weights: Complexes, plain: Complexes) -> Plot:
    """What the synthesis adds to progressive phases."""
    added = (weights * plain.conj())[:_MOST_PANELS]
    degrees = np.angle(added * added.sum(axis=1, keepdims=True).conj(), deg=True)
    amplitudes, axis = np.abs(weights[0]) / np.abs(weights[0]).max(), layout.line_axis
    columns = min(len(degrees), 3)
    rows = -(-len(degrees) // columns)

    def draw_line(figure: Figure) -> None:
        axes, order = figure.subplots(), np.argsort(layout.xy[:, axis])
        along = 1e3 * layout.xy[order, axis]
        for n, row in enumerate(degrees):
            axes.plot(along, row[order], marker="o", ms=3, lw=0.6, label=f"Beam {n}")
        axes.set(xlabel=f"{'y' if axis else 'x'} (mm)", ylabel="Added phase (deg)")
        if len(degrees) > 1:
            figure.legend(loc="outside right upper")
        if np.ptp(amplitudes) > 1e-9:
            right = axes.twinx()
            right.plot(along, amplitudes[order], color="grey", ls="--", drawstyle="steps-mid")
            right.set(ylabel="Amplitude (dashed)", ylim=(0, 1.05))
            right.grid(False)

    def draw_plane(figure: Figure) -> None:
        panels = panel_grid(figure, len(degrees), columns)
        x, y = 1e3 * layout.xy.T
        area = amplitudes * min(120, 9000 / columns / len(layout))
        for n, (axes, row) in enumerate(zip(panels, degrees, strict=False)):
            dots = axes.scatter(x, y, area, row, cmap="twilight_shifted", vmin=-180, vmax=180)
            axes.set(xlabel="x (mm)", ylabel="y (mm)", title=f"Beam {n}", aspect="equal")
        figure.colorbar(dots, ax=panels, shrink=0.8, label="Added phase (deg)")

    caption = "The phase that each element adds to progressive phases."
    if axis is not None:
        return Plot(caption, draw_line, (8.0, 2.8))
    size = (8.0, 2.6 * rows) if columns == 3 else (1.0 + 3.6 * columns, 3.7)
    return Plot(f"{caption} A dot's area follows its amplitude.", draw_plane, size)


def coverage_plot(figures: Sequence[BeamFigures], rounded: Sequence[BeamFigures]) -> Plot:
    """Gain over the sector, and each beam's sidelobe beside that of simple rounding."""

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        u, v = np.array([beam.directions[0, :2] for beam in figures]).T
        gains = [beam.levels.gain_dbi for beam in figures]
        figure.colorbar(left.scatter(u, v, 60, gains), ax=left, label="Realized gain (dBi)")
        left.set(xlabel="u", ylabel="v")
        for label, beams, marker in (("Merely rounded", rounded, "x"), ("As set", figures, "o")):
            if beams:
                right.plot([beam.levels.sidelobe_db() for beam in beams], marker, ms=4, label=label)
        right.set(xlabel="Beam", ylabel="Sidelobe, own (dB)")
        right.locator_params(axis="x", integer=True)
        right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)

    return Plot(f"The beams of the table. Source: {figures[0].source}.", draw, (8.0, 3.2))


def distribution_plot(
    series: Mapping[str, Floats], label: str, source: str, limit: float | None = None
) -> Plot:
    def draw(figure: Figure) -> None:
        axes, shares = figure.subplots(), np.linspace(0.1, 99.9, 500)
        for name, values in series.items():
            axes.plot(np.percentile(values, shares), shares, label=name)
        if limit is not None:
            axes.axvline(limit, color="red", ls="--", lw=0.8, label="Limit")
        axes.set(xlabel=label, ylabel="Share below (%)", ylim=(0, 100))
        axes.legend()

    return Plot(f"Cumulative distribution. Source: {source}.", draw, (8.0, 3.0))
