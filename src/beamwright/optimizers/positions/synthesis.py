"""Layout synthesis, after Aslan et al.

    minimize     max over beams, frequencies and sidelobe directions of  W(Δ) |AF(Δ)|²
    subject to   the spacing, aperture, keep-out zones and symmetry of a `Placement`

AF(Δ) = Σ exp(j2π Δ·rₙ) / N, and W is the element's gain over the reference gain. A multistart
quasi-Newton search finds the basin, a projection makes its layout feasible, and a sequence of
second-order cone programs (SOCP) refines it.
"""

from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.arrays.sector import scan_sector
from beamwright.errors import InputError
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.objective import FINEST, evaluation_cost, expected_size
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.search import Plan, search
from beamwright.optimizers.positions.socp import iterate
from beamwright.optimizers.positions.starts import feasible_layout, regular_grid
from beamwright.parallel import Advance

_PAPERS_TRUST_RADIUS = 0.08  # μ, in wavelengths
_PAPERS_STEPS = 60
_REFINING_TRUST_RADIUS = 0.008
_REFINING_STEPS = 12
_COSTLIEST_EVALUATION = 2.0  # seconds
_MISSED_DB = 0.01
_SECONDS_PER_VIEW = 0.4  # to sample the masks and to find the true lobes


@dataclass(frozen=True)
class LayoutSearch:
    """How `synthesize_layout` searches, and for how long.

    Args:
        method: "search" runs a multistart quasi-Newton search and refines its result by SOCP.
            "iterate" runs the papers' sequential SOCP alone, from the start or a regular grid.
        effort: A factor on the amount of work. At 1, a search of up to 128 elements takes roughly
            15 s of one core.
        seed: The same seed gives the same layout, on any number of cores.
        solver: The name of the CVXPY solver for the SOCP.

    Example:
        >>> bw.LayoutSearch(effort=0.5, seed=3).method
        'search'
    """

    method: Literal["search", "iterate"] = "search"
    effort: float = 1.0
    seed: int = 0
    solver: str = "CLARABEL"

    def __post_init__(self) -> None:
        if self.method not in ("search", "iterate") or not self.effort > 0:
            raise InputError(f'{self} cannot run. Use "search" or "iterate", and effort above 0.')


@dataclass(frozen=True, eq=False)
class Synthesis:
    """A synthesized layout and the history of its sidelobe level. Levels are true maxima.

    Attributes:
        xy: The positions in wavelengths, shape (N, 2).
        search_db: The level in dB after each round of the search. Those layouts may still break
            the rules slightly.
        cones_db: The level in dB before the first SOCP and after each; also called `socp_db`.
    """

    xy: Floats
    search_db: Floats
    cones_db: Floats

    socp_db = property(lambda self: self.cones_db, doc="The level in dB around each SOCP.")

    @property
    def level_db(self) -> float:
        """The highest sidelobe of `xy`, in dB."""
        return float(self.cones_db[-1])


@dataclass(frozen=True)
class Cost:
    steps: int  # calls of `advance`, at most
    seconds: float  # of one core, roughly


def cost_of(placement: Placement, goal: SidelobeGoal, settings: LayoutSearch) -> Cost:
    """Raises InputError for a problem that is too large."""
    size = expected_size(placement, goal)
    finest = evaluation_cost(placement, goal, size, FINEST)
    if finest > _COSTLIEST_EVALUATION:
        raise InputError(
            f"{placement.count:,} elements over {size[0]:.0f} × {size[1]:.0f} λ have too many "
            "sidelobes to search. Use fewer, a smaller aperture or a wider main lobe."
        )
    programs = _programs(placement, settings)
    seconds = programs * _program_seconds(placement) + _SECONDS_PER_VIEW * len(goal.views)
    if settings.method == "iterate":
        return Cost(programs, seconds)
    plan = Plan.of(placement, goal, settings.effort)
    return Cost(plan.batches + programs, plan.seconds + 300 * finest + seconds)


def synthesize_layout(
    placement: Placement,
    goal: SidelobeGoal,
    settings: LayoutSearch = LayoutSearch(),
    workers: int | None = None,
    advance: Advance = lambda: None,
) -> Synthesis:
    """Find the element positions with the lowest sidelobes that a placement allows.

    The problem is not convex, so the result is the best found. A feasible start is never made
    worse.

    Args:
        placement: The number of elements and the rules on their positions.
        goal: The beams and frequencies whose highest sidelobe is minimized.
        settings: The method, the effort and the seed.
        workers: The number of processes; by default, one for each core.
        advance: Called after each step, to show progress.

    Returns:
        The positions in wavelengths, with their sidelobe level and its history in dB.

    Raises:
        InputError: If no layout meets the rules, or a beam cannot be formed.

    Example:
        >>> placement = bw.Placement(8, spacing=0.5)
        >>> goal = bw.SidelobeGoal.of([(0.0, 0.0)], main_lobe_radius=0.6)
        >>> found = bw.synthesize_layout(placement, goal, bw.LayoutSearch(effort=0.01), workers=1)
        >>> found.xy.shape, found.level_db < -10
        ((8, 2), True)
    """
    goal.check()
    cost_of(placement, goal, settings)
    if not len(placement.symmetry_basis.leaders):
        xy = feasible_layout(placement)
        return Synthesis(xy, np.empty(0), np.array([goal.lobes(xy).level_db]))
    leaders: list[Floats] = []
    if settings.method == "iterate":
        start = regular_grid(placement) if placement.start is None else placement.start
        projected = placement.try_project(start)
        candidates = [feasible_layout(placement) if projected is None else projected]
    else:
        fallback = feasible_layout(placement)
        plan = Plan.of(placement, goal, settings.effort)
        finalists, leaders = search(placement, goal, plan, settings.seed, workers, advance)
        tried = (*map(placement.try_project, finalists), fallback)
        candidates = [xy for xy in tried if xy is not None]

    best = min(candidates, key=lambda xy: goal.lobes(xy).level_db)
    xy, levels = _refine(placement, goal, best, settings, advance)
    if goal.beams.sector is not None:
        scan = scan_sector(goal.beams.sector, lambda beam: goal.toward(beam).lobes(xy).level_db)
        if scan.levels_db.max() > levels[-1] + _MISSED_DB:
            missed = scan.directions[np.argsort(-scan.levels_db)[:8]]
            wider = goal.toward(np.concatenate([goal.beams.directions, missed]))
            xy, more = _refine(placement, wider, xy, settings, lambda: None)
            levels += more
    return Synthesis(xy, _levels(goal, leaders), np.array(levels))


def _levels(goal: SidelobeGoal, leaders: list[Floats]) -> Floats:
    """A layout that leads for several rounds is measured once."""
    distinct = {xy.tobytes(): xy for xy in leaders}
    levels = {key: goal.lobes(xy, within_db=1.0).level_db for key, xy in distinct.items()}
    return np.array([levels[xy.tobytes()] for xy in leaders])


def _refine(
    placement: Placement, goal: SidelobeGoal, xy: Floats, settings: LayoutSearch, advance: Advance
) -> tuple[Floats, list[float]]:
    # A large array has more lobes near the top than a program can hold, unless its steps are short.
    refining = _REFINING_TRUST_RADIUS * min(1, 128 / placement.count)
    radius = _PAPERS_TRUST_RADIUS if settings.method == "iterate" else refining
    steps = [(xy, goal.lobes(xy).level_db)]
    programs = iterate(placement, goal, xy, radius, settings.solver)
    for step in islice(programs, _programs(placement, settings)):
        steps.append(step)
        advance()
    return steps[-1][0], [level for _, level in steps]


def _programs(placement: Placement, settings: LayoutSearch) -> int:
    """A dense program costs the cube of its size, so large arrays get fewer."""
    if settings.method == "iterate":
        return int(np.ceil(_PAPERS_STEPS * settings.effort))
    affordable = 0.05 * max(placement.count, 64) / _program_seconds(placement)
    return 0 if affordable < 0.5 else int(min(affordable, _REFINING_STEPS) * settings.effort + 0.8)


def _program_seconds(placement: Placement) -> float:
    size = len(placement.symmetry_basis.leaders) / 128
    return 0.05 + 0.12 * size**2 + 0.01 * size**3
