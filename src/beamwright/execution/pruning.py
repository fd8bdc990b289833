"""What the cache holds, and making it smaller. Both are safe while campaigns run."""

import math
import time

from beamwright.execution.store import Entry, Store, cache_folder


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
