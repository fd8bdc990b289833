"""The `beamwright` command. Its modules import the rest late, so that it starts at once."""

import sys

import typer

from beamwright.cli import files, stages
from beamwright.errors import BeamwrightError

app = typer.Typer(
    help="Co-design of phased arrays from one campaign file.",
    epilog="Exit status: 0 done, 2 bad input, 3 a requirement is not met, 4 a solver failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(stages.app)
app.add_typer(files.app)


def main() -> None:
    try:
        app(prog_name="beamwright")
    except BeamwrightError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
