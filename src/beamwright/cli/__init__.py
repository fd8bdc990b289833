"""The `beamwright` command, and its exit status for each kind of failure."""

import errno
import signal
import sys
from typing import NoReturn

from beamwright.cli.commands import app
from beamwright.errors import BeamwrightError, InputError, SolverError

_STOPPED = (128 + signal.SIGINT, 128 + signal.SIGTERM)
_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE)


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
