"""The commands that run a campaign or one of its stages, and `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwright.cli.options import CampaignFile, Workers
from beamwright.cli.terminal import conclude

if TYPE_CHECKING:
    from beamwright.flows.pipeline import Command

app = typer.Typer()

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The result folder.")]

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
