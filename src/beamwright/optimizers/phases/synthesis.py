"""One set of phases from start to finish: a multistart search, SOCP steps, then quantization."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.errors import InputError
from beamwright.optimizers.phases.perturbation import active_samples, perturb, within_limits
from beamwright.optimizers.phases.problem import PhaseProblem
from beamwright.optimizers.phases.quantize import quantize
from beamwright.optimizers.phases.samples import Samples, Trial, is_point
from beamwright.optimizers.phases.search import find_basins, sharpen, stage_length

# A cut has few samples and very many local minima; a surface has the opposite.
_DESCENTS_ON_A_CUT = 1536
_DESCENTS_ON_A_SURFACE = 48
# Budgets count operations, not seconds, so that a seed gives the same design on a busy machine.
_SEARCH_OPERATIONS = 3e10
_SOCP_OPERATIONS = 2e8
_FEW_VALUES = 200_000
_MOST_STEPS = 25
_GRID_SEARCHES = 9
_EXACT_NULL_DB = -130.0
_PRICE_OF_EXACT_NULLS_DB = 0.02


@dataclass(frozen=True)
class PhaseSearch:
    """How long `synthesize_phases` searches, and with which seed and solver.

    Args:
        effort: A factor on the number of starts.
        seed: The same seed gives the same phases.
        solver: The name of the CVXPY solver for the SOCP.

    Example:
        >>> bw.PhaseSearch(effort=0.5, seed=3).solver
        'CLARABEL'
    """

    effort: float = 1.0
    seed: int = 0
    solver: str = "CLARABEL"


@dataclass(frozen=True, eq=False)
class PhaseSolution:
    """The result of phase synthesis: incident waves of shape (N,), steering included.

    Attributes:
        weights: The waves to deliver. Their phases lie on the shifter's grid, if it has one.
        continuous: The best waves before quantization.
        rounded: `continuous` with each phase rounded to the grid, for comparison.
    """

    weights: Complexes
    continuous: Complexes
    rounded: Complexes


def synthesize_phases(
    problem: PhaseProblem, search: PhaseSearch | None = None, starts: Sequence[Complexes] = ()
) -> PhaseSolution:
    """Find the phases with the lowest sidelobes under limits on nulls and gain.

    The problem is not convex, so the result is the best found. Where a null cannot be made deep
    enough, the result keeps the limits on gain and comes as near as it can.

    Args:
        problem: The patterns, the beams, the amplitudes and the limits.
        search: The effort, the seed and the solver; by default `PhaseSearch()`.
        starts: Complex weights, each of shape (N,), to start from as well. The result is no worse
            than any of them that keeps the limits.

    Returns:
        The complex weights, with the problem's amplitudes, before and after quantization.

    Example:
        >>> line = bw.IdenticalElements(bw.lattice((12, 1), (0.005, 0.005)), 30e9, bw.Isotropic())
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.2, 0.2))
        >>> problem = bw.PhaseProblem([line], beams, np.ones(12))
        >>> found = bw.synthesize_phases(problem, bw.PhaseSearch(effort=0.01))
        >>> bw.measure_beams(line, beams, found.weights[None])[0].sidelobe_db() < -13.5
        True
    """
    # The matrices are small: BLAS's threads would only spin, and change the order of its sums.
    with threadpool_limits(limits=1):
        return _synthesize(problem, search or PhaseSearch(), starts)


def _synthesize(
    problem: PhaseProblem, search: PhaseSearch, starts: Sequence[Complexes]
) -> PhaseSolution:
    (coarse, samples), random = _sample(problem), np.random.default_rng(search.seed)
    if not coarse.sidelobes.size:
        raise InputError(
            "beams.main_lobe_radius: the main lobe covers the whole sidelobe region, so there is "
            "nothing to lower. Narrow it, or widen `sidelobe_region`."
        )
    known = problem.allowed(np.array([problem.progressive_phases, *map(np.angle, starts)]))
    descents = _descents(coarse, search.effort)
    basins = find_basins(coarse, samples, known, descents, random)
    samples, trials = sharpen(samples, basins[: int(np.clip(descents // 200, 1, 4))])
    given = [samples.judge(phases) for phases in known]
    best = perturb(samples, min(trials + given), _steps(problem), search.solver)
    best = min(_with_exact_nulls(samples, best, search.solver), *given)

    def waves(phases: Floats) -> Complexes:
        return problem.amplitudes * np.exp(1j * phases)

    if (bits := problem.limits.bits) is None:
        return PhaseSolution(*[waves(best.phases)] * 3)
    searches = max(round(_GRID_SEARCHES * min(search.effort, descents / 24)), 1)
    on_grid = [quantize(samples, best, bits, searches, random)]
    on_grid += [samples.judge(phases) for phases in problem.realizable(known)]
    chosen = (min(on_grid).phases, best.phases, problem.realizable(best.phases))
    return PhaseSolution(*map(waves, chosen))


def _sample(problem: PhaseProblem) -> tuple[Samples, Samples]:
    """Coarse samples and, where cheap, finer ones: basins differ by less than a grid errs."""
    if problem.is_cut:
        return Samples.of(problem, 1.2), Samples.of(problem, 0.35)
    coarse = Samples.of(problem, 2.0)
    return coarse, Samples.of(problem, 1.2) if coarse.sidelobes.size < _FEW_VALUES else coarse


def _descents(samples: Samples, effort: float) -> int:
    wanted = _DESCENTS_ON_A_CUT if samples.problem.is_cut else _DESCENTS_ON_A_SURFACE
    operations = samples.sidelobes.size + 12 * samples.problem.moves.shape[0] ** 2
    affordable = _SEARCH_OPERATIONS / (3 * stage_length(samples) * operations)
    return max(round(effort * min(wanted, affordable)), 2)


def _steps(problem: PhaseProblem) -> int:
    size = len(problem.layout)
    return min(int(_SOCP_OPERATIONS / (active_samples(size) * size**2)), _MOST_STEPS)


def _with_exact_nulls(samples: Samples, trial: Trial, solver: str) -> Trial:
    """Deep point nulls are made exact, where that costs next to nothing."""
    problem, depth = samples.problem, samples.problem.limits.null_depth_db
    nulls = problem.beams.nulls
    if depth is None or not nulls or not all(map(is_point, nulls)) or trial.null_violation_db:
        return trial
    if not _EXACT_NULL_DB < depth < trial.sidelobe_db - 50:
        return trial
    limits = replace(problem.limits, null_depth_db=_EXACT_NULL_DB)
    deeper = replace(samples, problem=replace(problem, limits=limits))
    exact = deeper.judge(within_limits(deeper, trial.phases, np.exp(1j * trial.phases)))
    exact = perturb(deeper, exact, min(_steps(problem), 3), solver)
    affordable = exact.sidelobe_db < trial.sidelobe_db + _PRICE_OF_EXACT_NULLS_DB
    return exact if affordable and exact.rank[:2] == (0, False) else trial
