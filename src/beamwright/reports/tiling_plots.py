"""Plots of a tiling: its map, its front, and its levels across the band."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from beamwright.arrays.quantities import Floats, Ints
from beamwright.reports.blocks import Plot


def tile_map(
    size: tuple[int, int], pitch: tuple[float, float], labels: Ints, amplitudes: Floats, beam: int
) -> Plot:
    grid = labels.reshape(size[::-1])
    x, y = (1e3 * step * (np.arange(n + 1) - n / 2) for n, step in zip(size, pitch, strict=True))
    centres = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)
    padded = np.pad(grid, 1, constant_values=-1)
    upright = np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])
    level = np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])
    borders = [[(x[i], y[j]), (x[i], y[j + 1])] for j, i in upright]
    borders += [[(x[i], y[j]), (x[i + 1], y[j])] for j, i in level]

    def draw(figure: Figure) -> None:
        shapes, weights = figure.subplots(1, 2, sharey=True)
        sizes = np.bincount(labels)[grid]
        kinds = np.unique(sizes, return_inverse=True)[1].reshape(grid.shape)
        shapes.pcolormesh(x, y, kinds % 12, cmap="Set3", vmin=0, vmax=12)
        shares = amplitudes.reshape(grid.shape) / amplitudes.max()
        mesh = weights.pcolormesh(x, y, shares, cmap="Blues", vmin=0, vmax=1)
        figure.colorbar(mesh, ax=weights, shrink=0.8, label="Amplitude")
        for axes, title in ((shapes, "Tiles"), (weights, f"Amplitudes of beam {beam}")):
            axes.add_collection(LineCollection(borders, colors="black", lw=0.7, clip_on=False))
            axes.plot(*centres, "k.", ms=1)
            axes.set(title=title, xlabel="x (mm)", aspect="equal")
            axes.grid(False)
        shapes.set_ylabel("y (mm)")

    height = float(np.clip(1.0 + 3.3 * y[-1] / x[-1], 1.8, 6.0))
    caption = "The tiles seen from +z, coloured by size, and their amplitudes in the worst beam."
    return Plot(caption, draw, (8.0, height))


def front_plot(
    controls: Floats, excess_db: Floats, gain_dbi: Floats, loss_db: Floats, chosen: int, source: str
) -> Plot:
    curves = {
        "Mask excess (dB)": excess_db,
        "Least gain (dBi)": gain_dbi,
        "Worst taper efficiency loss (dB)": loss_db,
    }

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 3)
        for axes, (label, values) in zip(panels, curves.items(), strict=True):
            axes.plot(controls, values, "o-")
            axes.plot(chosen, values[controls == chosen], "o", ms=12, mfc="none", color="red")
            axes.set(xlabel="Controls", ylabel=label)
        panels[0].set_ylim(-0.1, max(1.1 * excess_db.max(), 1.0))

    caption = f"The front, with a ring round the chosen design. Source: {source}."
    return Plot(caption, draw, (8.0, 2.8))


def band_plot(
    frequencies: Floats,
    sidelobes_db: Floats,
    losses_db: Floats,
    gains_dbi: Floats,
    mask_db: float,
    source: str,
) -> Plot:
    """The levels have the shape (beams, frequencies)."""
    curves = {
        "Highest sidelobe (dB)": (sidelobes_db, sidelobes_db.max(axis=0)),
        "Taper efficiency loss (dB)": (losses_db, losses_db.max(axis=0)),
        "Gain (dBi)": (gains_dbi, gains_dbi.min(axis=0)),
    }

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 3)
        for axes, (label, (values, worst)) in zip(panels, curves.items(), strict=True):
            axes.plot(frequencies / 1e9, values.T, ".-", color="0.7", lw=0.8)
            axes.plot(frequencies / 1e9, worst, "o-")
            axes.set(xlabel="Frequency (GHz)", ylabel=label)
        panels[0].axhline(mask_db, color="red", ls="--", lw=0.8)
        levels = np.append(sidelobes_db, mask_db)
        panels[0].set_ylim(levels.min() - 1, levels.max() + 1)

    caption = "Each beam in grey, the worst in colour, and the mask dashed."
    return Plot(f"{caption} Source: {source}.", draw, (8.0, 2.8))
