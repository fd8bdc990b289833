from dataclasses import dataclass

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist, pdist

from beamwright.arrays.apertures import Circle, Polygon, Rectangle, oler_bound
from beamwright.arrays.symmetry import Symmetry
from beamwright.errors import InputError
from beamwright.optimizers.descent import LimitedMemory, descend
from beamwright.optimizers.positions.placement import InfeasibleError, Placement
from beamwright.optimizers.positions.starts import feasible_layout, regular_grid

ELL = Polygon(((-2, -2), (-2, 2), (0, 2), (0, 0), (2, 0), (2, -2)))


@dataclass(frozen=True)
class Spread:
    """The mean squared radius is at least `least`."""

    least: float
    name = "the least spread"

    def evaluate(self, xy):
        value = 1 - np.sum(xy**2) / len(xy) / self.least
        return np.array([value]), -2 * xy[None] / len(xy) / self.least


def slopes_by_differences(function, point):
    steps = 1e-6 * np.eye(point.size).reshape(-1, *point.shape)
    return np.array([function(point + h) - function(point - h) for h in steps]) / 2e-6


@pytest.mark.parametrize("shape", [ELL, Rectangle(3, 1, (0.5, -0.2)), Circle(3, (1, 0))])
def test_signed_distance_agrees_with_shapely(shape):
    xy = np.random.default_rng(0).uniform(-3, 3, (200, 2))
    polygon, points = shapely.Polygon(shape.outline()), shapely.points(xy)
    expected = polygon.exterior.distance(points) * np.where(polygon.contains(points), -1, 1)
    distances, slopes = shape.distance(xy)
    assert distances == pytest.approx(expected, abs=1e-3)
    for axis, h in enumerate(1e-7 * np.eye(2)):
        assert (shape.distance(xy + h)[0] - distances) / 1e-7 == pytest.approx(
            slopes[:, axis], abs=1e-4
        )


def test_oler_bound_is_tight_for_a_triangle_and_a_line():
    assert oler_bound(Polygon(((0, 0), (3, 0), (1.5, 1.5 * np.sqrt(3)))), (1, 1)) == 10
    assert oler_bound(Rectangle(4, 0), (0.5, 0.5)) == 9


def test_penalty_gradient_through_symmetry_matches_differences():
    placement = Placement(
        11,
        (0.9, 0.6),
        Circle(2),
        (Rectangle(0.8, 0.8),),
        Symmetry(2, "x"),
        constraints=(Spread(4e-4),),
        wavelength=0.01,
    )
    free = np.random.default_rng(1).uniform(-1, 1, len(placement.symmetry_basis.leaders))
    gradient = placement.pull_back(placement.penalty(placement.expand(free))[1])
    expected = slopes_by_differences(lambda z: placement.penalty(placement.expand(z))[0], free)
    assert gradient == pytest.approx(expected, rel=1e-5, abs=1e-6)
    assert placement.reduce(placement.expand(free)) == pytest.approx(free)


@pytest.mark.parametrize(
    ("count", "symmetry", "image"),
    [
        (21, Symmetry(5), lambda z: z * np.exp(2j * np.pi / 5)),
        (21, Symmetry(1, "x"), np.conj),
        (15, Symmetry(3, "y"), lambda z: -z.conj() * np.exp(2j * np.pi / 3)),
        (19, Symmetry(1, "both"), lambda z: -z.conj()),
    ],
)
def test_feasible_layouts_have_their_symmetry(count, symmetry, image):
    placement = Placement(count, 0.5, Circle(3.2), symmetry=symmetry)
    xy = feasible_layout(placement)
    points = xy @ (1, 1j)
    assert np.abs(image(points)[:, None] - points).min(axis=1).max() < 1e-12
    assert pdist(xy).min() > 0.5 - 1e-6
    assert np.abs(points).max() < 1.6 + 1e-6
    assert placement.penalty(xy)[0] < 1e-11


def test_polygon_keep_out_fixed_element_and_ellipse_all_hold():
    placement = Placement(20, (0.7, 0.4), ELL, (Circle(1, (-1, -1)),), fixed=((-2, 2),))
    xy = placement.project(placement.random(np.random.default_rng(0)))
    assert shapely.Polygon(ELL.corners).distance(shapely.points(xy)).max() < 1e-6
    assert cdist(xy, [(-1, -1)]).min() > 0.5 - 1e-6
    assert pdist(xy / (0.7, 0.4)).min() > 1 - 1e-5
    assert tuple(xy[0]) == (-2, 2)


def test_legalize_moves_no_more_than_it_must():
    legal = Placement(3, 1.0).project(np.array([(-0.3, 0), (0.3, 0), (5, 5)]))
    assert legal == pytest.approx(np.array([(-0.5, 0), (0.5, 0), (5, 5)]), abs=2e-3)


def test_coincident_elements_are_parted():
    assert pdist(Placement(4, 0.5).project(np.zeros((4, 2)))).min() > 0.5 - 1e-6


def test_the_densest_packings_are_found():
    assert pdist(feasible_layout(Placement(9, 0.5, Rectangle(4, 0)))).min() > 0.5 - 1e-6
    assert pdist(feasible_layout(Placement(25, 0.5, Rectangle(2, 2)))).min() > 0.5 - 1e-6


def test_the_regular_grid_is_the_papers():
    for symmetry in (Symmetry(), Symmetry(4)):
        xy = regular_grid(Placement(64, 0.5, symmetry=symmetry))
        assert np.unique(xy.round(9)) == pytest.approx(np.arange(-1.75, 2, 0.5))
        assert pdist(xy).min() == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"count": 30, "aperture": Rectangle(2, 2)}, "holds at most 27"),
        ({"count": 6, "aperture": Rectangle(0.8, 0.8)}, "minimum spacing.*aperture"),
        ({"count": 4, "aperture": Circle(2), "keep_outs": (Circle(3),)}, "keep-out zone 0"),
        ({"count": 10, "symmetry": Symmetry(4)}, "order 4"),
        ({"count": 5, "symmetry": Symmetry(4), "fixed": ((1, 0),)}, "lack the symmetry"),
        ({"count": 4, "fixed": ((0, 0), (0.1, 0))}, "fixed ones.*minimum spacing"),
        ({"count": 2, "start": np.array([(0, 0), (0.1, 0)]), "max_move": 0.1}, "limit on moves"),
        ({"count": 4, "aperture": Circle(2), "constraints": (Spread(2.0),)}, "the least spread"),
    ],
)
def test_an_infeasible_request_names_its_cause(rules, cause):
    with pytest.raises(InfeasibleError, match=cause):
        feasible_layout(Placement(spacing=0.5, **rules))


def test_a_limit_on_moves_needs_a_start():
    with pytest.raises(InputError, match="start from"):
        Placement(4, 0.5, max_move=0.1)


def test_descent_solves_rosenbrocks_function_from_several_starts():
    def rosenbrock(points):
        x, y = points.T
        slopes = [2 * (x - 1) - 400 * x * (y - x**2), 200 * (y - x**2)]
        return (1 - x) ** 2 + 100 * (y - x**2) ** 2, np.column_stack(slopes)

    points, _ = descend(
        rosenbrock, np.array([(-1.2, 1.0), (2.0, 2.0), (0.0, -1.0)]), 300, LimitedMemory(0.1)
    )
    assert points == pytest.approx(np.ones((3, 2)), abs=1e-5)
