"""The result folder: written whole or not at all, and never over someone else's files."""

import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
from filelock import BaseFileLock, FileLock, Timeout

from beamwright.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"

Writer = Callable[[Path], object]

_claimed: ContextVar[frozenset[Path]] = ContextVar("claimed", default=frozenset())


@contextmanager
def claim(folder: Path) -> Iterator[Path]:
    """Hold `folder` against other runs, having checked that it may be replaced. Claims nest."""
    folder = folder.resolve()
    if folder in _claimed.get():
        yield folder
        return
    _check_movable(folder)
    lock = _lock(folder)
    token = _claimed.set(_claimed.get() | {folder})
    try:
        _tidy(folder)
        _check_ours(folder)
        yield folder
    finally:
        _claimed.reset(token)
        shutil.rmtree(_beside(folder, "staged"), ignore_errors=True)
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def staging(folder: Path) -> Path:
    """A hidden place beside a claimed folder, for parts that `publish` will move into it."""
    staged = _beside(folder, "staged")
    staged.mkdir()
    return staged


def publish(folder: Path, summary: Mapping[str, Any], files: Mapping[str, Writer]) -> None:
    """Replace a claimed folder by `files`, each written by its function, and the summary."""
    partial = _beside(folder, "partial")
    try:
        _write(partial, summary, files)
        if folder.is_dir():
            _keep_users_files(folder, partial)
            folder.rename(_beside(folder, "previous"))
        partial.rename(folder)
    except OSError as error:
        raise OSError(
            error.errno,
            f"the result cannot be written ({error.strerror or error}), so the folder is left as "
            "it was. Make room or give another --out; finished work is in the cache",
            str(folder),
        ) from None
    finally:
        _tidy(folder)


def read_summary(folder: Path) -> dict[str, Any] | None:
    """None where Beamwright did not write the folder."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(summary, dict) or summary.get("generator") != "beamwright":
        return None
    if summary.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{folder}: a newer Beamwright wrote this folder. Upgrade to open it.")
    return summary


def _write(folder: Path, summary: Mapping[str, Any], files: Mapping[str, Writer]) -> None:
    folder.mkdir(exist_ok=True)
    for name, write in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder / name)
    header = {"generator": "beamwright", "format_version": FORMAT_VERSION}
    content = header | dict(summary) | {"files": sorted(_files_in(folder))}
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
    # A network disk may report that it is full only now, and power may fail after the rename.
    for name in _files_in(folder):
        with (folder / name).open("ab") as file:
            os.fsync(file.fileno())


def _lock(folder: Path) -> BaseFileLock:
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(_beside(folder, "lock"))
        lock.acquire(blocking=False)
    except Timeout:
        cause = "another run is writing this folder"
        raise InputError(f"{folder}: {cause}. Wait for it, or give another --out.") from None
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give another --out.") from None
    return lock


def _tidy(folder: Path) -> None:
    """After a run that was cut short: bring the earlier result back, and remove the rest."""
    if _beside(folder, "previous").exists() and not folder.exists():
        _beside(folder, "previous").rename(folder)
    for role in ("partial", "previous", "staged"):
        shutil.rmtree(_beside(folder, role), ignore_errors=True)


def _check_movable(folder: Path) -> None:
    if Path.cwd().resolve().is_relative_to(folder):
        raise InputError(f"{folder}: this holds the working directory. Give --out a folder in it.")
    if os.path.ismount(folder):
        raise InputError(f"{folder}: a disk is mounted here. Give --out a folder in it.")


def _check_ours(folder: Path) -> None:
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if read_summary(folder) is None:
        raise InputError(
            f"{folder}: this exists and Beamwright did not write it, so it is left alone. "
            "Give --out a new or an empty folder."
        )


def _keep_users_files(folder: Path, partial: Path) -> None:
    """Notes and the like that were added to an earlier result go on into the new one."""
    ours = {SUMMARY, *(read_summary(folder) or {}).get("files", ())}
    for name in _files_in(folder) - ours:
        target = partial / name
        while target.exists():
            target = target.with_name(f"{target.name}.kept")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(folder / name, target, follow_symlinks=False)


def _files_in(folder: Path) -> set[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return {path.relative_to(folder).as_posix() for path in paths}


def _beside(folder: Path, role: str) -> Path:
    return folder.with_name(f".{folder.name}.beamwright-{role}")


def _plain(value: Any) -> Any:
    """JSON's own types; a number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
