"""Element and tiling designed in turn, on ever smaller lattices: Fig. 2 of Oliveri et al."""

from functools import partial

from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.em.openems.process import without_log
from beamwright.errors import InputError, SolverError
from beamwright.execution.context import Context
from beamwright.flows.design import Design
from beamwright.flows.stages import shaping, tiling
from beamwright.flows.stages.codesign_finding import Round, codesign_finding
from beamwright.flows.stages.shaping.finding import with_element
from beamwright.flows.stages.shaping.inputs import Pitch, first_pitch
from beamwright.flows.stages.shaping.synthesis import shape


def check(campaign: Campaign) -> list[str]:
    lines = [*shaping.check(campaign), *tiling.check(campaign)]
    if more := required(campaign.shaping, "shaping").max_lattices - 1:
        lines.append(f"Both again on up to {more} smaller lattice(s), while every limit holds.")
    return lines


def run(design: Design, context: Context) -> Design:
    table = required(design.campaign.shaping, "shaping")
    pitch = first_pitch(design.campaign)
    rounds = [_shape_and_tile(design, pitch, None, context)]
    obstacle = None
    while rounds[-1].meets_spec and len(rounds) < table.max_lattices:
        pitch = (table.shrink * pitch[0], table.shrink * pitch[1])
        try:
            rounds.append(_shape_and_tile(design, pitch, rounds[-1], context))
        except (InputError, SolverError) as error:
            # A lattice too small to hold the element must not cost the design in hand.
            obstacle = without_log(str(error))
            break
    kept = next((one for one in reversed(rounds) if one.meets_spec), rounds[0])
    return kept.design.adding(codesign_finding(rounds, kept, obstacle, context))


def _shape_and_tile(design: Design, pitch: Pitch, last: Round | None, context: Context) -> Round:
    where = f"at {1e3 * pitch[0]:.3f} × {1e3 * pitch[1]:.3f} mm"
    earlier = [last.shaped.shapes.chosen.genes] if last else []
    shaped = context.step(
        f"Shape the element {where}", partial(shape, design.campaign, pitch, context, earlier)
    )
    tiled = context.step(
        f"Tile the lattice {where}",
        partial(
            tiling.tile, with_element(design, shaped), shaped.embedded.patterns, pitch, context
        ),
    )
    return Round(shaped, tiled)
