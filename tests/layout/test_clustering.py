from itertools import combinations

import numpy as np
import pytest

from beamwright.arrays.layout import lattice
from beamwright.arrays.symmetry import Symmetry
from beamwright.errors import InputError
from beamwright.optimizers.clustering import cluster


def repeated(count, symmetry):
    """In a shuffled order, as a file might give them."""
    rng = np.random.default_rng(count)
    points = rng.uniform(-2, 2, (count, 2)) @ symmetry.operations().mT
    return rng.permutation(points.reshape(-1, 2))


@pytest.mark.parametrize(("order", "count", "distinct"), [(1, 64, 16), (4, 16, 4), (6, 12, 3)])
def test_the_papers_arrays_need_few_distinct_clusters(order, count, distinct):
    best = cluster(repeated(count, Symmetry(order)), 4, Symmetry(order))[0]
    assert set(np.bincount(best.labels)) == {4}
    assert best.distinct == distinct
    # Turned back by its slice, each cluster lands on one of the first slice.
    home = best.xy @ (1, 1j) * np.exp(-2j * np.pi * best.slices / order)
    assert len(np.unique(home.round(9))) == count


def test_a_square_lattice_falls_into_squares():
    best = cluster(lattice((4, 4), (1, 1)).xy)[0]
    assert best.feed_lengths == pytest.approx(np.sqrt(0.5))
    assert best.distinct == 1


def test_the_first_option_is_the_best_of_all_groupings():
    xy = repeated(8, Symmetry())
    least = min(
        4 * (xy[list(half)].var(axis=0) + np.delete(xy, half, axis=0).var(axis=0)).sum()
        for half in combinations(range(8), 4)
    )
    spreads = [np.sum(option.feed_lengths**2) for option in cluster(xy)]
    assert spreads[0] == pytest.approx(least)
    assert (np.diff(spreads) > 0).all()


@pytest.mark.parametrize(("count", "channels"), [(35, 4), (9, 4), (3, 4), (7, 1), (20, 8)])
def test_any_count_takes_the_fewest_chips(count, channels):
    sizes = np.bincount(cluster(repeated(count, Symmetry()), channels)[0].labels)
    assert len(sizes) == np.ceil(count / channels)
    assert sizes.max() <= channels
    assert np.ptp(sizes) <= 1


def test_a_centre_element_has_a_chip_of_its_own():
    xy = np.vstack([repeated(4, Symmetry(3)), (0, 0)])
    assert sorted(np.bincount(cluster(xy, 4, Symmetry(3))[0].labels)) == [1, 4, 4, 4]


def test_a_layout_without_the_symmetry_is_refused():
    with pytest.raises(InputError, match="lacks the symmetry"):
        cluster(repeated(8, Symmetry()), 4, Symmetry(4))
