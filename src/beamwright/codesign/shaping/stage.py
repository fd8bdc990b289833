"""The shaping stage: one element for one lattice, and the runs that check the choice."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from beamwright.arrays.quantities import Floats, wavelength
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.requirements import ElementLimits, Requirements
from beamwright.codesign.shaping.model import Embedded, RingModel, Screening
from beamwright.codesign.tiling.stage import on_lattice
from beamwright.codesign.verdict import Bound, Requirement
from beamwright.elements.patch import Substrate
from beamwright.elements.spline_patch import ShapeSpace, SplinePatch, height_for
from beamwright.em.openems.cost import core_seconds
from beamwright.em.openems.process import without_log
from beamwright.em.openems.rings import calibrate_rings, recommended_rings, rings_check
from beamwright.errors import InputError, SolverError
from beamwright.execution.context import Context
from beamwright.execution.progress import Progress
from beamwright.optimizers.shaping.descent import Descent
from beamwright.optimizers.shaping.goals import ELLIPTICITY, SENSES, Goals, Response
from beamwright.optimizers.shaping.space_mapping import NoSurvivorError, Shapes, SpaceMapping
from beamwright.optimizers.shaping.surrogate_search import SurrogateResult, SurrogateSearch

_SPARE_BANDWIDTH = 0.04  # for a mesh and a workshop that mistune the patch
_GAP, _WALL = 0.045, 0.025  # wavelengths
_PIN, _HEIGHTS = 0.075, (0.02, 0.3)  # wavelengths in the substrate
CURVES = (
    ("Reflection", "dB", "reflection_db"),
    ("Strongest coupling", "dB", "coupling_db"),
    ("Azimuth beamwidth", "deg", "azimuth_beamwidth_deg"),
    ("Elevation beamwidth", "deg", "elevation_beamwidth_deg"),
    ("Element gain", "dBi", "gain_dbi"),
    ("Ellipticity", "deg", "ellipticity_deg"),
)
"""The name, the unit and the key in files of each row of an element's curves."""

_SEARCH_SECONDS_PER_SHAPE = 3.0
_CORRECTION_SECONDS_PER_RUN = 5


@dataclass(frozen=True, kw_only=True)
class ShapingSettings:
    """The cavity-backed spline patch that `shape_element` designs. Lengths are in metres.

    Args:
        permittivity: The relative permittivity of the cavity's filling.
        loss_tangent: Its loss tangent at the design frequency.
        control_points: How many points the outline passes through; an even number.
        cavity_height: Fixes the height, as for a laminate in stock; by default it is searched.
        feed_angle: Fixes the probe's direction from the centre, in radians.
        pin_diameter: Fixes the probe's diameter.
        min_gap: The least gap between the patch and its cavity; by default 0.045 λ.
        min_wall: The least metal between two cavities; by default 0.025 λ.
        evaluations: How many shapes the search on the modal model starts from.
        confirmations: The most designs that openEMS simulates.
        shrink: With tiling, the factor on the pitch after a design that meets every limit.
        max_lattices: With tiling, the most pitches that are tried.
        seed: Seeds the search.
        fullwave: The meshes, and the rings of neighbours, which are 3 by default.

    Example:
        >>> bw.ShapingSettings(permittivity=3.5, fullwave=bw.FullwaveSettings(rings=2)).evaluations
        120
    """

    permittivity: float
    loss_tangent: float = 0.0
    control_points: int = 8
    cavity_height: float | None = None
    feed_angle: float | None = None
    pin_diameter: float | None = None
    min_gap: float | None = None
    min_wall: float | None = None
    evaluations: int = 120
    confirmations: int = 16
    shrink: float = 0.95
    max_lattices: int = 3
    seed: int = 0
    fullwave: FullwaveSettings = field(default_factory=FullwaveSettings)


def shape_space(settings: ShapingSettings, model: RingModel, reflection_db: float) -> ShapeSpace:
    frequency, permittivity, height = model.frequency, settings.permittivity, settings.cavity_height
    length = wavelength(frequency)
    inside = length / np.sqrt(permittivity)
    if height and not _HEIGHTS[0] <= height / inside <= _HEIGHTS[1]:
        raise InputError(
            "element.cavity_height: no probe matches a patch at this height. Keep between "
            f"{1e3 * _HEIGHTS[0] * inside:.2g} and {1e3 * _HEIGHTS[1] * inside:.2g} mm."
        )
    bandwidth = np.ptp(model.frequencies) / frequency + _SPARE_BANDWIDTH
    height = height or height_for(bandwidth, reflection_db, permittivity, frequency)
    return ShapeSpace(
        frequency,
        Substrate(height, permittivity, settings.loss_tangent),
        cell=min(model.pitch),
        pin_diameter=settings.pin_diameter or _PIN * inside,
        gap=settings.min_gap or _GAP * length,
        wall=settings.min_wall or _WALL * length,
        control_points=settings.control_points,
        fixed_height=settings.cavity_height is not None,
        fixed_probe=settings.pin_diameter is not None,
        feed_angle=settings.feed_angle,
    )


@dataclass(frozen=True, eq=False)
class ShapingResult(StageResult):
    model: RingModel
    space: ShapeSpace
    goals: Goals
    survey: SurrogateResult
    shapes: Shapes
    embedded: Embedded  # the chosen element, on the design mesh
    verified: Embedded | str | None  # on the verification mesh; or why that run failed
    lost: int  # candidates whose run failed

    @property
    def best(self) -> Embedded:
        """The chosen element on the finest mesh that it was simulated on."""
        return self.verified if isinstance(self.verified, Embedded) else self.embedded

    @property
    def element(self) -> SplinePatch:
        return self.space.decode(self.shapes.chosen.genes)


def shape_element(
    design: Design,
    requirements: Requirements,
    settings: ShapingSettings,
    context: Context | None = None,
    starts: Sequence[Floats] = (),
) -> Design:
    """Shape a cavity-backed spline patch among its neighbours on the design's lattice.

    An ε-MOEA searches on a modal model, space mapping confirms its best shapes in openEMS, and
    the chosen one is simulated again on the verification mesh.

    Args:
        design: Its layout or its `lattice` must be a flat rectangular lattice.
        requirements: Its `element` limits steer the search; by default only the match counts.
        settings: The substrate, what is fixed of the patch, and the length of the search.
        context: The cores and the progress display; by default all cores, in silence.
        starts: The genes of earlier shapes to start from as well.

    Returns:
        The design on its lattice, with the verified embedded pattern standing for every element.

    Example:
        >>> design = bw.Design(28e9, lattice=bw.Lattice((2, 1), (5.4e-3, 5.4e-3)))
        >>> draft = bw.FullwaveSettings(quality="draft", rings=1, verification="none")
        >>> quick = bw.ShapingSettings(
        ...     permittivity=2.2, evaluations=8, confirmations=2, fullwave=draft
        ... )
        >>> shaped = bw.shape_element(design, bw.Requirements(), quick, bw.Context(1))
        >>> "1-ring model" in shaped.model.at(28e9).source
        True
    """
    context, checks, limits = context or Context(), [], requirements.element or ElementLimits()
    model, goals = RingModel.of(design, settings.fullwave), limits.goals
    space = shape_space(settings, model, limits.max_reflection_db)
    if settings.fullwave.rings == "auto":  # the paper's calibration, on a circular patch
        steps = calibrate_rings(model.board(space.decode(space.circular())), context.simulate)
        model, checks = replace(model, rings=recommended_rings(steps)), [rings_check(steps)]
    descent = Descent(Screening.like(model, space), goals, space.free)
    count, workers = settings.evaluations, context.workers
    search = SurrogateSearch(space, descent, count, workers, context.progress.task)
    inputs = (descent, count, settings.seed, starts)
    found = context.checkpoint("Shaping", inputs, lambda: asdict(search.run(settings.seed, starts)))
    survey, outcomes = SurrogateResult(**found), list[Embedded | str]()
    # Runs are asked for a few at a time; one bar stands for them all.
    quiet = replace(context, progress=Progress())
    with context.progress.task("Shaping: confirming in openEMS", settings.confirmations) as advance:

        def simulate(designs: Sequence[Floats]) -> list[Response | None]:
            batch = model.simulate(list(map(space.decode, designs)), quiet, "Confirming")
            for outcome in batch:
                outcomes.append(outcome)
                advance()
            return [None if isinstance(one, str) else one.response for one in batch]

        try:
            shapes = SpaceMapping(descent, simulate, settings.confirmations, workers).run(survey)
        except NoSurvivorError as error:
            raise SolverError(f"{error} {outcomes[-1]}") from None

    losses = [one for one in outcomes if isinstance(one, str)]
    survivors = [one for one in outcomes if isinstance(one, Embedded)]
    embedded, finer = survivors[shapes.confirmed.index(shapes.chosen)], model.verifying()
    chosen = [space.decode(shapes.chosen.genes)]
    verified = finer.simulate(chosen, context, "Verifying the element")[0] if finer else None
    parts = model, space, goals, survey, shapes, embedded, verified, len(losses)
    result = ShapingResult(*parts, warnings=[*_warnings(losses, verified)], checks=checks)
    design = on_lattice(design, model.size, model.pitch)
    return design.with_element_patterns(result.best.patterns).adding(result)


def check(
    design: Design, requirements: Requirements, settings: ShapingSettings
) -> tuple[Design, list[str]]:
    """Refuse what cannot be shaped. Return the design on its lattice, and the cost."""
    model, limits = RingModel.of(design, settings.fullwave), requirements.element or ElementLimits()
    space = shape_space(settings, model, limits.max_reflection_db)
    circle, runs = space.decode(space.circular()), [(settings.confirmations, model)]
    if finer := model.verifying():
        runs.append((1, finer))
    seconds = sum(count * core_seconds(one.scene(one.piece(circle))) for count, one in runs)
    seconds += _SEARCH_SECONDS_PER_SHAPE * settings.evaluations
    seconds += _CORRECTION_SECONDS_PER_RUN * settings.confirmations
    return on_lattice(design, model.size, model.pitch), [
        f"Shaping: a search from {settings.evaluations} shapes, then up to "
        f"{settings.confirmations} openEMS runs among {model.rings} ring(s) on the {model.quality} "
        f"mesh; roughly {max(seconds / 60, 1):.0f} min of one core."
    ]


def judge_element(goals: Goals, curves: Floats | None, source: str) -> dict[int, Requirement]:
    """Each limit that is set, against the worst value in the band, by its row of the curves."""
    margins = np.nan if curves is None else goals.margins(curves).min(axis=1)
    worst = goals.limits + SENSES * margins
    judged = {}
    for row in np.flatnonzero(np.isfinite(goals.limits)).tolist():
        (name, unit, _), limit = CURVES[row], float(goals.limits[row])
        bound: Bound = "at least" if SENSES[row] > 0 else "at most"
        name += " error" * (row == ELLIPTICITY)
        judged[row] = Requirement(name, float(worst[row]), bound, limit, unit, source)
    return judged


def _warnings(losses: Sequence[str], verified: Embedded | str | None) -> Iterator[str]:
    for reason, count in Counter(map(without_log, losses)).items():
        yield f"Shaping lost {count} candidate(s). {reason}"
    if not isinstance(verified, Embedded):
        why = without_log(verified or "Remove fullwave.verification before you build.")
        yield f"The element was not verified on a finer mesh. {why}"
