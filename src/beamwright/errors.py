"""The two ways a campaign can fail. Each message names the cause and the remedy."""


class BeamwrightError(Exception):
    """A failure that the user can act on, shown without a traceback."""

    exit_status = 1


class InputError(BeamwrightError, ValueError):
    """A file, a setting or an argument cannot be used."""

    exit_status = 2


class SolverError(BeamwrightError, RuntimeError):
    """A solver is missing, or failed on valid input."""

    exit_status = 4
