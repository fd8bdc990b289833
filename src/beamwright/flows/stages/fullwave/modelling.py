"""The coupling model of a design, fitted to all that has been simulated of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.em.coupling.fit import fit_model, model_error_db, model_of
from beamwright.em.coupling.model import CouplingModel
from beamwright.em.coupling.observations import Observation
from beamwright.execution.context import Context

_MOST_OBSERVATIONS = 6  # the latest; earlier layouts lie further from the design


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: Complexes
    model: CouplingModel
    error_db: float  # on the latest observation


def fit(
    observations: Sequence[Observation],
    bounds: Floats | None,
    context: Context,
    earlier: Fit | None = None,
) -> Fit:
    inputs = (observations[-_MOST_OBSERVATIONS:], bounds, earlier.parameters if earlier else None)
    stored = context.checkpoint(
        "coupling model", inputs, lambda: {"parameters": fit_model(*inputs)}
    )
    model = model_of(stored["parameters"], observations[-1], bounds)
    return Fit(stored["parameters"], model, model_error_db(model, observations[-1]))
