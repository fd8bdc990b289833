"""The commands that run one stage, with no Prefect server, and `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwright.cli.terminal import conclude, message_console

if TYPE_CHECKING:
    from beamwright.flows.pipeline import Command

app = typer.Typer()

CampaignFile = Annotated[Path, typer.Argument(metavar="FILE", help="The campaign file.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The result folder.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Cores to use; by default all.")]

_STAGES: dict["Command", str] = {
    "layout": "Place the elements for the lowest sidelobes, on paper.",
    "phases": "Set the phases of each beam.",
    "tile": "Group the elements of a lattice into subarrays.",
    "shape": "Shape the element among its neighbours.",
    "simulate": "Simulate the array in openEMS.",
    "thermal": "Check the chips' temperatures.",
}


@app.command()
def run(file: CampaignFile, out: Out, workers: Workers = None) -> None:
    """Run the whole campaign as a Prefect flow; run it again to resume."""
    from beamwright.flows import launch

    conclude(launch.run(file, out, workers))


def _add_stage(command: "Command", summary: str) -> None:
    @app.command(command, help=summary)
    def run_stage(file: CampaignFile, out: Out, workers: Workers = None) -> None:
        from beamwright.files.campaign import read_campaign
        from beamwright.flows.context import Context
        from beamwright.flows.pipeline import execute
        from beamwright.flows.progress import Progress
        from beamwright.parallel import default_workers

        context = Context(workers or default_workers(), Progress(message_console()))
        conclude(execute(read_campaign(file), command, out, context))


for _command, _summary in _STAGES.items():
    _add_stage(_command, _summary)


@app.command()
def check(file: CampaignFile) -> None:
    """Validate a campaign file and estimate what it will cost."""
    from beamwright.files.campaign import read_campaign
    from beamwright.flows import pipeline

    estimates = pipeline.check(read_campaign(file))
    print(f"{file} is valid.", *estimates, sep="\n")
