"""Moving the elements of an array whose embedded patterns were imported, with no solver at hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.beams import unit_power
from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import measure_beams, worst_sidelobe_db
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.sampled import EmbeddedPatterns
from beamwright.codesign.design import Design, ImportedElement, StageResult
from beamwright.codesign.fullwave.moves import Move, difference
from beamwright.codesign.fullwave.setup import fit
from beamwright.codesign.positions import Placed
from beamwright.em.coupling import model as coupling
from beamwright.em.coupling.observations import observe_ports
from beamwright.execution.context import Context

SOURCE = f"imported patterns, moved by the {coupling.SOURCE}"


@dataclass(frozen=True, eq=False)
class MovedResult(StageResult):
    known: EmbeddedPatterns
    before_db: float
    after_db: float
    fit_error_db: float
    farthest_move: float


def move_imported(
    design: Design,
    element: ImportedElement,
    placed: Placed,
    moves: Sequence[Move],
    context: Context,
) -> Design:
    """Short steps from the imported layout; any other array keeps its uncoupled layout."""
    placement, frequency, beams = placed.placement, design.frequency, placed.beams(design)
    if element.layout is None or len(element.layout) != placement.count:
        return design
    unit = placement.wavelength
    start = element.layout.xy if placement.start is None else placement.start * unit
    given = placed.move(design, start)
    known, sweep = given.model.at(frequency), given.model.scattering
    if not isinstance(known, EmbeddedPatterns):
        return design
    fitted = fit([observe_ports(known, sweep.at(frequency) if sweep else None)], None, context)

    def level(candidate: Design) -> float:
        patterns, weights = _carried(known, fitted.model, candidate.placed), candidate.excitation
        levels = measure_beams(patterns, beams, weights.at(frequency))
        return worst_sidelobe_db(levels, beams.reference)

    best = placed.move(design, placement.project(start / unit) * unit)
    for move in moves:
        carried = _carried(known, fitted.model, best.placed)
        modelled = fitted.model.patterns(best.placed, frequency)
        waves = unit_power(best.excitation.at(frequency))
        residuals = [difference(carried.beam(row), modelled.beam(row)) for row in waves]
        moved = replace(move, far=False).apply(best, placed, fitted.model, residuals, context)
        best = min(best, moved, key=level)
    band = tuple(
        _carried(patterns, fitted.model if patterns is known else None, best.placed)  # type: ignore[arg-type]
        for patterns in given.model.patterns
    )
    farthest = float(np.linalg.norm(best.placed.xy - known.layout.xy, axis=1).max())
    warning = (
        f"Elements moved by up to {1e3 * farthest:.2f} mm, and their patterns there are a model's, "
        f"whose error on the imported ones is {fitted.error_db:.1f} dB. Simulate the new layout to "
        "confirm it."
    )
    figures = level(given), level(best), fitted.error_db, farthest
    result = MovedResult(known, *figures, warnings=[warning])
    return best.with_response(ArrayResponse(band)).adding(result)


def _carried(
    known: EmbeddedPatterns, model: coupling.CouplingModel | None, layout: Layout
) -> EmbeddedPatterns:
    """The model at the new places, plus what it missed of each element, moved with the element.

    The model holds at one frequency. At the others, each pattern is moved as it is.
    """
    grid, frequency, offsets = (
        known.grid,
        known.frequency,
        layout.positions - known.layout.positions,
    )
    shifts = position_phases(grid.directions(), offsets, frequency)[..., None, :]
    if model is None:
        source = "imported patterns, moved with their coupling unchanged"
        return EmbeddedPatterns(layout, frequency, grid, known.values * shifts, source)
    before, after = (model.patterns(at, frequency, grid).values for at in (known.layout, layout))
    return EmbeddedPatterns(
        layout, frequency, grid, after + (known.values - before) * shifts, SOURCE
    )
