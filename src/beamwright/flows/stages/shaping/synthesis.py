"""One element for one lattice: the search, and the runs that check its choice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from beamwright.arrays.quantities import Floats
from beamwright.elements.spline_patch import ShapeSpace, SplinePatch
from beamwright.em.feed import probe_inductance
from beamwright.em.rings import calibrate_rings, recommended_rings
from beamwright.errors import SolverError
from beamwright.files.campaign import Campaign
from beamwright.files.campaign.root import required
from beamwright.flows.context import Context
from beamwright.flows.progress import Progress
from beamwright.flows.stages.shaping.inputs import Pitch, band_samples, given_goals, shape_space
from beamwright.flows.stages.shaping.model import Embedded, RingModel, fullwave_table
from beamwright.optimizers.shaping.goals import Goals
from beamwright.optimizers.shaping.response import Response
from beamwright.optimizers.shaping.retuning import Retuner
from beamwright.optimizers.shaping.search import NoSurvivorError, Search, Shapes
from beamwright.optimizers.shaping.trials import Evaluate, Trials


@dataclass(frozen=True, eq=False)
class Shaped:
    model: RingModel
    space: ShapeSpace
    goals: Goals
    band: Floats
    shapes: Shapes
    embedded: Embedded  # the chosen element, as it was confirmed
    verified: Embedded | str | None  # on a finer mesh; or why that run failed
    losses: Sequence[str]  # the reason for each lost candidate

    @property
    def element(self) -> SplinePatch:
        return self.space.decode(self.shapes.chosen.genes)


def shape(
    campaign: Campaign, pitch: Pitch, context: Context, earlier: Sequence[Floats] = ()
) -> Shaped:
    """The search is seeded and its runs are cached, so after an interruption it replays them."""
    table, space = required(campaign.shaping, "shaping"), shape_space(campaign, pitch)
    goals, band, model = (
        given_goals(campaign),
        band_samples(campaign),
        _model(campaign, pitch, context),
    )
    losses: list[str] = []
    # The search asks for a few runs at a time; one bar stands for them all.
    quiet = replace(context, progress=Progress())

    with context.progress.task("Shaping", table.evaluations + table.confirmations) as advance:

        def evaluator(rings: RingModel, purpose: str) -> Evaluate:
            def evaluate(designs: Sequence[Floats]) -> list[Response | None]:
                outcomes = rings.simulate(list(map(space.decode, designs)), quiet, purpose)
                losses.extend(one for one in outcomes if isinstance(one, str))
                for _ in outcomes:
                    advance()
                return [None if isinstance(one, str) else one.response for one in outcomes]

            return evaluate

        screen, confirm = evaluator(model.screening(), "Screening"), evaluator(model, "Confirming")
        trials = Trials(Retuner(space, goals, band, _pin_inductance(campaign)), screen, confirm)
        search = Search(space, goals, trials, table.evaluations, table.confirmations)
        try:
            shapes = search.run(campaign.seed, earlier)
        except NoSurvivorError as error:
            raise SolverError(" ".join([str(error), *losses[-1:]])) from None

    chosen = [space.decode(shapes.chosen.genes)]
    (embedded,) = model.simulate(chosen, context, "The chosen element")
    if isinstance(embedded, str):
        raise SolverError(embedded)
    finer = model.verifying()
    verified = finer.simulate(chosen, context, "Verifying the element")[0] if finer else None
    return Shaped(model, space, goals, band, shapes, embedded, verified, losses)


def _model(campaign: Campaign, pitch: Pitch, context: Context) -> RingModel:
    """With rings = "auto", the paper's calibration on a circular patch sets their number."""
    model, space = RingModel.confirming(campaign, pitch), shape_space(campaign, pitch)
    if fullwave_table(campaign).rings != "auto":
        return model
    steps = calibrate_rings(model.board(space.decode(space.circular())), context.simulate)
    return replace(model, rings=recommended_rings(steps))


def _pin_inductance(campaign: Campaign) -> Callable[[SplinePatch], float]:
    frequency = campaign.centre_frequency
    return lambda element: probe_inductance(element.pin_diameter / 2, element.substrate, frequency)
