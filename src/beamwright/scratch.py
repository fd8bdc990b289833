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
    remove_abandoned()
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


def remove_abandoned() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):  # in use, or another user's
            if (folder / _CLAIMED).exists():
                with FileLock(folder / _LOCK, blocking=False):
                    shutil.rmtree(folder, ignore_errors=True)
