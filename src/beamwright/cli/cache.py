"""The commands that show the cache and make it smaller."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

from rich.console import Console
from rich.filesize import decimal
from rich.table import Table
from typer import Option, Typer

from beamwright.cli.options import seconds, size

if TYPE_CHECKING:
    from beamwright.execution.store import Entry

app = Typer(help="List or prune the stored simulations and steps.", no_args_is_help=True)


@app.command("list")
def show(each: Annotated[bool, Option("--each", help="A line an entry.")] = False) -> None:
    """Show what the cache holds."""
    from beamwright.execution.store import cache_folder, stores

    kinds = {kind: store.entries() for kind, store in stores().items()}
    everything = [entry for entries in kinds.values() for entry in entries]
    print(f"{cache_folder()}: {_amount(everything)}")
    table = Table("Kind", "Key" if each else "Entries", "Size", "Last used", box=None)
    for kind, entries in kinds.items():
        if each:
            for entry in sorted(entries, key=lambda entry: -entry.last_used):
                table.add_row(kind, entry.path.stem[:16], *_size_and_use([entry]))
        elif entries:
            table.add_row(kind, str(len(entries)), *_size_and_use(entries))
    if everything:
        Console(markup=False, highlight=False).print(table)


@app.command()
def prune(
    older_than: Annotated[str | None, Option(help="Remove what lay unused for, say, 30d.")] = None,
    max_size: Annotated[str | None, Option(help="Keep what was used last, like 20GB.")] = None,
    everything: Annotated[bool, Option("--all", help="Remove every entry.")] = False,
) -> None:
    """Remove damaged entries, and those that the options name."""
    from beamwright.execution import store as cache

    max_age = math.inf if older_than is None else seconds("--older-than", older_than)
    max_bytes = math.inf if max_size is None else size("--max-size", max_size)
    removed = cache.prune(max_age, 0 if everything else max_bytes)
    kept = [entry for store in cache.stores().values() for entry in store.entries()]
    print(f"Removed {_amount(removed)}; kept {_amount(kept)}.")


def _amount(entries: Sequence["Entry"]) -> str:
    noun = "entry" if len(entries) == 1 else "entries"
    return f"{len(entries)} {noun} ({decimal(sum(entry.size for entry in entries))})"


def _size_and_use(entries: Sequence["Entry"]) -> tuple[str, str]:
    used = datetime.fromtimestamp(max(entry.last_used for entry in entries))
    return decimal(sum(entry.size for entry in entries)), f"{used:%Y-%m-%d %H:%M}"
