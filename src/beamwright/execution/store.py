"""The cache: named arrays kept under a content key, shared safely between processes."""

import hashlib
import io
import math
import os
import re
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs
from filelock import FileLock, Timeout

Arrays = Mapping[str, np.ndarray]

FORMAT_VERSION = 1

_KEY = re.compile(r"[0-9a-f]{64}")
_SEAL_BYTES = hashlib.sha256().digest_size
_SECONDS_TO_WRITE = 3600  # a partial file older than this has no writer


def cache_folder() -> Path:
    setting = os.environ.get("BEAMWRIGHT_CACHE")
    return Path(setting).expanduser() if setting else platformdirs.user_cache_path("beamwright")


@dataclass(frozen=True)
class Entry:
    path: Path
    size: int
    last_used: float  # seconds since the epoch


@dataclass(frozen=True)
class Store:
    """Each entry is an .npz archive followed by its SHA-256, written whole or not at all."""

    folder: Path

    @classmethod
    def named(cls, kind: str) -> "Store":
        return cls(cache_folder().absolute() / f"v{FORMAT_VERSION}" / kind)

    def __contains__(self, key: str) -> bool:
        """Whether there is an entry, sound or not."""
        return self._path(key).exists()

    def get(self, key: str) -> Arrays | None:
        """None where the entry is missing or damaged."""
        if (archive := _unsealed(self._path(key))) is None:
            return None
        with suppress(OSError):  # the cache may be read-only
            os.utime(self._path(key))
        with np.load(io.BytesIO(archive), allow_pickle=False) as entry:
            return {name: entry[name] for name in entry.files}

    def put(self, key: str, arrays: Arrays) -> None:
        archive = io.BytesIO()
        np.savez(archive, allow_pickle=False, **arrays)
        with self._writing():
            partial = self.folder / f"{key}.{uuid.uuid4().hex}.partial"
            try:
                with partial.open("xb") as file:
                    file.write(archive.getbuffer())
                    file.write(hashlib.sha256(archive.getbuffer()).digest())
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(self._path(key))
            finally:
                partial.unlink(missing_ok=True)

    @contextmanager
    def reserved(self, key: str) -> Iterator[bool]:
        """Tell others that this entry is being computed; yield False if another came first."""
        lock = FileLock(self.folder / f"{key}.lock", blocking=False)
        with self._writing(), suppress(Timeout):
            lock.acquire()
        try:
            yield lock.is_locked
        finally:
            if lock.is_locked:
                with suppress(OSError):
                    Path(lock.lock_file).unlink()
                lock.release()

    def entries(self) -> list[Entry]:
        return list(self._files("npz"))

    def repair(self) -> list[Entry]:
        """Remove, and return, the damaged entries and what killed writers left."""
        for lock in self._files("lock"):
            with self.reserved(lock.path.stem):
                pass
        stale = time.time() - _SECONDS_TO_WRITE
        waste = [entry for entry in self._files("partial") if entry.last_used < stale]
        waste += [entry for entry in self.entries() if _unsealed(entry.path) is None]
        for entry in waste:
            entry.path.unlink(missing_ok=True)
        return waste

    def _files(self, suffix: str) -> Iterator[Entry]:
        """Only what a store names, for the folder may be one that holds other things."""
        for path in self.folder.glob(f"*.{suffix}"):
            with suppress(FileNotFoundError):
                if _KEY.fullmatch(path.name.partition(".")[0]):
                    status = path.stat()
                    yield Entry(path, status.st_size, status.st_mtime)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"the cache cannot be written ({error.strerror}). Make room, as with `beamwright "
                "cache prune`, or point BEAMWRIGHT_CACHE elsewhere; then run the command again",
                str(self.folder),
            ) from None

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.npz"


def _unsealed(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    archive, seal = content[:-_SEAL_BYTES], content[-_SEAL_BYTES:]
    return archive if hashlib.sha256(archive).digest() == seal else None


def stores() -> dict[str, Store]:
    """Those of every format version, by their path in the cache."""
    root = cache_folder().absolute()
    folders = sorted(root.glob("v[0-9]*/*/"))
    return {folder.relative_to(root).as_posix(): Store(folder) for folder in folders}


def prune(max_age: float = math.inf, max_bytes: float = math.inf) -> list[Entry]:
    """Remove, and return, what is damaged, unused for `max_age` seconds, or over `max_bytes`.

    The entries used last are kept.
    """
    found = stores().values()
    # Another version's entries may be sealed in a way that this one cannot judge.
    current = [store for store in found if store == Store.named(store.folder.name)]
    removed = [entry for store in current for entry in store.repair()]
    entries = [entry for store in found for entry in store.entries()]
    total, now = 0, time.time()
    for entry in sorted(entries, key=lambda entry: -entry.last_used):
        total += entry.size
        if total > max_bytes or now - entry.last_used > max_age:
            entry.path.unlink(missing_ok=True)
            removed.append(entry)
    return removed
