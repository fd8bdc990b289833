"""Element and tiling designed in turn, on ever smaller lattices: Fig. 2 of Oliveri et al."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from beamwright.arrays.patterns import ElementPattern
from beamwright.arrays.quantities import Floats, Pitch
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.evaluation import evaluate
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.shaping.stage import ShapingResult, ShapingSettings, shape_element
from beamwright.codesign.tiling.front import TilingSettings
from beamwright.codesign.tiling.stage import lattice_of, on_lattice, optimize_tiling
from beamwright.em.openems.process import without_log
from beamwright.errors import InputError, SolverError, required
from beamwright.execution.context import Context


@dataclass(frozen=True, eq=False)
class Attempt:
    pitch: Pitch
    design: Design
    missed: Sequence[str]


@dataclass(frozen=True, eq=False)
class LatticesResult(StageResult):
    attempts: Sequence[Attempt]
    kept: Attempt
    isolated: Mapping[float, ElementPattern] | None  # the kept element with no neighbours


def shape_and_tile(
    design: Design,
    requirements: Requirements,
    shaping: ShapingSettings,
    tiling: TilingSettings,
    context: Context | None = None,
) -> Design:
    """Shape the element and tile the lattice in turn, shrinking the pitch while all limits hold.

    Args:
        design: Its layout or its `lattice` gives the size, and the first pitch.
        requirements: The limits on the element and on the tiled array, which `evaluate` judges.
        shaping: As for `shape_element`. Its `shrink` and `max_lattices` bound the loop.
        tiling: As for `optimize_tiling`.
        context: The cores and the progress display; by default all cores, in silence.

    Returns:
        The design on the smallest lattice that met the limits, or else on the first.

    Example:
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.95, 0.95))
        >>> design = bw.Design(28e9, beams=beams, lattice=bw.Lattice((2, 1), (5.4e-3, 5.4e-3)))
        >>> draft = bw.FullwaveSettings(quality="draft", rings=1, verification="none")
        >>> shaping = bw.ShapingSettings(
        ...     permittivity=2.2, evaluations=8, confirmations=2, max_lattices=1, fullwave=draft
        ... )
        >>> tiling = bw.TilingSettings(rectangles_up_to=(2, 1), effort=0.002, front_points=0)
        >>> limits = bw.Requirements(max_sidelobe_db=-10, max_clusters=1)
        >>> bw.shape_and_tile(design, limits, shaping, tiling, bw.Context(1)).layout.clusters
        array([0, 0])
    """
    context, warnings = context or Context(), []
    size, pitch = lattice_of(design, "shaping")

    def attempt(pitch: Pitch, starts: Sequence[Floats] = ()) -> Attempt:
        where = f"at {1e3 * pitch[0]:.3f} × {1e3 * pitch[1]:.3f} mm"
        bare = on_lattice(design, size, pitch)
        shape = partial(shape_element, bare, requirements, shaping, context, starts)
        shaped = context.step(f"Shape the element {where}", shape)
        tile = partial(optimize_tiling, shaped, requirements, tiling, context)
        return _judged(pitch, context.step(f"Tile the lattice {where}", tile), requirements)

    attempts = [attempt(pitch)]
    while not attempts[-1].missed and len(attempts) < shaping.max_lattices:
        pitch = (shaping.shrink * pitch[0], shaping.shrink * pitch[1])
        genes = _shaped(attempts[-1]).shapes.chosen.genes
        try:
            attempts.append(attempt(pitch, [genes]))
        except (InputError, SolverError) as error:
            # A lattice too small to hold the element must not cost the design in hand.
            cause = without_log(str(error))
            warnings.append(f"The next smaller lattice could not be designed. {cause}")
            break
    kept = next((one for one in reversed(attempts) if not one.missed), attempts[0])
    model = replace(_shaped(kept).model, rings=0, frequencies=design.frequencies)
    (alone,) = model.simulate([_shaped(kept).element], context, "The element")
    if isinstance(alone, str):
        warnings.append(f"The isolated element is left out. {without_log(alone)}")
    isolated = None if isinstance(alone, str) else alone.patterns
    return kept.design.adding(LatticesResult(attempts, kept, isolated, warnings=warnings))


def _judged(pitch: Pitch, design: Design, requirements: Requirements) -> Attempt:
    # Limits on phases and on temperatures belong to the stages that follow.
    own = replace(requirements, max_junction_c=None, max_spread_k=None, min_yield=None)
    judged = evaluate(design, replace(own, max_gain_loss_db=None, min_efficiency=None))
    return Attempt(pitch, design, [one.name for one in judged.requirements if not one.met])


def _shaped(attempt: Attempt) -> ShapingResult:
    return required(attempt.design.result(ShapingResult), "shaping")
