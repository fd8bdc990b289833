"""The commands. Each imports what it needs when it runs, so that `beamwright` starts at once."""

import json
import shlex
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from beamwright.cli import cache
from beamwright.cli.options import seconds
from beamwright.cli.terminal import conclude, message_console
from beamwright.errors import InputError, SolverError

if TYPE_CHECKING:
    from beamwright.flows.pipeline import Command


app = typer.Typer(
    help="Co-design of phased arrays from one campaign file.",
    epilog="Exit status: 0 done, 2 bad input, 3 a requirement is not met, 4 a solver or its "
    "machine failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(cache.app, name="cache")

CampaignFile = Annotated[Path, typer.Argument(metavar="FILE", help="The campaign file.")]
NewFile = Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")]
Workers = Annotated[int | None, Option(min=1, help="Cores to use; by default all.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The result folder.")]

_INTERVALS = (10, 366 * 86_400)  # seconds; Prefect looks for due runs about every ten
_UNITS = {"dbi": "dBi", "db": "dB", "ghz": "GHz", "deg": "deg", "ohm": "ohm"}
_STAGES: dict["Command", str] = {
    "layout": "Place the elements for the lowest uncoupled sidelobes.",
    "phases": "Set the phases of each beam.",
    "tile": "Group the elements of a lattice into subarrays.",
    "shape": "Shape the element among its neighbours.",
    "simulate": "Simulate the array in openEMS.",
    "thermal": "Check the chips' temperatures.",
}


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"beamwright {version('beamwright')}")
        raise typer.Exit


_VERSION = Option("--version", callback=_version, is_eager=True, help="Show the version.")


@app.callback()
def _options(version: Annotated[bool, _VERSION] = False) -> None:
    """Those that come before a command; each acts through its callback."""


@app.command()
def run(file: CampaignFile, out: Out, workers: Workers = None) -> None:
    """Run or resume the whole campaign, as a Prefect flow."""
    from beamwright.flows import launch

    conclude(launch.run(file, out, workers))


def _add_stage(command: "Command", summary: str) -> None:
    @app.command(command, help=summary)
    def run_stage(file: CampaignFile, out: Out, workers: Workers = None) -> None:
        from beamwright.campaign import read_campaign
        from beamwright.flows import launch

        conclude(launch.run_stage(read_campaign(file), command, out, workers), whole=False)


for _command, _summary in _STAGES.items():
    _add_stage(_command, _summary)


@app.command()
def check(file: CampaignFile) -> None:
    """Validate a campaign file and estimate what it will cost."""
    from beamwright.campaign import read_campaign
    from beamwright.flows import launch

    estimates = launch.check(read_campaign(file))
    print(f"{file} is valid.", *estimates, sep="\n")


@app.command()
def schedule(
    file: CampaignFile,
    cron: Annotated[str | None, Option(help='When to run, like "0 2 * * 1-5".')] = None,
    every: Annotated[str | None, Option(help="How often to run, like 6h.")] = None,
    timezone: Annotated[str | None, Option(help="Like Europe/Paris; by default local.")] = None,
    out: Annotated[Path | None, Option(help="Holds the runs; by default FILE-runs.")] = None,
    port: Annotated[int, Option(min=0, max=65535, help="The server's port; 0 for any.")] = 4200,
    workers: Workers = None,
) -> None:
    """Run a campaign on a schedule, until interrupted.

    Uses the Prefect server in PREFECT_API_URL, or starts one on loopback.
    """
    if (cron is None) == (every is None):
        raise InputError('Give one of --cron and --every, like --cron "0 2 * * *" or --every 6h.')
    interval = None if every is None else seconds("--every", every)
    if interval is not None and not _INTERVALS[0] <= interval <= _INTERVALS[1]:
        raise InputError(f"--every: {every} is out of range. Give between 10s and a year.")

    from beamwright.campaign import read_campaign
    from beamwright.execution.progress import Progress
    from beamwright.flows import launch
    from beamwright.flows.orchestration.schedules import serve, timetable

    when, campaign = timetable(cron, interval, timezone), read_campaign(file)
    launch.check(campaign)
    progress = Progress(message_console())
    with suppress(KeyboardInterrupt):
        serve(campaign, out or Path(f"{file.stem}-runs"), when, workers, port, progress)
    progress.note("The schedule is stopped.")


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file, or a glob in quotes.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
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
def init(file: NewFile = Path("campaign.toml")) -> None:
    """Write a commented campaign file to start from."""
    starter = files("beamwright.campaign").joinpath("starter.toml").read_bytes()
    path = file / "campaign.toml" if file.is_dir() else file
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as target:
            target.write(starter)
    except FileExistsError as error:
        cause = "this exists already and is left alone"
        raise InputError(f"{error.filename}: {cause}. Give another name.") from None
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


@app.command()
def doctor() -> None:
    """Say what was found of the installation, and how to mend what was not."""
    from beamwright.cli.diagnosis import diagnose

    if not diagnose():
        raise typer.Exit(SolverError.exit_status)
