"""The delivered layout and weights, simulated again on a finer mesh that had no part in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.beams import directions_between
from beamwright.arrays.quantities import Floats
from beamwright.arrays.response import ArrayResponse, worst_of
from beamwright.codesign.analysis import BeamFigures, measure, worst_sidelobe
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.fullwave.loop import CouplingResult
from beamwright.codesign.fullwave.ports import SimulationResult
from beamwright.codesign.fullwave.preflight import estimate
from beamwright.codesign.fullwave.setup import FullwaveSettings, SimulationSetup, fit
from beamwright.codesign.phases.problems import as_weights, jobs_of, solve
from beamwright.codesign.phases.stage import PhasesResult
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.em.solver import Solver
from beamwright.errors import InputError, required
from beamwright.execution.context import Context

LABELS = {
    "delivered": "As delivered",
    "between_beams": "Between the design beams",
    "positions_only": "Positions only",
    "coupling_blind": "Coupling ignored",
}
_BEAMS_BETWEEN = 2


@dataclass(frozen=True, eq=False)
class Verified:
    design: Design
    figures: Sequence[BeamFigures]
    as_snapped_db: float  # the worst sidelobe with the elements left on their mesh nodes


@dataclass(frozen=True, eq=False)
class VerificationResult(StageResult):
    needs_weights = True

    subjects: Mapping[str, Verified]  # by the keys of LABELS; none if no finer mesh was asked for


def verify(
    design: Design,
    requirements: Requirements,
    settings: FullwaveSettings = FullwaveSettings(),
    context: Context | None = None,
) -> Design:
    """Simulate the delivered beams again, over the band, on a mesh that no optimizer has seen.

    Each beam takes one openEMS run with all ports driven. Beams between the design's own, and the
    milestones of the coupling loop, are verified beside them for comparison.

    Args:
        design: One that `simulate_array` has simulated.
        requirements: The limits to which phases for the beams in between are set.
        settings: Its `verification` names the mesh.
        context: The cores and the progress display; by default all cores, in silence.

    Returns:
        The design with its `verified` beams, on which `evaluate` then judges it.

    Example:
        >>> patch = bw.Patch(3.15e-3, bw.Substrate(0.508e-3, 2.2), feed=0.6e-3)
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.95, 0.95))
        >>> design = bw.Design(28.5e9, patch, bw.lattice((2, 1), (5.3e-3, 5.3e-3)), beams)
        >>> limits = bw.Requirements(max_sidelobe_db=-10)
        >>> meshes = bw.FullwaveSettings(quality="draft", verification="standard")
        >>> design = bw.verify(bw.simulate_array(design, limits, meshes), limits, meshes)
        >>> "standard mesh" in bw.evaluate(design, limits).requirements[0].source
        True
    """
    context, quality = context or Context(), settings.verification_mesh()
    if (simulated := design.result(SimulationResult)) is None:
        raise InputError("There is nothing to verify yet. Call `simulate_array` first.")
    if design.beams is None:
        return design
    if quality is None:
        warning = (
            "The levels are those of the design mesh, whose errors an optimizer can tune itself "
            "to. Remove fullwave.verification before you build."
        )
        return design.adding(VerificationResult({}, warnings=[warning]))
    check(design, requirements, settings)
    setup, subjects = simulated.setup, {"delivered": design}
    if len(between := _between(design)):
        aimed = replace(design.beams, directions=between, sector=None)
        steered = replace(design, beams=aimed, weights=None, verified=())
        steered = steered.with_weights(steered.excitation)
        if phases := design.result(PhasesResult):
            jobs = jobs_of(steered, requirements, phases.settings, phases.models)
            found = solve(jobs, phases.settings, context, "Setting phases between the beams")
            steered = steered.with_weights(as_weights(design, [one.weights for one in found]))
        subjects["between_beams"] = steered
    if loop := design.result(CouplingResult):
        # Rough patterns serve to move a milestone's elements off their mesh nodes.
        model = fit(loop.observations, setup.model_bounds, context).model
        for key, milestone in loop.milestones.items():
            rough = ArrayResponse((model.patterns(milestone.placed, design.frequency),))
            subjects[key] = replace(milestone, band=None).with_response(rough)
    solver = setup.solver(context, quality)
    results = {key: _verified(one, setup, solver, LABELS[key]) for key, one in subjects.items()}
    runs = [run for result in results.values() for run in result.design.verified]
    checks = worst_of([check for run in runs for check in run.checks])
    return results["delivered"].design.adding(VerificationResult(results, checks=checks))


def check(design: Design, requirements: Requirements, settings: FullwaveSettings) -> list[str]:
    """Refuse what cannot be verified, and say what the rest will cost."""
    if (quality := settings.verification_mesh()) is None or design.beams is None:
        return []
    designs = 1 + bool(design.result(Placed) and settings.rounds) * (1 + settings.with_phases)
    runs = designs * len(design.beams.groups()) + len(_between(design))
    return [estimate(design, requirements, settings, "Verification", runs, quality)]


def _between(design: Design) -> Floats:
    beams = required(design.beams, "beams")
    is_steerable = not (beams.simultaneous or beams.nulls or design.tiled)
    return directions_between(beams, _BEAMS_BETWEEN * is_steerable)


def _verified(design: Design, setup: SimulationSetup, solver: Solver, label: str) -> Verified:
    board, weights = setup.board(design.placed, design.band), design.excitation
    purpose, each = f"Verifying: {label.lower()}", np.moveaxis(weights.values, 1, 0)
    solved = [solver.solve_beams(board, rows, purpose) for rows in each]
    # Where each frequency has weights of its own, it has runs of its own too.
    snapped = solved[0] if len(solved) == 1 else [runs[n] for n, runs in enumerate(solved)]
    moved = []
    for run in snapped:
        fields = run.moved_back(design.model.at(run.frequency), weights.at(run.frequency))
        moved.append(replace(run, fields=fields))
    as_snapped = measure(replace(design, verified=tuple(snapped)), weights, judged=True)
    design = replace(design, verified=tuple(moved))
    return Verified(design, measure(design, weights, judged=True), worst_sidelobe(as_snapped))
