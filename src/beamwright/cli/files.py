"""The commands that look into a file, and that start a campaign."""

import json
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from beamwright.errors import InputError

app = typer.Typer()

_UNITS = {"dbi": "dBi", "db": "dB", "ghz": "GHz", "deg": "deg", "ohm": "ohm"}


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file, or a glob in quotes.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what a pattern, Touchstone or position file holds."""
    from beamwright.files.inspection import inspect_file

    facts = inspect_file(file)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    notes = facts.pop("notes", [])
    lines = [_labelled(key, value) for key, value in facts.items() if value not in (None, [])]
    width = max(len(label) for label, _ in lines)
    print(*(f"{label:{width}}  {text}" for label, text in lines), *notes, sep="\n")


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "campaign.toml"
    ),
) -> None:
    """Write a commented campaign file to start from."""
    starter = files("beamwright.campaign").joinpath("starter.toml").read_bytes()
    path = file / "campaign.toml" if file.is_dir() else file
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as target:
            target.write(starter)
    except FileExistsError as error:
        raise InputError(
            f"{error.filename}: this exists already and is left alone. Give another name."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give another path.") from None
    print(f"Wrote {path}. Edit it, then:\n  beamwright run {shlex.quote(str(path))} --out result")


def _labelled(key: str, value: object) -> tuple[str, str]:
    """A key such as peak_gain_dbi gives the label and the unit."""
    words = key.split("_")
    unit = _UNITS[words.pop()] if words[-1] in _UNITS else ""
    items = value if isinstance(value, list) else [value]
    texts = [f"{item:.5g}" if isinstance(item, float) else str(item) for item in items]
    joint = " to " if "range" in words else ", "
    return " ".join(words).capitalize(), f"{joint.join(texts)} {unit}".rstrip()
