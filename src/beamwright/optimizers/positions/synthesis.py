"""Layout synthesis from start to end: search, make legal, then refine by cone programs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.arrays.sector import scan_sector
from beamwright.errors import InputError
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.landscape import FINEST, evaluation_cost, expected_size
from beamwright.optimizers.positions.placement import InfeasibleError, Placement
from beamwright.optimizers.positions.search import Plan, search
from beamwright.optimizers.positions.starts import legal_layout, regular_grid

_PAPERS_REACH = 0.08  # μ, in wavelengths
_PAPERS_STEPS = 60
_REFINING_REACH = 0.008
_REFINING_STEPS = 12
_COSTLIEST_EVALUATION = 2.0  # seconds
_MISSED_DB = 0.01
_SECONDS_PER_VIEW = 0.4  # to sample the masks and to find the true lobes


@dataclass(frozen=True)
class LayoutSearch:
    method: Literal["search", "iterate"] = "search"
    effort: float = 1.0
    seed: int = 0
    solver: str = "CLARABEL"

    def __post_init__(self) -> None:
        if self.method not in ("search", "iterate") or not self.effort > 0:
            raise InputError(
                f'{self} cannot run. Use "search" or "iterate", and an effort above 0.'
            )


@dataclass(frozen=True, eq=False)
class Synthesis:
    """Levels are true maxima, in dB."""

    xy: Floats  # in wavelengths
    search_db: Floats  # after each round; these layouts may still miss the rules slightly
    cones_db: Floats  # before the first cone program, and after each

    @property
    def level_db(self) -> float:
        return float(self.cones_db[-1])


@dataclass(frozen=True)
class Cost:
    steps: int  # calls of `advance`, at most
    seconds: float  # of one core, roughly


def cost_of(placement: Placement, goal: SidelobeGoal, settings: LayoutSearch) -> Cost:
    """Raises InputError for a problem that is beyond reach."""
    size = expected_size(placement, goal)
    finest = evaluation_cost(placement, goal, size, FINEST)
    if finest > _COSTLIEST_EVALUATION:
        raise InputError(
            f"{placement.count:,} elements over {size[0]:.0f} × {size[1]:.0f} wavelengths have too "
            "many sidelobes to search. Use fewer elements, a smaller aperture, a wider main lobe "
            "or a sidelobe_region."
        )
    programs = _programs(placement, settings)
    seconds = programs * _program_seconds(placement) + _SECONDS_PER_VIEW * len(goal.views)
    if settings.method == "iterate":
        return Cost(programs, seconds)
    plan = Plan.of(placement, goal, settings.effort)
    return Cost(plan.broods + programs, plan.seconds + 300 * finest + seconds)


def synthesize_layout(
    placement: Placement,
    goal: SidelobeGoal,
    settings: LayoutSearch = LayoutSearch(),
    workers: int | None = None,
    advance: Callable[[], object] = lambda: None,
) -> Synthesis:
    """The legal layout with the lowest sidelobes found. A legal start is never made worse."""
    goal.check()
    cost_of(placement, goal, settings)
    if not len(placement.freedom.leaders):
        xy = legal_layout(placement)
        return Synthesis(xy, np.empty(0), np.array([goal.lobes(xy).level_db]))
    if settings.method == "iterate":
        start = regular_grid(placement) if placement.start is None else placement.start
        candidates, leaders = _legal(placement, [start]) or [legal_layout(placement)], []
    else:
        fallback = legal_layout(placement)
        plan = Plan.of(placement, goal, settings.effort)
        found = search(placement, goal, plan, settings.seed, workers, advance)
        candidates, leaders = [*_legal(placement, found.finalists), fallback], found.leaders

    best = min(candidates, key=lambda xy: goal.lobes(xy).level_db)
    xy, levels = _refine(placement, goal, best, settings, advance)
    if goal.beams.sector is not None:
        scan = scan_sector(goal.beams.sector, lambda beam: goal.toward(beam).lobes(xy).level_db)
        if scan.worst_db > levels[-1] + _MISSED_DB:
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
    placement: Placement,
    goal: SidelobeGoal,
    xy: Floats,
    settings: LayoutSearch,
    advance: Callable[[], object],
) -> tuple[Floats, list[float]]:
    # Imported late: CVXPY takes a second to load, and checks and workers do without it.
    from beamwright.optimizers.positions.cones import iterate

    # A large array has more lobes near the top than a program can hold, unless its steps are short.
    refining = _REFINING_REACH * min(1, 128 / placement.count)
    reach = _PAPERS_REACH if settings.method == "iterate" else refining
    steps = [(xy, goal.lobes(xy).level_db)]
    programs = iterate(placement, goal, xy, reach, settings.solver)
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
    size = len(placement.freedom.leaders) / 128
    return 0.05 + 0.12 * size**2 + 0.01 * size**3


def _legal(placement: Placement, layouts: list[Floats]) -> list[Floats]:
    legal = []
    for xy in layouts:
        with suppress(InfeasibleError):
            legal.append(placement.project(xy))
    return legal
