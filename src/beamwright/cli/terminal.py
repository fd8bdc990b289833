"""What a finished run prints."""

from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    from beamwright.api.outcome import Outcome

REQUIREMENT_NOT_MET = 3


def message_console() -> Console:
    return Console(stderr=True, markup=False, highlight=False)


def conclude(outcome: "Outcome", whole: bool = True) -> None:
    """Print the key figures and the verdict, and exit with status 3 if a limit is missed.

    A limit that was not checked gives that status too, unless a single stage ran (not `whole`).
    """
    from beamwright.reports.page import figure_cells, headline, shortfall

    console, messages = Console(markup=False, highlight=False), message_console()
    if not console.is_terminal:
        console.width = 140
    table = Table("Figure", "Value", "Source", box=None, pad_edge=False)
    table.columns[1].justify, table.columns[1].no_wrap = "right", True
    for figure in outcome.figures:
        table.add_row(*figure_cells(figure))
    if outcome.figures:
        console.print(table)
    for warning in outcome.warnings:
        messages.print(f"warning: {warning}", soft_wrap=True)
    for item in outcome.requirements:
        if not item.met:
            messages.print(shortfall(item), soft_wrap=True)
    if outcome.requirements:
        console.print(headline(outcome.requirements), soft_wrap=True)
    console.print(f"Report: {outcome.folder / 'report.html'}", soft_wrap=True)
    if outcome.verdict == "fail" or (whole and not outcome.passed):
        raise typer.Exit(REQUIREMENT_NOT_MET)
