"""Plots on the caller's axes, drawn by the report's own code."""

from matplotlib.axes import Axes

from beamwright.codesign.design import Design
from beamwright.codesign.thermal.stage import ThermalResult
from beamwright.errors import InputError
from beamwright.reports.thermal_plots import draw_temperatures
from beamwright.thermal.refinement import Temperatures


def plot_temperatures(
    solved: Temperatures | Design, part: str = "junctions", ax: Axes | None = None
) -> Axes:
    """Draw a temperature map in °C: the junctions, or the face of a plate under its chips.

    Args:
        solved: What `solve_temperatures` returned, or a design that `solve_thermal` returned,
            whose nominal condition is drawn.
        part: "junctions", "heatsink" or "board".
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> plate = bw.Plate("heatsink", (0.02, 0.02), (bw.Layer(3e-3, 390, 390),), 3000)
        >>> chips = bw.Chips.at([(-4e-3, 0), (4e-3, 0)], sizes=4e-3, powers=[1, 2])
        >>> solved = bw.solve_temperatures(bw.Assembly((plate,), chips, ambient=25), 0.05)
        >>> bw.plot_temperatures(solved, "heatsink").get_title()
        'Heatsink'
    """
    if isinstance(solved, Design):
        if (thermal := solved.result(ThermalResult)) is None:
            raise InputError("This design has no temperatures yet. Call solve_thermal first.")
        solved = thermal.signed.nominal
    draw_temperatures(ax := axes_or_new(ax), solved, part)
    return ax


def axes_or_new(ax: Axes | None) -> Axes:
    import matplotlib.pyplot as plt  # it looks for a display, which a campaign has no use for

    return ax or plt.subplots(layout="constrained")[1]
