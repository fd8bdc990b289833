"""The shaping stage: a cavity-backed spline patch, designed among its neighbours."""

from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.em.openems.cost import core_seconds
from beamwright.execution.context import Context
from beamwright.flows.design import Design
from beamwright.flows.stages.shaping.finding import with_element
from beamwright.flows.stages.shaping.inputs import band_samples, first_pitch, shape_space
from beamwright.flows.stages.shaping.model import RingModel
from beamwright.flows.stages.shaping.synthesis import shape

__all__ = ["check", "run"]

_SURVEY_SECONDS_PER_SHAPE = 3.0
_CORRECTION_SECONDS_PER_RUN = 5


def check(campaign: Campaign) -> list[str]:
    table, pitch = required(campaign.shaping, "shaping"), first_pitch(campaign)
    band_samples(campaign)
    space, model = shape_space(campaign, pitch), RingModel.confirming(campaign, pitch)
    circle = space.decode(space.circular())
    runs = [(table.confirmations, model)]
    if finer := model.verifying():
        runs.append((1, finer))
    seconds = sum(count * core_seconds(one.scene(one.piece(circle))) for count, one in runs)
    seconds += _SURVEY_SECONDS_PER_SHAPE * table.evaluations
    seconds += _CORRECTION_SECONDS_PER_RUN * table.confirmations
    return [
        f"Shaping: a search from {table.evaluations} shapes, then up to {table.confirmations} "
        f"openEMS runs among {model.rings} ring(s) on the {model.quality} mesh; "
        f"roughly {max(seconds / 60, 1):.0f} min of one core."
    ]


def run(design: Design, context: Context) -> Design:
    return with_element(design, shape(design.campaign, first_pitch(design.campaign), context))
