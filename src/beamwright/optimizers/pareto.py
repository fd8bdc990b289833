"""The Pareto filter."""

import numpy as np
from numpy.typing import ArrayLike

from beamwright.arrays.quantities import Ints


def non_dominated(costs: ArrayLike) -> Ints:
    """Find the points that no other point beats in one objective and equals or beats in all.

    Args:
        costs: Shape (points, objectives). Lower is better, and NaN is worse than any number.

    Returns:
        The indices of those points, rising. Equal points are all kept.
    """
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    costs = np.asarray(costs, float)
    if not costs.size:
        return np.arange(len(costs))
    # Only the order within an objective matters, and ranks are finite where costs may not be.
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in costs.T])
    return np.sort(NonDominatedSorting().do(ranks, only_non_dominated_front=True))
