"""The way into a campaign, for the command line and for Python.

Prefect and Dask take seconds to load, so they are imported only once the input has been checked.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from beamwright.api.outcome import Outcome
from beamwright.campaign import Campaign, parse_campaign, read_campaign
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.flows import pipeline, sweeps
from beamwright.flows.preparation import check as check, prepared


def run(
    campaign: Campaign | Mapping[str, Any] | str | Path,
    out: str | Path,
    workers: int | None = None,
    *,
    quiet: bool = False,
) -> Outcome:
    """Run a campaign as a Prefect flow, and write its result folder.

    Inside your own flow or task, it runs as a subflow on the server that your run uses.
    Otherwise it uses the server in PREFECT_API_URL, or starts one for the length of the run.

    Args:
        campaign: A campaign file, its content as a dict, or what `read_campaign` returned.
            Paths in a dict are relative to the working directory.
        out: The result folder. An earlier result there is replaced.
        workers: The number of cores to use; by default all.
        quiet: Whether to keep progress off standard error.

    Returns:
        The verdict, the figures and the design. A missed requirement is a result and raises
        nothing, so look at `Outcome.passed`.

    Example:
        >>> import tempfile
        >>> campaign = {
        ...     "frequency": "28 GHz",
        ...     "array": {"lattice": {"size": [8, 1], "pitch": "0.5 lambda"}},
        ...     "beams": {
        ...         "directions": [{"u": 0}], "main_lobe_radius": 0.25, "max_sidelobe": "-12 dB"
        ...     },
        ...     "phases": {"effort": 0.02},
        ... }
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     bw.run(campaign, folder, workers=1, quiet=True).verdict
        'pass'
    """
    if isinstance(campaign, Mapping):
        campaign = parse_campaign(_as_in_a_file(campaign), Path("campaign"))
    elif not isinstance(campaign, Campaign):
        campaign = read_campaign(campaign)
    with prepared(campaign, "run", Path(out), Context.of(workers, quiet)) as context:
        from beamwright.flows.orchestration.campaigns import run_as_flow
        from beamwright.flows.orchestration.server import any_server

        with any_server():
            return run_as_flow(campaign, Path(out), context)


def run_stage(
    campaign: Campaign, command: pipeline.Command, out: Path, workers: int | None = None
) -> Outcome:
    """One stage, and those that it needs, with no Prefect server."""
    with prepared(campaign, command, out, Context.of(workers)) as context:
        if campaign.sweep:
            return sweeps.sweep(
                campaign, out, context, lambda point, *rest: pipeline.execute(point, command, *rest)
            )
        return pipeline.execute(campaign, command, out, context)


def _as_in_a_file(content: Mapping[str, Any]) -> dict[str, Any]:
    """A copy that summary.json can hold: tuples and arrays become lists, and paths text."""

    def plain(value: Any) -> object:
        return value.tolist() if hasattr(value, "tolist") else os.fspath(value)

    try:
        return json.loads(json.dumps(dict(content), default=plain))
    except (TypeError, ValueError) as error:
        cause = f"it holds what no campaign file can ({error})"
        raise InputError(f"campaign: {cause}. Use text, numbers, lists and dicts.") from None
