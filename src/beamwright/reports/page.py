"""The report: one HTML file that needs no network."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from beamwright.codesign.verdict import Requirement
from beamwright.reports.blocks import KeyFigure, Plot, Section, Table

_PLOT_STYLE: dict = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
}


@dataclass(frozen=True)
class Report:
    title: str
    requirements: Sequence[Requirement] = ()
    figures: Sequence[KeyFigure] = ()
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    provenance: Mapping[str, str] = field(default_factory=dict)


def render(report: Report) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("beamwright.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=format_cell, image=_image)
    environment.tests.update(
        plot=lambda block: isinstance(block, Plot), table=lambda block: isinstance(block, Table)
    )
    return environment.get_template("report.html").render(report=report)


def format_cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    return f"{value:.2f}".replace("-", "−") if isinstance(value, float) else str(value)


def _image(plot: Plot) -> str:
    buffer = io.BytesIO()
    with mpl.rc_context(_PLOT_STYLE):
        figure = Figure(figsize=plot.size, layout="constrained")
        plot.draw(figure)
        figure.savefig(buffer, format="png", dpi=140)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
