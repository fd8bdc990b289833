"""The report: one HTML file that needs no network."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import jinja2
import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from beamwright.codesign.verdict import Requirement, verdict_of
from beamwright.reports.blocks import KeyFigure, Plot, Section, Table

STATES = {True: "met", False: "missed", None: "not checked"}
_PLOT_STYLE: dict = {"font.size": 9, "axes.titlesize": 9, "axes.titley": 1.0}
_GRID_STYLE: dict = {"axes.grid": True, "axes.axisbelow": True, "grid.alpha": 0.3}


@dataclass(frozen=True)
class Report:
    title: str
    requirements: Sequence[Requirement] = ()
    figures: Sequence[KeyFigure] = ()
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    provenance: Mapping[str, str] = field(default_factory=dict)


def render(report: Report) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.loader = jinja2.PackageLoader("beamwright.reports")
    environment.undefined = jinja2.StrictUndefined
    environment.filters.update(cell=format_cell, image=_image)
    environment.tests["plot"] = lambda block: isinstance(block, Plot)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.globals.update(headline=headline, verdict_of=verdict_of, states=STATES)
    return environment.get_template("report.html").render(report=report)


def headline(requirements: Sequence[Requirement]) -> str:
    """The verdict in a sentence, the same in the report, the terminal and Prefect."""
    if not requirements:
        return "Done. The campaign states no requirement to check."
    states, count = [each.met for each in requirements], len(requirements)
    missed, unchecked = states.count(False), states.count(None)
    if missed:
        rest = f", and {unchecked} not checked" if unchecked else ""
        return f"Not met: {missed} of {count} requirements missed{rest}."
    if unchecked:
        return f"Not checked: {unchecked} of {count} requirements. This is not a sign-off."
    return "Pass: every requirement is met."


def shortfall(item: Requirement) -> str:
    """One line on a limit that is missed or was not checked."""
    name, limit = item.label or item.name, f"must be {item.bound} {item.limit:.2f}"
    if item.met is None:
        asked = f"{name} {limit} {item.unit}".rstrip()
        return f"not checked: {asked} ({item.note or 'no value'})."
    value = f"{item.value:.2f} {item.unit}".rstrip()
    where = "; ".join(filter(None, (item.note, item.source)))
    return f"not met: {name} is {value} and {limit}; it misses by {-item.margin:.3g} ({where})."


def format_cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    return f"{value:.2f}".replace("-", "−") if isinstance(value, float) else str(value)


def figure_cells(figure: KeyFigure) -> tuple[str, str, str]:
    return figure.label or figure.name, f"{format_cell(figure.value)} {figure.unit}", figure.source


def _image(plot: Plot) -> str:
    buffer = io.BytesIO()
    with mpl.rc_context(_PLOT_STYLE | _GRID_STYLE):
        figure = Figure(figsize=plot.size, dpi=140, layout="constrained")
        plot.draw(figure)
        FigureCanvasAgg(figure).print_png(buffer)  # savefig would draw it twice
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
