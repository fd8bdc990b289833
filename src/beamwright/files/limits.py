"""The largest inputs that are read. Each lies well above real use, and is checked first."""

from pathlib import Path

from beamwright.errors import InputError

MEGABYTE = 1_000_000

MAX_CAMPAIGN_BYTES = 5 * MEGABYTE
MAX_POSITION_BYTES = 20 * MEGABYTE
MAX_DATA_BYTES = 1000 * MEGABYTE  # one pattern or Touchstone file as text
MAX_ELEMENTS = 20_000
MAX_POSITION_ROWS = 50_000  # with comments, and the other parts on a board
MAX_PATTERN_ROWS = 10_000_000  # of a plain table
MAX_PORTS = 4096
MAX_GRID_POINTS = 7_000_000  # the sphere in steps of 0.1°
MAX_PATTERN_SAMPLES = 150_000_000  # ports × frequencies × grid points; 32 bytes each


def check_count(where: Path | str, count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"{where}: {count:,.0f} {what} are over the limit of {limit:,}. {remedy}")
