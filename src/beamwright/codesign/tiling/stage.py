"""The tiling stage: a design's lattice, tiled and weighted under its sidelobe mask."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.beams import Weights
from beamwright.arrays.layout import Lattice, lattice
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Pitch, wavelength
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.positions import Placed
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.tiling.front import Tiler, TilingSettings
from beamwright.codesign.validation import validate
from beamwright.errors import InputError, required
from beamwright.execution.context import Context
from beamwright.optimizers.tiling.board import board_of
from beamwright.optimizers.tiling.clusters import Clusters
from beamwright.optimizers.tiling.coverage import first_cover
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.search import TilingProblem
from beamwright.optimizers.tiling.solution import Solution, WeightProblem

_CPU_SECONDS_AT_300_ELEMENTS = 70
_MOST_ELEMENTS = 2500
_MOST_PLACEMENTS = 250_000


@dataclass(frozen=True, eq=False)
class TilingResult(StageResult):
    settings: TilingSettings
    lattice: LatticePatterns
    problem: WeightProblem
    chosen: Solution
    front: Sequence[Solution]


def optimize_tiling(
    design: Design,
    requirements: Requirements,
    settings: TilingSettings,
    context: Context | None = None,
) -> Design:
    """Group the elements of a lattice into subarrays, and weight them under the sidelobe mask.

    A genetic search finds the tiles, and an SOCP the weights of each beam at each frequency.

    Args:
        design: Its layout or its `lattice` must be a flat rectangular lattice.
        requirements: `max_sidelobe_db` is the mask, and `max_clusters` the budget of controls.
            With no budget, the fewest controls that meet the mask and `max_loss_db` are sought.
        settings: The tiles' shapes and the search.
        context: The cores and the progress display; by default all cores, in silence.

    Returns:
        The design with its tiles as the layout's `clusters`, and with their `weights`.

    Example:
        >>> beams = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.6, 0.6))
        >>> design = bw.Design(30e9, bw.Cosine(1, 1), bw.lattice((4, 4), (5e-3, 5e-3)), beams)
        >>> limits = bw.Requirements(max_sidelobe_db=-12, max_clusters=10)
        >>> dominoes = bw.TilingSettings(rectangles_up_to=(2, 1), effort=0.002, front_points=0)
        >>> bw.evaluate(bw.optimize_tiling(design, limits, dominoes, bw.Context(1)), limits).passed
        True
    """
    design, start = _start(design, requirements, settings)
    size, pitch = lattice_of(design)
    beams, mask_db = required(design.beams, "beams"), required(requirements.max_sidelobe_db, "")
    searched, delivered = [], []
    for patterns in map(design.model.at, design.frequencies):
        # The search needs one pattern for all; the weights are solved on the best at hand.
        element = getattr(patterns, "element", None) or design.isolated(patterns.frequency)
        searched.append(LatticePatterns(design.placed, patterns.frequency, element, size, pitch))
        delivered.append(searched[-1] if isinstance(patterns, IdenticalElements) else patterns)
    tiles, count = (settings.alphabet, settings.quadrant_symmetry), len(design.placed)
    problem = TilingProblem(tuple(searched), beams, mask_db, *tiles, count)
    aims = settings.maximize, settings.fixed_amplitudes
    weighted = WeightProblem(tuple(delivered), beams, mask_db, *aims)
    tiler = Tiler(settings, requirements, problem, weighted, start, context or Context())
    chosen, front = tiler.front()
    # Tiles move no element, so the patterns stay.
    layout = replace(design.placed, clusters=chosen.clusters.labels)
    tiled = replace(design, layout=layout, tiled=True, chips=None)
    tiled = tiled.with_weights(Weights(design.frequencies, chosen.weights))
    warnings = [*_advice(chosen, front, mask_db)]
    result = TilingResult(settings, searched[0], weighted, chosen, front, warnings=warnings)
    return tiled.adding(result)


def check(
    design: Design, requirements: Requirements, settings: TilingSettings
) -> tuple[Design, list[str]]:
    """Refuse what cannot be tiled. Return the design on its lattice, and the cost."""
    design, _ = _start(design, requirements, settings)
    count, beams = len(design.placed), required(design.beams, "beams")
    seconds = _CPU_SECONDS_AT_300_ELEMENTS * (0.2 + 0.8 * settings.effort) * (0.5 + count / 600)
    return replace(design, tiled=True), [
        f"Tiling: {count} elements, {len(settings.alphabet)} shapes, {len(beams)} beams at "
        f"{len(design.frequencies)} frequencies; roughly {seconds:.0f} s of one core."
    ]


def lattice_of(design: Design, stage: str = "tiling") -> tuple[tuple[int, int], Pitch]:
    """The size and the pitch of the design's lattice.

    An open pitch is the widest that keeps every grating lobe, out to its first null, beyond the
    horizon: (n − 1)/n · λ/(1 + sin θ) along each axis, at the top of the band and the widest scan.
    """
    if design.result(Placed):
        raise InputError(
            f"layout: {stage} keeps the elements on their lattice, so the positions that this "
            f"table finds would be lost. Remove [layout], or [{stage}]."
        )
    grid = design.lattice or (design.layout and Lattice.of(design.layout))
    if not grid or (design.layout and not design.layout.is_planar):
        raise InputError(f"array: {stage} needs a flat lattice. Give `lattice`, with its `size`.")
    if grid.size == (1, 1):
        raise InputError(f"array.lattice.size: {stage} needs two elements or more. Enlarge it.")
    if grid.pitch:
        return grid.size, grid.pitch
    if design.beams is None:
        raise InputError("array.lattice.pitch: give it, or give [beams], whose scan will set it.")
    scan, counts = np.abs(design.beams.directions[:, :2]).max(axis=0), np.maximum(grid.size, 2)
    x, y = ((counts - 1) / counts * wavelength(design.frequencies[-1]) / (1 + scan)).tolist()
    return grid.size, (x, y)


def on_lattice(design: Design, size: tuple[int, int], pitch: Pitch) -> Design:
    return design.with_layout(lattice(size, pitch), lattice=Lattice(size, pitch))


def _advice(chosen: Solution, front: Sequence[Solution], mask_db: float) -> Iterator[str]:
    if (excess := chosen.sidelobes_db.max() - mask_db) > 0:
        passing = [len(one.clusters) for one in front if one.sidelobes_db.max() <= mask_db]
        remedy = "No tiling tried meets it; relax the mask, the main lobe or the pitch."
        if passing:
            remedy = f"{min(passing)} controls meet it; raise tiling.max_clusters or tiling.effort."
        yield f"The tiling misses the sidelobe mask by {excess:.2f} dB. {remedy}"


def _start(
    design: Design, requirements: Requirements, settings: TilingSettings
) -> tuple[Design, Clusters]:
    """The design on its lattice, and any tiling within the budget; else the reason for none."""
    beams = required(design.beams, "beams")
    required(requirements.max_sidelobe_db, "beams.max_sidelobe")
    size, pitch = lattice_of(design)
    count, alphabet = size[0] * size[1], settings.alphabet
    if count > _MOST_ELEMENTS:
        raise InputError(
            f"array.lattice.size: tiling takes 2 to {_MOST_ELEMENTS:,} elements, not {count:,}. "
            "Change the size, or tile one panel of the array."
        )
    design = design if design.layout else on_lattice(design, size, pitch)
    for refused, message in (
        (beams.simultaneous, "beams.simultaneous: tiling forms one beam at a time"),
        (beams.nulls, "beams.nulls: tiling holds one mask and places no nulls"),
        (design.taper is not None, "array.taper: tiling sets the amplitudes itself"),
        (design.ports.ports > 1, "element: tiling takes elements with one port, and no second"),
    ):
        if refused:
            raise InputError(f"{message}. Remove this, or [tiling].")
    if len(alphabet) * count > _MOST_PLACEMENTS:
        raise InputError(
            f"tiling.tiles: {len(alphabet)} shapes on {count:,} elements are too many to search. "
            f"Keep to {_MOST_PLACEMENTS // count} shapes."
        )
    validate(design)
    board = board_of(size, alphabet, settings.quadrant_symmetry)
    return design, board.clusters(first_cover(board, requirements.max_clusters or count))
