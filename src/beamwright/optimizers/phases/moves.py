"""Which phases may move, and which move together."""

from typing import Literal

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Ints, wavelength
from beamwright.errors import InputError

Symmetry = Literal["none", "even", "odd"]

_SAME_PLACE = 2e-4  # wavelengths


def opposite_elements(layout: Layout, frequency: float) -> Ints | None:
    """The element across the centre from each one, or None where some have no partner."""
    centred = layout.elements.positions.copy()
    centred[:, :2] -= layout.xy.mean(axis=0)
    distance, partner = KDTree(centred).query(centred * (-1, -1, 1))
    partner = (layout.ports * partner[:, None] + np.arange(layout.ports)).ravel()
    paired = distance.max() < _SAME_PLACE * wavelength(frequency)
    return partner if paired and (partner[partner] == np.arange(len(layout))).all() else None


def symmetric_moves(layout: Layout, frequency: float, symmetry: Symmetry) -> sparse.csr_array:
    """Shape (moves, N): each row holds ±1 for the elements that one free phase turns."""
    identity = sparse.eye_array(len(layout), format="csr")
    if symmetry == "none":
        return identity
    partner = opposite_elements(layout, frequency)
    if partner is None:
        raise InputError(
            f"{symmetry} phases need an element opposite each one, across the array's centre, "
            'and this layout has elements without. Use symmetry = "none".'
        )
    elements = np.arange(len(layout))
    if symmetry == "odd":
        return (identity - identity[partner])[elements[elements < partner]]
    return (identity + identity[partner]).sign()[elements[elements <= partner]]


def tile_moves(layout: Layout) -> sparse.csr_array:
    """Shape (clusters, N): the elements of a cluster share one phase shifter."""
    tiles = np.unique(layout.clusters, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(layout)), (tiles, np.arange(len(layout)))))
