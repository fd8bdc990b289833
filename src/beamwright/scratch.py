"""Temporary folders that do not pile up when their process is killed."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX = "beamwright-scratch-"
_LOCK, _CLAIMED = ".lock", ".claimed"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder under TMPDIR, locked while in use. The system frees the lock of a dead process."""
    for claimed in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_CLAIMED}"):
        # One that is in use, or is another user's, stays.
        with suppress(OSError), FileLock(claimed.parent / _LOCK, blocking=False):
            shutil.rmtree(claimed.parent, ignore_errors=True)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as name,
        FileLock(Path(name, _LOCK)),
    ):
        # Until this mark exists, a free lock means only that the owner has yet to take it.
        Path(name, _CLAIMED).touch()
        try:
            yield Path(name)
        finally:
            Path(name, _CLAIMED).unlink(missing_ok=True)
