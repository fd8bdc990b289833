"""The result folder: written whole or not at all, and never over someone else's files."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from beamwright.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"

Writer = Callable[[Path], object]


@contextmanager
def claim(folder: Path) -> Iterator[Path]:
    """Hold `folder` against other runs, having checked that it may be replaced."""
    folder = folder.resolve()
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(_beside(folder, "lock"))
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing this folder. Wait for it, or give another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give another --out.") from None
    try:
        if _beside(folder, "previous").exists() and not folder.exists():
            _beside(folder, "previous").rename(folder)
        _check_replaceable(folder)
        yield folder
    finally:
        Path(lock.lock_file).unlink(missing_ok=True)
        lock.release()


def publish(folder: Path, summary: Mapping[str, Any], files: Mapping[str, Writer]) -> None:
    """Replace a claimed folder by `files`, each written by its function, and the summary."""
    partial, previous = _beside(folder, "partial"), _beside(folder, "previous")
    for leftover in (partial, previous):
        shutil.rmtree(leftover, ignore_errors=True)
    try:
        for name, write in files.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            write(partial / name)
        header = {"generator": "beamwright", "format_version": FORMAT_VERSION}
        content = header | dict(summary) | {"files": sorted(_files_in(partial))}
        text = json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False)
        (partial / SUMMARY).write_text(text + "\n", encoding="utf-8")
        if folder.exists():
            _keep_users_files(folder, partial)
            folder.rename(previous)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    shutil.rmtree(previous, ignore_errors=True)


def read_summary(folder: Path) -> dict[str, Any] | None:
    """None where Beamwright did not write the folder."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(summary, dict) or summary.get("generator") != "beamwright":
        return None
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(f"{folder}: a newer Beamwright wrote this folder. Upgrade to open it.")
    return summary


def _check_replaceable(folder: Path) -> None:
    if folder == Path.cwd().resolve():
        raise InputError(f"{folder}: this is the working directory. Give --out a folder in it.")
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
