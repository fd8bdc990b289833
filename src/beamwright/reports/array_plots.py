"""Plots that several stages share: layouts and beam patterns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from beamwright.arrays.beams import Beams
from beamwright.arrays.directions import from_theta_phi, from_uv
from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import BeamLevels, Field
from beamwright.arrays.quantities import to_db, total_power
from beamwright.arrays.regions import Region
from beamwright.reports.blocks import Plot

_MOST_PANELS = 9
FLOOR_DB = -40.0


def plan_view(axes: Axes, **settings: Any) -> None:
    """Label axes that show the array from the front, in millimetres."""
    axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal", adjustable="datalim", **settings)


def draw_layout(axes: Axes, layout: Layout, label: str | None = None, **style: Any) -> None:
    x, y = 1e3 * layout.xy.T
    axes.plot(x, y, "o", ms=4, label=label)[0].set(**style)
    plan_view(axes)


def draw_cut(axes: Axes, field: Field, phi_deg: float, span_deg: float = 90, **style: Any) -> None:
    """The gain against θ in the plane at `phi_deg`: a line for each of the field's middle axes."""
    angles = np.linspace(-span_deg, span_deg, 721)
    gains = total_power(field(from_theta_phi(np.radians(angles), np.radians(phi_deg))))
    axes.plot(angles, to_db(gains), **style)
    axes.set(xlabel=f"θ at φ = {phi_deg:g}° (deg)", xlim=(-span_deg, span_deg))


def draw_uv(axes: Axes, field: Field, top_db: float) -> AxesImage:
    """The level over the visible disc, against `top_db`."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, 201)] * 2)
    visible = np.hypot(u, v) <= 1
    level = np.full(u.shape, np.nan)
    level[visible] = to_db(total_power(field(from_uv(u[visible], v[visible])))) - top_db
    axes.set(xlabel="u", ylabel="v", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    axes.grid(False)
    return axes.imshow(level, origin="lower", extent=(-1, 1, -1, 1), vmin=FLOOR_DB, vmax=0)


def panel_grid(figure: Figure, count: int, columns: int) -> list[Axes]:
    return [figure.add_subplot(-(-count // columns), columns, n + 1) for n in range(count)]


def beams_plot(
    fields: Sequence[Field], beams: Beams, layout: Layout, levels: Sequence[BeamLevels], source: str
) -> Plot:
    """A uv map of each beam, or a cut where sidelobes count along one line only."""
    count = min(len(fields), _MOST_PANELS)
    window = beams.sidelobe_window(layout)
    is_cut = window.chart == "uv" and not np.ptp(window.bounds, axis=0).all()
    columns = 1 if is_cut else min(count, 3)
    rows = -(-count // columns)

    def draw(figure: Figure) -> None:
        panels = panel_grid(figure, count, columns)
        for n, (axes, group) in enumerate(zip(panels, beams.groups(), strict=False)):
            region = beams.sidelobe_region(layout, group)
            (_draw_line if is_cut else _draw_map)(axes, fields[n], region, levels[n])
            axes.set_title(f"Beam {n}: {levels[n].sidelobe_db():.2f} dB")
        if not is_cut:
            figure.colorbar(panels[0].images[0], ax=panels, shrink=0.8, label="Level (dB)")

    marks = "The dashed line is" if is_cut else "Lines bound the sidelobe region, and × marks"
    caption = f"Patterns against each beam's own gain. {marks} the highest sidelobe."
    size = (8.0, 2.8 * rows) if is_cut or columns == 3 else (1.0 + 3.6 * columns, 3.7)
    return Plot(f"{caption} Source: {source}.", draw, size)


def _draw_map(axes: Axes, field: Field, region: Region, levels: BeamLevels) -> None:
    draw_uv(axes, field, levels.level_db)
    for curve in region.boundaries():
        points = curve.at(np.linspace(0, 1, 241))
        points[~region.contains(points) | (points[:, 2] < 0)] = np.nan
        axes.plot(points[:, 0], points[:, 1], color="white", lw=0.6)
    axes.plot(*levels.sidelobe_direction[:2], "x", color="red", clip_on=False)


def _draw_line(axes: Axes, field: Field, region: Region, levels: BeamLevels) -> None:
    low, high = region.window.bounds
    along = int(np.argmax(high - low))
    points = np.linspace(low, high, 4001)
    points = points[np.hypot(*points.T) <= 1]
    level = to_db(total_power(field(from_uv(*points.T)))) - levels.level_db
    axes.plot(points[:, along], level, lw=1)
    axes.axhline(levels.sidelobe_db(), color="red", ls="--", lw=0.8)
    floor = max(min(FLOOR_DB - 10, *(levels.null_depths_db - 10), 0), -110)
    axes.set(xlabel="uv"[along], ylabel="Level (dB)", ylim=(floor, 3))
