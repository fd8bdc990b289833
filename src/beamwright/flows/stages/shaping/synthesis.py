"""One element for one lattice: the search, and the runs that check its choice."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from beamwright.arrays.quantities import Floats
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.elements.spline_patch import ShapeSpace, SplinePatch
from beamwright.em.openems.rings import calibrate_rings, recommended_rings
from beamwright.errors import SolverError
from beamwright.execution.context import Context
from beamwright.execution.progress import Progress
from beamwright.flows.stages.shaping.inputs import Pitch, given_goals, shape_space
from beamwright.flows.stages.shaping.model import Embedded, RingModel, fullwave_table
from beamwright.flows.stages.shaping.screening import Screening
from beamwright.optimizers.shaping.confirmation import NoSurvivorError, Shapes, SpaceMapping
from beamwright.optimizers.shaping.descent import Descent
from beamwright.optimizers.shaping.goals import Goals
from beamwright.optimizers.shaping.response import Response
from beamwright.optimizers.shaping.survey import SurrogateSearch, Survey


@dataclass(frozen=True, eq=False)
class Shaped:
    model: RingModel
    space: ShapeSpace
    goals: Goals
    survey: Survey
    shapes: Shapes
    embedded: Embedded  # the chosen element, as it was confirmed
    verified: Embedded | str | None  # on a finer mesh; or why that run failed
    losses: Sequence[str]  # the reason for each lost candidate

    @property
    def band(self) -> Floats:
        return self.embedded.response.frequencies

    @property
    def element(self) -> SplinePatch:
        return self.space.decode(self.shapes.chosen.genes)


def shape(
    campaign: Campaign, pitch: Pitch, context: Context, earlier: Sequence[Floats] = ()
) -> Shaped:
    """The survey is kept and the runs are cached, so after an interruption it replays them."""
    space, goals = shape_space(campaign, pitch), given_goals(campaign)
    table, model = required(campaign.shaping, "shaping"), _model(campaign, pitch, context)
    descent = Descent(Screening.like(model, space), goals, space.free)
    surveyor = SurrogateSearch(
        space, descent, table.evaluations, context.workers, context.progress.task
    )
    found = context.checkpoint(
        "Survey the shapes",
        (descent, table.evaluations, campaign.seed, earlier),
        lambda: asdict(surveyor.run(campaign.seed, earlier)),
    )
    survey = Survey(**found)

    outcomes: list[Embedded | str] = []
    # Runs are asked for a few at a time; one bar stands for them all.
    quiet = replace(context, progress=Progress())
    with context.progress.task("Shaping: confirming in openEMS", table.confirmations) as advance:

        def simulate(designs: Sequence[Floats]) -> list[Response | None]:
            batch = model.simulate(list(map(space.decode, designs)), quiet, "Confirming")
            for outcome in batch:
                outcomes.append(outcome)
                advance()
            return [None if isinstance(one, str) else one.response for one in batch]

        try:
            shapes = SpaceMapping(descent, simulate, table.confirmations, context.workers).run(
                survey
            )
        except NoSurvivorError as error:
            raise SolverError(f"{error} {outcomes[-1]}") from None

    losses = [one for one in outcomes if isinstance(one, str)]
    survivors = [one for one in outcomes if isinstance(one, Embedded)]
    embedded, finer = survivors[shapes.confirmed.index(shapes.chosen)], model.verifying()
    chosen = [space.decode(shapes.chosen.genes)]
    verified = finer.simulate(chosen, context, "Verifying the element")[0] if finer else None
    return Shaped(model, space, goals, survey, shapes, embedded, verified, losses)


def _model(campaign: Campaign, pitch: Pitch, context: Context) -> RingModel:
    """With rings = "auto", the paper's calibration on a circular patch sets their number."""
    model, space = RingModel.confirming(campaign, pitch), shape_space(campaign, pitch)
    if fullwave_table(campaign).rings != "auto":
        return model
    steps = calibrate_rings(model.board(space.decode(space.circular())), context.simulate)
    return replace(model, rings=recommended_rings(steps))
