"""`beamwright doctor`."""

import textwrap

import typer

from beamwright.errors import SolverError

app = typer.Typer()


@app.command()
def doctor() -> None:
    """Say what was found of the installation, and how to mend what was not."""
    from beamwright.cli.diagnosis import diagnose

    healthy = True
    for item in diagnose():
        text = textwrap.indent(item.text, " " * 20).lstrip()
        print(f"{'ok' if item.healthy else 'FAILED':<8}{item.subject:<12}{text}", flush=True)
        healthy &= item.healthy
    if not healthy:
        raise typer.Exit(SolverError.exit_status)
