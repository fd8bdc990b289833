"""What the phases stage refuses before any work, and what its work will cost."""

import cvxpy as cp
import numpy as np

from beamwright.arrays.beams import Beams
from beamwright.arrays.layout import Layout
from beamwright.arrays.peaks import sampling_step
from beamwright.arrays.quantities import wavelength
from beamwright.campaign import Campaign
from beamwright.campaign.tables.phases import PhasesTable
from beamwright.campaign.tables.root import required
from beamwright.errors import InputError, SolverError
from beamwright.flows.sources import placed_layout, start_design
from beamwright.flows.stages.phases.sector import table_directions
from beamwright.flows.stages.phases.setting import settings
from beamwright.flows.stages.phases.users import campaign_users
from beamwright.optimizers.phases.freedom import symmetric_moves
from beamwright.optimizers.phases.problem import check_nulls
from beamwright.optimizers.phases.samples import even_samples

_MOST_FIELD_VALUES = 1e8
_MOST_ELEMENTS = {"minimax": 2500, "single-coordinate": 8000}


def check(campaign: Campaign) -> list[str]:
    asked, table = required(campaign.beams, "beams"), settings(campaign)
    beams = asked.beams()
    check_nulls(beams)
    _check_settings(campaign, table, beams)
    if campaign.layout is None and campaign.shaping is None and campaign.tiling is None:
        _check_layout(campaign, table, beams, placed_layout(start_design(campaign)))

    costs = [
        f"Phases: {len(beams.groups())} set(s) of weights. On one core each takes seconds for tens "
        "of elements, and a minute for 300."
    ]
    if table.table:
        count = len(table_directions(campaign))
        costs.append(f"Beam table: {count} beams, each in about half that time.")
    if table.tolerances:
        if table.tolerances.min_yield and asked.max_sidelobe is None and not beams.nulls:
            raise InputError(
                "phases.tolerances.min_yield: there is no level for a build to meet. "
                "Add `max_sidelobe` or `nulls` to [beams]."
            )
        costs.append(f"Yield: {table.tolerances.builds} builds of each beam.")
    if table.users:
        costs.append(f"SINR: {len(campaign_users(campaign))} drops of {table.users.count} users.")
    return costs


def _check_settings(campaign: Campaign, table: PhasesTable, beams: Beams) -> None:
    if table.solver.upper() not in (installed := cp.installed_solvers()):
        raise SolverError(
            f"{campaign.path}: phases.solver: {table.solver} is not installed. "
            f"Install it, or use one of {', '.join(installed)}."
        )
    cone = cp.Variable(2)
    try:
        cp.Problem(cp.Minimize(cp.norm(cone))).get_problem_data(table.solver.upper())
    except cp.SolverError:
        raise InputError(f"phases.solver: {table.solver} solves no cones. Use CLARABEL.") from None
    if table.weights and len(table.weights.beams) != (count := len(beams.groups()[0])):
        raise InputError(f"phases.weights.beams: give {count}, one for each beam formed at once.")
    if beams.simultaneous and len(beams) > 1 and (table.table or table.users):
        raise InputError(
            f"phases.{'table' if table.table else 'users'}: this steers one beam at a time. "
            "Remove it, or `simultaneous` from [beams]."
        )
    if campaign.tiling and (table.symmetry != "none" or table.method != "minimax"):
        raise InputError(
            "phases: the elements of a tile share a phase shifter, which `symmetry` and the "
            "single-coordinate method do not allow for. Remove that key, or [tiling]."
        )


def _check_layout(campaign: Campaign, table: PhasesTable, beams: Beams, layout: Layout) -> None:
    frequency, array = campaign.centre_frequency, required(campaign.array, "array")
    if len(layout) < 2:
        raise InputError("array: one element has no phases to set. Give at least two.")
    step = 2 * sampling_step(layout.diameter / wavelength(frequency) + 1)
    cells = np.prod(np.ptp(beams.sidelobe_window(layout).bounds, axis=0) / step + 1)
    too_wide = table.method == "minimax" and cells * len(layout) > _MOST_FIELD_VALUES
    if too_wide or len(layout) > _MOST_ELEMENTS[table.method]:
        closed_form = ', or use method = "single-coordinate"' * (table.method == "minimax")
        raise InputError(
            f"phases: {len(layout)} elements across {layout.diameter / wavelength(frequency):.0f} "
            f"wavelengths need too much memory. Make the array smaller{closed_form}."
        )
    for group in beams.groups():
        if not len(even_samples(beams.sidelobe_region(layout, group), 0.05)):
            raise InputError(
                "beams.main_lobe_radius: the main lobe covers the whole sidelobe region. "
                "Narrow it, or widen `sidelobe_region`."
            )
    amplitudes = array.taper.amplitudes(layout) if array.taper else np.ones(len(layout))
    most = amplitudes.sum() ** 2 / (len(layout) * amplitudes @ amplitudes)
    if (table.min_efficiency or 0) > most:
        raise InputError(
            f"phases.min_efficiency: the taper alone leaves {most:.3f}, and phases cannot add to "
            "that. Ask for less, or use a gentler taper."
        )
    try:
        symmetric_moves(layout, frequency, table.symmetry)
    except InputError as error:
        raise InputError(f"phases.symmetry: {error}") from None
