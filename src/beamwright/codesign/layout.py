"""The layout stage: element positions for the lowest uncoupled sidelobes, and their chips."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from beamwright.arrays.apertures import in_units
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import wavelength
from beamwright.arrays.regions import VISIBLE
from beamwright.codesign.analysis import analyze
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.positions import Placed, least_spacing
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.thermal.assembly import ThermalSettings
from beamwright.codesign.thermal.constraints import heat_constraints
from beamwright.codesign.validation import check_sidelobe_region
from beamwright.elements.circular import SequentialMean
from beamwright.errors import InputError, naming, required
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from beamwright.optimizers.positions import synthesis as positions
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.starts import feasible_layout
from beamwright.optimizers.positions.synthesis import LayoutSearch, Synthesis
from beamwright.optimizers.socp import require_solver

_NOTABLE_DB = 0.1


@dataclass(frozen=True)
class LayoutSettings:
    """How `optimize_layout` places the elements.

    Args:
        count: How many elements to place. By default the design's own layout is improved.
        search: The method, effort, seed and SOCP solver.
        channels: The number of elements on each beamformer chip.
        cluster_option: Which of the groupings into chips to build; 0 is the most compact.
        thermal: With these chips and plates, the limits on temperatures constrain the positions.

    Example:
        >>> bw.LayoutSettings(count=64, search=bw.LayoutSearch(effort=0.5, seed=1)).channels
        4
    """

    count: int | None = None
    search: LayoutSearch = field(default_factory=LayoutSearch)
    channels: int = 4
    cluster_option: int = 0
    thermal: ThermalSettings | None = None


@dataclass(frozen=True, eq=False)
class LayoutResult(StageResult):
    design: Design  # as this stage left it, with its beams formed one at a time
    goal: SidelobeGoal
    method: str
    synthesis: Synthesis


def optimize_layout(
    design: Design,
    requirements: Requirements,
    settings: LayoutSettings = LayoutSettings(),
    context: Context | None = None,
) -> Design:
    """Place the elements for the lowest sidelobes, with no mutual coupling, and cluster them.

    A multistart quasi-Newton search is followed by the SOCP steps of Aslan et al.

    Args:
        design: Its element, beams and band; and its layout, unless `settings.count` is given.
        requirements: Its `layout` rules bound the positions, as its temperatures may.
        settings: The number of elements, the search and the chips.
        context: The cores and the progress display; by default all cores, in silence.

    Returns:
        The design with the new layout and its chips, steered by progressive phases.

    Example:
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.6, 0.6))
        >>> limits = bw.Requirements(max_sidelobe_db=-10)
        >>> quick = bw.LayoutSettings(8, bw.LayoutSearch(effort=0.01))
        >>> design = bw.optimize_layout(bw.Design(28e9, beams=beams), limits, quick, bw.Context(1))
        >>> bw.evaluate(design, limits).passed
        True
    """
    context, search = context or Context(), settings.search
    placed = placed_by(design, requirements, settings)
    if settings.thermal:
        heat = heat_constraints(design, requirements, settings.thermal, placed.placement.count)
        placed = replace(placed, placement=replace(placed.placement, constraints=heat))
    placement, goal = placed.placement, goal_of(design, placed)

    def compute() -> Arrays:
        steps = positions.cost_of(placement, goal, search).steps
        with context.progress.task("Layout", steps) as advance, naming("array"):
            found = positions.synthesize_layout(placement, goal, search, context.workers, advance)
        return asdict(found)

    synthesis = Synthesis(**context.checkpoint("layout", (placement, goal, search), compute))
    moved, beams = placed.move(design, synthesis.xy * placement.wavelength), goal.beams
    asked = required(design.beams, "beams")
    singly = replace(moved, beams=beams) if asked.simultaneous or asked.nulls else moved
    warnings = [*_warnings(design, singly, settings, synthesis.level_db)]
    return moved.adding(LayoutResult(singly, goal, search.method, synthesis, warnings=warnings))


def check(
    design: Design, requirements: Requirements, settings: LayoutSettings
) -> tuple[Design, list[str]]:
    """Refuse what cannot run. Return a design that keeps the same rules, and the cost."""
    placed = placed_by(design, requirements, settings)
    placement, goal = placed.placement, goal_of(design, placed)
    with naming("array"):
        seconds = positions.cost_of(placement, goal, settings.search).seconds
        xy = feasible_layout(placement) * placement.wavelength
    if callable(design.taper):  # it must serve positions that are off any lattice
        shake = np.random.default_rng(0).normal(0, 0.05 * placement.wavelength, xy.shape)
        design.taper(Layout.at(xy + shake * (1, not placement.on_line)))
    # Clustering takes seconds on a large array, and no check depends on it.
    stand_in = replace(placed, channels=1).move(design, xy)
    cost = f"Layout: {placement.count} elements, about {max(seconds, 1):.0f} s of one core."
    return stand_in.adding(placed), [cost]


def placed_by(design: Design, requirements: Requirements, settings: LayoutSettings) -> Placed:
    """The rules that the elements are placed under. Beams that they cannot serve are refused."""
    if settings.search.solver != LayoutSearch().solver:  # the default comes with the package
        require_solver(settings.search.solver)
    with naming("array"):
        placement = _placement(design, requirements, settings.count)
    placed = Placed(placement, settings.channels, settings.cluster_option, settings.search.seed)
    goal = goal_of(design, placed)
    check_sidelobe_region(goal.beams, goal.beams.window or VISIBLE)
    with naming("beams"):
        goal.check()
    return placed


def _placement(design: Design, requirements: Requirements, count: int | None) -> Placement:
    rules, unit = requirements.layout, wavelength(design.frequency)
    start = None if count else design.layout
    if start is not None and not start.is_planar:
        raise InputError("the layout stage moves elements in one plane. Give a planar start.")
    if start is None and not count:
        raise InputError(
            "there is nothing to place. Give a number of elements, or a layout to start from; "
            "a lattice needs its pitch."
        )
    along_x, along_y = (least_spacing(rules, design.frequency) / unit).tolist()
    return Placement(
        count=count or len(design.placed),
        spacing=(along_x, along_y),
        aperture=in_units(rules.aperture, unit) if rules.aperture else None,
        keep_outs=tuple(in_units(zone, unit) for zone in rules.keep_outs),
        symmetry=rules.symmetry,
        fixed=tuple((x / unit, y / unit) for x, y in rules.fixed),
        start=None if start is None else start.xy / unit,
        max_move=None if rules.max_move is None else rules.max_move / unit,
        wavelength=unit,
    )


def goal_of(design: Design, placed: Placed) -> SidelobeGoal:
    elements = []
    for frequency in design.frequencies:
        element = design.isolated(frequency)
        if sequence := design.sequential:
            element = SequentialMean(element, placed.placement.symmetry.turns, sequence.hand)
        elements.append((float(frequency / design.frequency), element))
    return SidelobeGoal(placed.beams(design), tuple(elements), squint=len(elements) > 1)


def _warnings(
    before: Design, after: Design, settings: LayoutSettings, level_db: float
) -> Iterator[str]:
    if before.taper is not None:
        yield (
            "The positions were optimized for equal amplitudes, and the taper is applied on top. "
            "Every level includes it; a lattice usually serves a taper better."
        )
    elif before.sequential and (rise := analyze(after).sidelobe_db - level_db) > _NOTABLE_DB:
        yield (
            f"Cross-polar lobes, which the search does not see, raise the worst sidelobe by "
            f"{rise:.1f} dB. An element with a lower axial ratio would cut them."
        )
    start = None if settings.count else before.layout
    if start is not None and start.rotations.any() and not before.sequential:
        yield "The start's rotations were dropped. Set sequential_rotation to rotate elements."
    if start is not None and start.line_axis is not None and after.placed.line_axis is None:
        yield (
            "The elements have left their line, so sidelobes now count over the whole visible "
            "disc. To keep a line along x, give array.aperture = { line = ... }."
        )
    if (chosen := required(after.result(Placed), "layout").chosen) != settings.cluster_option:
        yield f"There is no cluster option {settings.cluster_option}, so option {chosen} was taken."
