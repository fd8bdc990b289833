"""Files of format 1, as release 0.1.0 wrote them for the campaign pair.toml.

The archive holds that campaign, the cache entry of its one openEMS run, and two result folders:
results/pair from `run`, less its report and its exports for other programs, and the summary alone
of results/skipped, from `simulate`.
"""

import tarfile
from pathlib import Path


def unpack(folder: Path) -> Path:
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder
