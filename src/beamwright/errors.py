"""The two ways a campaign can fail. Each message names the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

Value = TypeVar("Value")


class BeamwrightError(Exception):
    """A failure that the user can act on, shown without a traceback."""

    exit_status = 1


class InputError(BeamwrightError, ValueError):
    """A file, a setting or an argument cannot be used. The command line exits with status 2.

    Example:
        >>> bw.Layout.at([1, 2, 3])
        Traceback (most recent call last):
        beamwright.errors.InputError: Positions have the shape (3,). Give (N, 2) or (N, 3).
    """

    exit_status = 2


class SolverError(BeamwrightError, RuntimeError):
    """A solver is missing, or failed on valid input. The command line exits with status 4.

    Example:
        >>> bw.SolverError("openEMS is not installed.").exit_status
        4
    """

    exit_status = 4


def required(value: Value | None, key: str) -> Value:
    """An optional key or table that the stage at hand cannot do without."""
    if value is None:
        raise InputError(f"{key}: this stage needs it. Add it.")
    return value


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the file or the key in front of any InputError from code that does not know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
