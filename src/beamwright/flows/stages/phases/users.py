"""Multi-user SINR of the design, beside that of a regular array."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from beamwright.arrays.beams import steering_weights
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Complexes, Floats, from_db, to_db
from beamwright.arrays.regions import Cone
from beamwright.arrays.sinr import draw_users, regular_counterpart, sinr
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.errors import InputError
from beamwright.flows.design import Design, Finding
from beamwright.flows.sources import element_pattern
from beamwright.flows.stages.phases.sector import resteered, sector_of
from beamwright.flows.stages.phases.setting import Job, settings
from beamwright.optimizers.phases import PhaseSolution
from beamwright.reports.blocks import Block, KeyFigure, Section
from beamwright.reports.phase_plots import distribution_plot
from beamwright.reports.phase_tables import percentiles, percentiles_table

_LABELS = {
    "design": "This design",
    "progressive": "This array, progressive phases",
    "regular": "Regular half-wave array, no coupling",
}


def campaign_users(campaign: Campaign) -> Floats:
    table = required(settings(campaign).users, "phases.users")
    sector, separation = sector_of(campaign, table.sector, "phases.users"), table.min_separation
    if separation is None:
        lobe = required(campaign.beams, "beams").beams().main_lobe
        if isinstance(lobe, Cone):
            separation = float(np.sin(lobe.half_angle))
        else:
            separation = max(lobe.radius_u, lobe.radius_v)
    try:
        return draw_users(sector, table.count, table.drops, separation, campaign.seed)
    except InputError as error:
        raise InputError(f"phases.users: {error}") from None


def sinr_finding(
    design: Design, jobs: Sequence[Job], solutions: Sequence[PhaseSolution]
) -> Finding:
    """A user gets the nearest beam of the table or, without a table, one steered on to them."""
    table, problem = settings(design.campaign), jobs[0].problem
    patterns, frequency = problem.models[0], problem.frequency
    users, snr = campaign_users(design.campaign), from_db(required(table.users, "users").snr)
    weights = np.array([solution.weights for solution in solutions])
    plain = problem.amplitudes * np.concatenate([job.problem.steering for job in jobs])

    def serving(rows: Complexes, directions: Floats) -> Complexes:
        nearest, steered = resteered(jobs, rows, directions)
        if table.table:
            return rows[nearest]
        return np.abs(steered) * np.exp(1j * problem.realizable(np.angle(steered)))

    layout = regular_counterpart(patterns.layout, frequency)
    regular = IdenticalElements(layout, frequency, element_pattern(design.campaign, frequency))
    ratios = {
        "design": sinr(patterns, partial(serving, weights), users, snr),
        "progressive": sinr(patterns, partial(serving, plain), users, snr),
        "regular": sinr(regular, lambda at: steering_weights(layout, at, frequency), users, snr),
    }
    levels = {key: to_db(ratio).ravel() for key, ratio in ratios.items()}
    named = {_LABELS[key]: values for key, values in levels.items()}
    source, sources = patterns.source, {"regular": regular.source}
    served = "the table's nearest beam" if table.table else "the nearest beam, steered on to them"
    text = (
        f"{users.shape[1]} users at a time, in {len(users)} random drops. Each is served by "
        f"{served}. The regular array has as many elements, equal amplitudes and exact progressive "
        f"phases toward each user (source: {regular.source})."
    )
    blocks: list[Block] = [
        text,
        percentiles_table({f"{k} (dB)": v for k, v in named.items()}, "users", source),
        distribution_plot(named, "SINR (dB)", source),
    ]
    return Finding(
        "sinr",
        {
            key: {"source": sources.get(key, source), "sinr_db": percentiles(values)}
            for key, values in levels.items()
        },
        [Section("Multi-user SINR", blocks)],
        [
            KeyFigure("Median SINR", float(np.median(levels["design"])), "dB", source),
            KeyFigure(
                "Median SINR, regular array",
                float(np.median(levels["regular"])),
                "dB",
                regular.source,
            ),
        ],
    )
