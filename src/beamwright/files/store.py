"""The cache: named arrays kept under a content key, shared safely between processes."""

import os
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs

Arrays = Mapping[str, np.ndarray]

FORMAT_VERSION = 1


def cache_folder() -> Path:
    setting = os.environ.get("BEAMWRIGHT_CACHE")
    return Path(setting).expanduser() if setting else platformdirs.user_cache_path("beamwright")


@dataclass(frozen=True)
class Store:
    """Each entry is one .npz file, written whole or not at all, and checked by its CRCs."""

    folder: Path

    @classmethod
    def named(cls, kind: str) -> "Store":
        return cls(cache_folder().absolute() / f"v{FORMAT_VERSION}" / kind)

    def get(self, key: str) -> Arrays | None:
        """None where the entry is missing or damaged."""
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as entry:
                return {name: entry[name] for name in entry.files}
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            return None

    def put(self, key: str, arrays: Arrays) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        handle, partial = tempfile.mkstemp(dir=self.folder, suffix=".partial")
        try:
            with os.fdopen(handle, "wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
                file.flush()
                os.fsync(file.fileno())
            Path(partial).replace(self._path(key))
        finally:
            Path(partial).unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.npz"
