"""Where elements may go. It knows nothing of patterns, so any objective can be set on top."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from beamwright.arrays.apertures import Circle, Point, Rectangle, Shape, oler_bound
from beamwright.arrays.layout import PositionConstraint
from beamwright.arrays.quantities import Bools, Floats
from beamwright.arrays.symmetry import Symmetry
from beamwright.errors import InputError
from beamwright.optimizers.descent import LimitedMemory, descend, with_proximal_term
from beamwright.optimizers.positions import rules
from beamwright.optimizers.positions.rules import SymmetryBasis

if TYPE_CHECKING:
    import cvxpy

TOLERANCE = 1e-6
"""How far, in wavelengths, a feasible layout may violate a rule."""

_SETTLED = (TOLERANCE / 10) ** 2
_MOST_RELAXATIONS = 20
_SAME_PLACE = 2e-3
_AREA_PER_ELEMENT = 1.6  # in squared spacings, for random layouts that no aperture bounds


class InfeasibleError(InputError):
    """No layout was found that meets every rule. The message names those that are missed."""

    shortfall = np.inf  # of the nearest layout, where there was one


@dataclass(frozen=True, eq=False)
class Placement:
    """The rules that a planar layout must obey. Lengths are in wavelengths.

    A layout is an array `xy` of shape (N, 2). The methods that map and penalize layouts also take a
    stack of them.

    Args:
        count: The number of elements, the fixed ones included.
        spacing: The least distance between two elements. A pair gives the half axes, along x and
            y, of an ellipse about each element that the others stay out of.
        aperture: The shape that holds the centres of the elements, or None for no bound.
        keep_outs: Shapes that no centre may lie in.
        symmetry: The rotational and mirror symmetry of the layout.
        fixed: The positions of elements that do not move. They come first in the layout, unless
            there is a `start`, which must then contain them.
        start: A layout to improve, shape (count, 2). Its numbering is kept.
        max_move: How far an element may move from `start`.
        constraints: Further smooth limits on the positions, such as a junction temperature.
        wavelength: In metres, the unit that `constraints` work in.

    Raises:
        InputError: If the rules contradict each other, or the elements cannot fit.

    Example:
        >>> placement = bw.Placement(2, spacing=0.5, aperture=bw.Circle(3.0))
        >>> crowded = np.array([[-0.1, 0.0], [0.1, 0.0]])
        >>> list(placement.violations(crowded))
        ['the minimum spacing']
        >>> placement.violations(placement.project(crowded))
        {}
    """

    count: int
    spacing: float | Point
    aperture: Shape | None = None
    keep_outs: tuple[Shape, ...] = ()
    symmetry: Symmetry = Symmetry()  # noqa: RUF009
    fixed: tuple[Point, ...] = ()
    start: Floats | None = None
    max_move: float | None = None
    constraints: tuple[PositionConstraint, ...] = ()
    wavelength: float = 1.0

    def __post_init__(self) -> None:
        if self.count < max(2, len(self.fixed)):
            raise InputError(
                f"{self.count} elements, {len(self.fixed)} of them fixed, leave nothing to place. "
                "Give at least two; the number includes the fixed ones."
            )
        if not min(self.axes) > 0:
            raise InputError(f"The spacing is {self.spacing}. Give a length above zero.")
        if self.start is not None and np.shape(self.start) != (self.count, 2):
            raise InputError(f"The start has the shape {np.shape(self.start)}. Give (count, 2).")
        if self.max_move is not None and self.start is None:
            raise InputError("A limit on moves needs a layout to start from. Give one.")
        if self.on_line and self.symmetry.turns > 2:
            raise InputError("A line has no rotational symmetry above 2. Lower the order.")
        if self.aperture and self.count > (most := oler_bound(self.aperture, self.axes)):
            raise InfeasibleError(
                f"{self.count} elements do not fit: at the minimum spacing the aperture holds at "
                f"most {most}. Use fewer elements, a smaller spacing or a larger aperture."
            )

    @property
    def axes(self) -> Point:
        """The least spacing along x and along y, in wavelengths."""
        along_x, along_y = np.broadcast_to(self.spacing, 2)
        return float(along_x), float(along_y)

    @property
    def on_line(self) -> bool:
        """Whether the aperture is a line along x."""
        return isinstance(self.aperture, Rectangle) and self.aperture.height == 0

    def expand(self, free: Floats) -> Floats:
        """The layout, with its symmetry and its fixed elements, that free coordinates give."""
        return self.symmetry_basis.expand(free)

    def reduce(self, xy: Floats) -> Floats:
        """The free coordinates whose layout is nearest to `xy`."""
        return self.symmetry_basis.reduce(xy)

    def pull_back(self, gradient: Floats) -> Floats:
        """A gradient with respect to `xy` as one with respect to the free coordinates."""
        return self.symmetry_basis.pull_back(gradient)

    def penalty(self, xy: Floats) -> tuple[Floats, Floats]:
        """About the sum of the squared violations in λ², and its gradient; 0 if feasible."""
        value, gradient = self.rules[0].penalty(xy)
        for rule in self.rules[1:]:
            more, slopes = rule.penalty(xy)
            value, gradient = value + more, gradient + slopes
        return value, gradient

    def violations(self, xy: Floats) -> dict[str, float]:
        """The name of each rule that `xy` breaks, and by how many wavelengths."""
        return {rule.name: by for rule in self.rules if (by := rule.violation(xy)) > TOLERANCE}

    def random(self, rng: np.random.Generator) -> Floats:
        """Symmetric, and spread over the aperture or the range of `max_move`; not yet feasible."""
        if self.start is not None and self.max_move is not None:
            xy = self.start + rng.uniform(-0.7, 0.7, (self.count, 2)) * self.max_move
        else:
            xy = self.scatter(rng, self.count)
        return self.following_leaders(xy)

    def scatter(self, rng: np.random.Generator, count: int) -> Floats:
        """Points drawn evenly from where an element may lie."""
        room = _AREA_PER_ELEMENT * self.count * np.prod(self.axes)
        shape = self.aperture or Circle(2 * np.sqrt(room / np.pi))
        outline = shape.outline()
        points = rng.uniform(outline.min(axis=0), outline.max(axis=0), (8 * count, 2))
        barred = shape.distance(points)[0] > 0
        for zone in self.keep_outs:
            barred |= zone.distance(points)[0] < 0
        return points[np.argsort(barred, kind="stable")[:count]]

    def following_leaders(self, xy: Floats) -> Floats:
        """The layout in which each symmetric set of elements follows its first one in `xy`."""
        leaders = np.isin(np.arange(self.count), self.symmetry_basis.leaders)
        return self.expand(self.pull_back(xy * leaders[:, None].astype(xy.dtype)))

    def project(self, xy: Floats) -> Floats:
        """The nearest layout that meets every rule. Raises InfeasibleError if none is near."""
        free = self.reduce(np.array(xy, float))
        if not self.violations(self.expand(free)):
            return self.expand(free)
        # Elements that coincide have no gradient, so they are first set a hair apart.
        origin = free = free + np.random.default_rng(0).normal(0, TOLERANCE / 10, free.shape)
        # A proximal term that fades brings the layout up to the rules and not past them.
        for proximal_weight in (0.3, 0.03, 0.003):
            free = self._relax(free, origin, proximal_weight, steps=15)
        before = np.inf
        for _ in range(_MOST_RELAXATIONS):
            free = self._relax(free, origin, proximal_weight=0.0, steps=100)
            left = float(self.penalty(self.expand(free))[0])
            if left < _SETTLED or left > 0.8 * before:
                break
            before = left
        feasible = self.expand(free)
        if violations := self.violations(feasible):
            error = InfeasibleError(self._explain(feasible, violations))
            error.shortfall = max(violations.values())
            raise error
        return feasible

    def try_project(self, xy: Floats) -> Floats | None:
        """As `project`, but None where no feasible layout is near."""
        try:
            return self.project(xy)
        except InfeasibleError:
            return None

    def step_constraints(
        self, xy: Floats, step: "cvxpy.Expression", reach: float
    ) -> list["cvxpy.Constraint"]:
        """Give the convex constraints on a `step` of the free coordinates from `xy`.

        `reach` is the trust radius, in wavelengths: no coordinate moves further. Curved outlines
        and outside constraints hold to first order only, so `project` the result.
        """
        import cvxpy

        rows = [rule.rows(xy, np.sqrt(2) * reach) for rule in self.rules]
        values = np.concatenate([value for value, _ in rows])
        slopes = sparse.vstack([jacobian for _, jacobian in rows]) @ self.symmetry_basis.basis
        constraints = [step <= reach, step >= -reach]
        if len(values):
            # A violation within the tolerance is let stand: fixed elements cannot mend it.
            room = np.where(values > TOLERANCE, -values, np.maximum(-values, 0))
            constraints.append(slopes @ step <= room)
        if self.start is not None and self.max_move is not None:
            moves = (xy - self.start).ravel() + self.symmetry_basis.basis @ step
            lengths = cvxpy.norm(cvxpy.reshape(moves, xy.shape, order="C"), axis=1)
            constraints.append(lengths <= self.max_move + TOLERANCE)
        return constraints

    @cached_property
    def rules(self) -> list[rules.Rule]:
        """Each rule as an object that gives its penalty and its linearization."""
        found: list[rules.Rule] = [rules.Spacing(self.axes)]
        if self.aperture:
            found.append(rules.Inside(self.aperture))
        for number, zone in enumerate(self.keep_outs):
            found.append(rules.KeepOut(zone, f"keep-out zone {number}"))
        if self.start is not None and self.max_move is not None:
            found.append(rules.MoveLimit(self.start, self.max_move))
        return found + [rules.Outside(one, self.wavelength, one.name) for one in self.constraints]

    @cached_property
    def symmetry_basis(self) -> SymmetryBasis:
        """The map from the coordinates that symmetry and fixed elements leave free to `xy`."""
        xy, pinned = self._specimen()
        images = self.symmetry.images(xy, _SAME_PLACE)
        if images is None or (pinned[images] != pinned).any():
            raise InfeasibleError(
                "The starting layout or the fixed elements lack the symmetry that is asked for. "
                "List the images of each element too, or drop the symmetry."
            )
        return SymmetryBasis.of(xy, self.symmetry.operations(), images, pinned, self.on_line)

    # The names of the first release.
    legalize, misses = project, violations
    freedom = property(lambda self: self.symmetry_basis)

    def _specimen(self) -> tuple[Floats, Bools]:
        """A layout that shows which elements are images of which, and which are fixed."""
        fixed = np.array(self.fixed, float).reshape(-1, 2)
        if self.start is not None:
            distances = cdist(fixed, self.start)
            if (strays := np.flatnonzero(distances.min(axis=1) > _SAME_PLACE)).size:
                raise InputError(
                    f"Fixed element {strays[0]} is not in the starting layout. Give the position "
                    "of one of its elements."
                )
            return self.start, np.isin(np.arange(self.count), distances.argmin(axis=1))
        if (moving := self.symmetry.specimen(self.count - len(fixed))) is None:
            raise InfeasibleError(
                f"{self.count - len(fixed)} elements to place cannot meet a rotational symmetry of "
                f"order {self.symmetry.turns}. Use a multiple of it, or one more for the centre."
            )
        clear = 1e3 * self.symmetry.turns + 4 * np.abs(fixed).max(initial=0)
        return np.vstack([fixed, clear * moving]), np.arange(self.count) < len(fixed)

    def _relax(self, free: Floats, origin: Floats, proximal_weight: float, steps: int) -> Floats:
        def penalty(points: Floats) -> tuple[Floats, Floats]:
            value, gradient = self.penalty(self.expand(points))
            return value, self.pull_back(gradient)

        weights = proximal_weight * self.symmetry_basis.copies
        objective = with_proximal_term(penalty, origin, weights)
        first_step = 0.2 * np.abs(objective(free[None])[1]).max(initial=0)
        return descend(objective, free[None], steps, LimitedMemory(first_step, _SETTLED))[0][0]

    def _explain(self, xy: Floats, violations: dict[str, float]) -> str:
        """Blames an outside constraint only where the geometry alone can be met."""
        outside = [limit.name for limit in self.constraints if limit.name in violations]
        if outside:
            replace(self, constraints=()).project(xy)
            worst = max(violations[name] for name in outside) / rules.OUTSIDE_GAIN
            return (
                f"The layout cannot meet {' and '.join(outside)}: the nearest found misses by "
                f"{worst:.2%}. Ease that limit, or give the elements more room."
            )
        missed = (f"{name} (by {by:.2g} λ)" for name, by in violations.items())
        listed = " together with ".join(missed)
        given = [("this symmetry", self.symmetry != Symmetry()), ("the fixed ones", self.fixed)]
        context = "".join(f", with {name}" for name, present in given if present)
        return (
            f"No layout of {self.count} elements was found{context}: the nearest cannot meet "
            f"{listed}. Use fewer elements, or ease one of these."
        )
