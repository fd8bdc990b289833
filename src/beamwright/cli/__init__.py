"""The `beamwright` command. Its modules import the rest late, so that it starts at once."""

import errno
import signal
import sys
from typing import Annotated, NoReturn

import typer

from beamwright.cli import cache, doctor, files, schedule, stages
from beamwright.errors import BeamwrightError, InputError, SolverError

_STOPPED = (128 + signal.SIGINT, 128 + signal.SIGTERM)
_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE)

app = typer.Typer(
    help="Co-design of phased arrays from one campaign file.",
    epilog="Exit status: 0 done, 2 bad input, 3 a requirement is not met, 4 a solver or its "
    "machine failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(stages.app)
app.add_typer(schedule.app)
app.add_typer(files.app)
app.add_typer(doctor.app)
app.add_typer(cache.app, name="cache")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"beamwright {version('beamwright')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Those that come before a command; each acts through its callback."""


def main() -> None:
    # An exit, unlike the signal's default, removes scratch folders and cancels cluster jobs.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="beamwright")
    except BeamwrightError as error:
        _fail(str(error), error.exit_status)
    except MemoryError:
        _fail("out of memory. Use fewer --workers, or a smaller model.", SolverError.exit_status)
    except OSError as error:
        kind = SolverError if error.errno in _OUT_OF_ROOM else InputError
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}.", kind.exit_status)
    except SystemExit as stop:
        if stop.code in _STOPPED:
            print("Stopped. The same command goes on from the finished work.", file=sys.stderr)
        raise


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
