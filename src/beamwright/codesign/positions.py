"""The rules on positions: as an optimizer is held to them, and as a layout is judged by them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from beamwright.arrays.beams import Beams
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats, wavelength
from beamwright.arrays.regions import Window
from beamwright.codesign.design import Design, StageResult
from beamwright.codesign.requirements import LayoutRules
from beamwright.codesign.verdict import Bound, Requirement
from beamwright.errors import required
from beamwright.optimizers.clustering import Clustering, cluster
from beamwright.optimizers.positions.placement import Placement

GEOMETRY = "geometry"

_TOLERANCE = 1e-4  # wavelengths
_CLUSTER_OPTIONS = 4
_ALONG_X = Window("uv", (-1.0, 1.0), (0.0, 0.0))


@dataclass(frozen=True, eq=False)
class Placed(StageResult):
    """Elements that an optimizer placed and may move again, and the ways to cluster them."""

    placement: Placement
    channels: int
    cluster_option: int
    seed: int
    options: tuple[Clustering, ...] = ()

    @property
    def chosen(self) -> int:
        return min(self.cluster_option, len(self.options) - 1)

    def move(self, design: Design, xy: Floats) -> Design:
        """The design with its elements at `xy`, in metres, clustered and rotated afresh."""
        symmetry = self.placement.symmetry
        options = cluster(xy, self.channels, symmetry, self.seed)
        kept = max(_CLUSTER_OPTIONS, self.cluster_option + 1)
        placed = replace(self, options=tuple(options[:kept]))
        chosen = placed.options[placed.chosen]
        rotations = bool(design.sequential) * 2 * np.pi * chosen.slices / symmetry.turns
        layout = Layout.at(chosen.xy, rotations, clusters=chosen.labels)
        return design.with_layout(layout, chips=chosen.chips).adding(placed)

    def beams(self, design: Design) -> Beams:
        """The beams as positions alone can serve them: one at a time, and with no nulls."""
        beams = replace(required(design.beams, "beams"), simultaneous=False, nulls=())
        is_line = self.placement.on_line and beams.window is None
        return replace(beams, window=_ALONG_X) if is_line else beams


def least_spacing(rules: LayoutRules, frequency: float) -> Floats:
    """Along x and y, in metres, as the layout stage keeps it."""
    return np.full(2, rules.min_spacing or wavelength(frequency) / 2)


def judge_layout(design: Design, rules: LayoutRules) -> Iterator[Requirement]:
    """Each rule that is set. A miss within the tolerance counts as none."""
    layout, placed = design.layout, design.result(Placed)
    slack = _TOLERANCE * wavelength(design.frequency)

    def judged(name: str, excess: Floats, limit: float = 0.0, sense: int = 1) -> Requirement:
        worst = int(excess.argmax())
        value = limit + sense * (0.0 if 0 < excess[worst] <= slack else float(excess[worst]))
        note = "there is no such layout yet" if math.isnan(value) else f"element {worst}"
        bound: Bound = "at most" if sense > 0 else "at least"
        return Requirement(name, 1e3 * value, bound, 1e3 * limit, "mm", GEOMETRY, note)

    def nearest(points: Floats, among: Floats, rank: int = 1) -> Floats:
        return KDTree(among).query(points, [rank])[0][..., 0] if layout else np.array([np.nan])

    positions = layout.positions if layout else np.full((1, 3), np.nan)
    xy = positions[:, :2]
    if rules.min_spacing and (layout is None or len(layout) > 1):
        x, y = least_spacing(rules, design.frequency)
        stretched = positions * (1, x / y, 1)
        name = "Least spacing" if x == y else "Least spacing, with y scaled by the ellipse"
        yield judged(name, x - nearest(stretched, stretched, 2), x, -1)
    if rules.aperture:
        yield judged("Distance outside the aperture", rules.aperture.distance(xy)[0])
    for number, zone in enumerate(rules.keep_outs):
        yield judged(f"Clearance from keep-out {number}", -zone.distance(xy)[0], sense=-1)
    if len(operations := rules.symmetry.operations()) > 1:
        errors = np.atleast_2d(nearest(xy @ operations.mT, xy))
        yield judged("Departure from symmetry", errors.max(axis=0))
    if rules.fixed:
        offsets = nearest(np.array(rules.fixed), xy)
        yield replace(judged("Offset of fixed elements", offsets), note="")
    if rules.max_move is not None:
        start = placed.placement.start if placed else None
        origins = np.nan if start is None else start * wavelength(design.frequency)
        moves = np.linalg.norm(xy - origins, axis=1)
        yield judged("Longest move", moves - rules.max_move, rules.max_move)
