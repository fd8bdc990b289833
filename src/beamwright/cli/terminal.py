"""What a finished run prints."""

from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    from beamwright.flows.outcome import Outcome

REQUIREMENT_NOT_MET = 3


def message_console() -> Console:
    return Console(stderr=True, markup=False, highlight=False)


def conclude(outcome: "Outcome") -> None:
    """Print the key figures, and exit with status 3 if a requirement is missed."""
    from beamwright.reports.page import format_cell

    console, messages = Console(markup=False, highlight=False), message_console()
    if not console.is_terminal:
        console.width = 140
    table = Table("Figure", "Value", "Source", box=None, pad_edge=False)
    table.columns[1].justify, table.columns[1].no_wrap = "right", True
    for figure in outcome.figures:
        table.add_row(figure.name, f"{format_cell(figure.value)} {figure.unit}", figure.source)
    if outcome.figures:
        console.print(table)
    for warning in outcome.warnings:
        messages.print(f"warning: {warning}", soft_wrap=True)
    for item in outcome.requirements:
        if not item.met:
            messages.print(
                f"not met: {item.name} is {item.value:.2f} {item.unit} and must be {item.bound} "
                f"{item.limit:.2f}; it misses by {-item.margin:.3g} ({item.source}).",
                soft_wrap=True,
            )
    if outcome.requirements and outcome.passed:
        console.print("Pass: every requirement is met.")
    console.print(f"Report: {outcome.folder / 'report.html'}", soft_wrap=True)
    if not outcome.passed:
        raise typer.Exit(REQUIREMENT_NOT_MET)
