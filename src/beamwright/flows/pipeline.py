"""The flowchart of a campaign, and a run of it from the file to the result folder."""

from pathlib import Path
from types import ModuleType as Steps

from threadpoolctl import threadpool_limits

from beamwright.api.outcome import Outcome, load_result
from beamwright.campaign import Campaign
from beamwright.campaign.job import Command, Job
from beamwright.codesign import layout, steps as plain_steps, verification
from beamwright.codesign.design import Design
from beamwright.codesign.fullwave import loop, ports
from beamwright.codesign.phases import stage as phases
from beamwright.codesign.shaping import stage as shaping
from beamwright.codesign.thermal import constraints, stage as thermal
from beamwright.codesign.tiling import stage as tiling
from beamwright.codesign.validation import main_lobe_warnings, validate
from beamwright.em.openems.process import find_openems
from beamwright.errors import naming
from beamwright.execution.context import Context
from beamwright.files import results
from beamwright.reports.delivery import chapters_of, deliver


def flowchart(job: Job, context: Context, steps: Steps = plain_steps) -> Design:
    """Run the job's stages in turn. `steps` is `codesign.steps`, or the same as Prefect tasks."""
    design, requirements = job.design, job.requirements

    # Aslan et al.: the positions, first uncoupled and then in turn with full-wave simulations.
    if job.layout:
        design = steps.optimize_layout(design, requirements, job.layout, context)
    if job.coupling:
        design = steps.optimize_with_coupling(design, requirements, job.coupling, context)

    # Oliveri et al.: on a lattice, the element's shape and the tiles.
    if job.shaping and job.tiling:
        design = steps.shape_and_tile(design, requirements, job.shaping, job.tiling, context)
    elif job.shaping:
        design = steps.shape_element(design, requirements, job.shaping, context)
    elif job.tiling:
        design = steps.optimize_tiling(design, requirements, job.tiling, context)

    # The phases on every port's embedded pattern, and the beams on a mesh that took no part.
    if job.fullwave:
        design = steps.simulate_array(design, requirements, job.fullwave, context)
    if job.phases:
        design = steps.optimize_phases(design, requirements, job.phases, context)
    if job.verification:
        design = steps.verify(design, requirements, job.verification, context)

    if job.thermal:
        design = steps.solve_thermal(design, requirements, job.thermal, context)
    return design


def check(campaign: Campaign, command: Command = "run") -> list[str]:
    """Refuse what cannot run before any work is done; return what the work will cost."""
    with naming(campaign.path):
        return _preflight(Job.of(campaign, command))


def execute(
    campaign: Campaign, command: Command, out: Path, context: Context, steps: Steps = plain_steps
) -> Outcome:
    """Check the campaign, run the command's stages, judge the design and write the folder."""
    with naming(campaign.path):
        _preflight(job := Job.of(campaign, command))
    if job.fullwave or job.shaping:
        find_openems()
    # Cores go to whole runs and searches; threaded BLAS would make results depend on their number.
    with results.claim(out) as folder, threadpool_limits(limits=1):
        with naming(campaign.path):
            design = flowchart(job, context, steps)
            evaluation = steps.evaluate(design, job.requirements, job.skipped)
        chapters = [*chapters_of(design, job.requirements, evaluation)]
        deliver(folder, campaign.content, chapters, evaluation, context.tally.summary())
    return load_result(folder)


def _preflight(job: Job) -> list[str]:
    """Where positions are still to be found, a layout that keeps the same rules stands in."""
    design, requirements, costs = job.design, job.requirements, []
    for stage, settings in ((layout, job.layout), (shaping, job.shaping), (tiling, job.tiling)):
        if settings:
            design, cost = stage.check(design, requirements, settings)
            costs += cost
    if job.shaping and job.tiling and (more := job.shaping.max_lattices - 1):
        costs.append(f"Both again on up to {more} smaller lattice(s), while every limit holds.")
    later = (loop, job.coupling), (ports, job.fullwave), (phases, job.phases)
    for stage, later_settings in (*later, (verification, job.verification)):
        costs += stage.check(design, requirements, later_settings) if later_settings else []
    if job.thermal:
        if job.layout:
            constraints.check_room(design, requirements, job.thermal, bool(job.layout.thermal))
        costs += thermal.check(design, job.thermal)
    validate(design)
    if not job.layout:
        costs += [f"warning: {warning}" for warning in main_lobe_warnings(design, 0)]
    return costs
