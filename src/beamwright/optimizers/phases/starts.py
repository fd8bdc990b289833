"""Where searches begin."""

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.optimizers.multibeam import CostWeights, cost_matrix, single_coordinate
from beamwright.optimizers.phases.freedom import opposite_elements
from beamwright.optimizers.phases.samples import Samples

_SWEEPS = 30
_CLOSED_FORM_STARTS = 4


def fresh_starts(samples: Samples, count: int, random: np.random.Generator) -> Floats:
    """Phases (count, N) about plain steering or, for several beams, about their sums."""
    problem = samples.problem
    if len(problem.beams) == 1:
        return shaken(samples, np.tile(problem.plain_phases, (count, 1)), random)
    # The phases between beams are free, and decide where their intermodulation lobes fall.
    offsets = np.exp(2j * np.pi * random.random((count, len(problem.beams))))
    phases = np.angle(offsets @ problem.steering) + random.normal(
        0, 0.2, (count, len(problem.layout))
    )
    for n in range(min(_CLOSED_FORM_STARTS, count // 2)):
        phases[n] = _closed_form(samples, offsets[n], phases[n])
    return problem.allowed(phases)


def shaken(samples: Samples, phases: Floats, random: np.random.Generator) -> Floats:
    """Each row with noise on all of its phases, or a few of them turned far.

    On a symmetric array two thirds of the changes are even or odd, as the best phases often are.
    """
    problem, (count, size) = samples.problem, phases.shape
    everywhere = random.normal(size=phases.shape) * random.uniform(0.05, 0.6, (count, 1))
    chosen = random.random(phases.shape) < random.uniform(1, 3 + size / 16, (count, 1)) / size
    few = chosen * random.normal(0, 1.5, phases.shape) + everywhere / 10
    change = np.where(random.random((count, 1)) < 0.5, everywhere, few)
    if (partner := opposite_elements(problem.layout, problem.frequency)) is not None:
        change += random.integers(-1, 2, (count, 1)) * change[:, partner]
    return problem.allowed(phases + change)


def _closed_form(samples: Samples, offsets: np.ndarray, start: Floats) -> Floats:
    """The single-coordinate method on the first model, its beams `offsets` apart in phase."""
    beams = samples.beams[0].transpose(1, 0, 2) * offsets.conj()[:, None, None]
    rows = samples.sidelobes[0].reshape(-1, len(start))
    radiated = (rows.conj().T @ rows) * (4 * np.pi / samples.sidelobes.shape[2])
    weights = CostWeights.automatic(beams, radiated)
    matrix = cost_matrix(beams, samples.nulls[0].transpose(1, 0, 2), radiated, weights)
    return single_coordinate(matrix, start, _SWEEPS).phases
