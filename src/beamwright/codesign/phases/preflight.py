"""What the phases stage refuses before any work, and what its work will cost."""

import numpy as np

from beamwright.arrays.beams import Beams
from beamwright.arrays.peaks import sampling_step
from beamwright.codesign.design import Design
from beamwright.codesign.phases.problems import PhaseSettings
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.validation import validate
from beamwright.errors import InputError, SolverError, naming, required
from beamwright.optimizers.phases import PhaseSearch
from beamwright.optimizers.phases.problem import check_nulls, symmetric_moves

_MOST_FIELD_VALUES = 1e8
_MOST_ELEMENTS = {"minimax": 2500, "single-coordinate": 8000}


def check(design: Design, requirements: Requirements, settings: PhaseSettings) -> list[str]:
    """Refuse what cannot run, and say what the rest will cost."""
    beams = required(design.beams, "beams")
    check_nulls(beams)
    _check_settings(design, settings, beams)
    _check_array(design, requirements, settings, beams)
    validate(design)
    costs = [
        f"Phases: {len(beams.groups())} set(s) of weights. On one core each takes seconds for tens "
        "of elements, and a minute for 300."
    ]
    if settings.table is not None:
        costs.append(f"Beam table: {len(settings.table)} beams, each in about half that time.")
    if settings.tolerances:
        if requirements.min_yield and requirements.max_sidelobe_db is None and not beams.nulls:
            raise InputError(
                "phases.tolerances.min_yield: there is no level for a build to meet. "
                "Add `max_sidelobe` or `nulls` to [beams]."
            )
        costs.append(f"Yield: {settings.builds} builds of each beam.")
    if settings.users is not None:
        costs.append(f"SINR: {len(settings.users)} drops of {settings.users.shape[1]} users.")
    return costs


def _check_settings(design: Design, settings: PhaseSettings, beams: Beams) -> None:
    if settings.search.solver != PhaseSearch().solver:  # the default comes with the package
        _check_solver(settings.search.solver)
    if settings.cost_weights and len(settings.cost_weights.beams) != (n := len(beams.groups()[0])):
        raise InputError(f"phases.weights.beams: give {n}, one for each beam formed at once.")
    for key in ("table", "users"):
        if beams.simultaneous and len(beams) > 1 and getattr(settings, key) is not None:
            raise InputError(
                f"phases.{key}: this steers one beam at a time. Remove it, or `simultaneous` from "
                "[beams]."
            )
    if np.count_nonzero(design.port_weights or ()) > 1:
        raise InputError(
            "port_weights: the phases would be set port by port, and undo the polarization. Drive "
            "one port of each element, or keep progressive phases."
        )
    if design.tiled and (settings.symmetry != "none" or settings.method != "minimax"):
        raise InputError(
            "phases: the elements of a tile share a phase shifter, which `symmetry` and the "
            "single-coordinate method do not allow for. Remove that key, or [tiling]."
        )


def _check_solver(solver: str) -> None:
    import cvxpy as cp

    if solver not in (installed := cp.installed_solvers()):
        raise SolverError(
            f"phases.solver: {solver} is not installed. Install it, or use one of "
            f"{', '.join(installed)}."
        )
    try:
        cp.Problem(cp.Minimize(cp.norm(cp.Variable(2)))).get_problem_data(solver)
    except cp.SolverError:
        raise InputError(f"phases.solver: {solver} solves no cones. Use CLARABEL.") from None


def _check_array(
    design: Design, requirements: Requirements, settings: PhaseSettings, beams: Beams
) -> None:
    layout, is_minimax = design.placed, settings.method == "minimax"
    if len(layout) < 2:
        raise InputError("array: one element has no phases to set. Give at least two.")
    size = layout.electrical_size(design.frequency)
    cells = np.prod(
        np.ptp(beams.sidelobe_window(layout).bounds, axis=0) / (2 * sampling_step(size)) + 1
    )
    too_wide = is_minimax and cells * len(layout) > _MOST_FIELD_VALUES
    if too_wide or len(layout) > _MOST_ELEMENTS[settings.method]:
        closed_form = ', or use method = "single-coordinate"' * is_minimax
        raise InputError(
            f"phases: {len(layout)} elements across {size - 1:.0f} wavelengths need too much "
            f"memory. Make the array smaller{closed_form}."
        )
    amplitudes = np.abs(design.feed)
    most = amplitudes.sum() ** 2 / (len(layout) * amplitudes @ amplitudes)
    if (requirements.min_efficiency or 0) > most + 1e-9:
        raise InputError(
            f"phases.min_efficiency: the taper alone leaves {most:.3f}, and phases cannot add to "
            "that. Ask for less, or use a gentler taper."
        )
    with naming("phases.symmetry"):
        symmetric_moves(design.ports, design.frequency, settings.symmetry)
