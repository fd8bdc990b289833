"""The shaping stage: a cavity-backed spline patch, designed among its neighbours."""

from beamwright.em.cost import core_seconds
from beamwright.files.campaign import Campaign
from beamwright.files.campaign.root import required
from beamwright.flows.context import Context
from beamwright.flows.design import Design
from beamwright.flows.stages.shaping.finding import with_element
from beamwright.flows.stages.shaping.inputs import band_samples, first_pitch, shape_space
from beamwright.flows.stages.shaping.model import RingModel
from beamwright.flows.stages.shaping.synthesis import shape

__all__ = ["check", "run"]

_TIMES_A_CIRCLE = 3.5  # shaped patches take finer meshes and ring longer, and each is drawn anew


def check(campaign: Campaign) -> list[str]:
    table, pitch = required(campaign.shaping, "shaping"), first_pitch(campaign)
    band_samples(campaign)
    space, model = shape_space(campaign, pitch), RingModel.confirming(campaign, pitch)
    circle = space.decode(space.circular())
    runs = [(table.evaluations, model.screening()), (table.confirmations, model)]
    if finer := model.verifying():
        runs.append((1, finer))
    seconds = sum(count * core_seconds(one.scene(one.piece(circle))) for count, one in runs)
    minutes = max(_TIMES_A_CIRCLE * seconds / 60, 1)
    return [
        f"Shaping: {table.evaluations} openEMS runs among one ring and {table.confirmations} among "
        f"{model.rings}, on the {model.quality} mesh; roughly {minutes:.0f} min of one core."
    ]


def run(design: Design, context: Context) -> Design:
    return with_element(design, shape(design.campaign, first_pitch(design.campaign), context))
