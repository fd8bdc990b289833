"""The coordinates that symmetry and fixed elements leave free: xy = offset + basis · free."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from beamwright.arrays.quantities import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class SymmetryBasis:
    """Eq. 3 of Aslan et al.'s quasi-modular arrays, for any symmetry group."""

    offset: Floats  # (2N,)
    basis: sparse.csr_array  # (2N, D), with orthogonal columns
    leaders: Ints  # (D,) the element whose coordinate each free value is

    @classmethod
    def of(cls, xy: Floats, operations: Floats, images: Ints, pinned: Bools, on_line: bool) -> Self:
        """For layouts whose elements map onto each other as those of `xy` do."""
        rows, values, starts, leaders = [], [], [0], []
        for leader in np.flatnonzero((images.min(axis=0) == np.arange(len(xy))) & ~pinned):
            members, through = np.unique(images[:, leader], return_index=True)
            # An element that an operation leaves in place moves only along what that one keeps.
            kept = operations[images[:, leader] == leader].mean(axis=0)
            for direction in _kept_directions(kept, on_line):
                rows += list((2 * members[:, None] + (0, 1)).ravel())
                values += list((operations[through] @ direction).ravel())
                starts.append(len(rows))
                leaders.append(leader)
        columns = (np.array(values, float), np.array(rows, int), starts)
        basis = sparse.csc_array(columns, (xy.size, len(leaders))).tocsr()
        basis.eliminate_zeros()
        return cls((xy * pinned[:, None]).ravel(), basis, np.array(leaders, int))

    def expand(self, free: Floats) -> Floats:
        flat = free if self._is_identity else (self.basis @ free.T).T + self.offset
        return np.ascontiguousarray(flat, free.dtype).reshape(*free.shape[:-1], -1, 2)

    def pull_back(self, gradient: Floats) -> Floats:
        flat = gradient.reshape(*gradient.shape[:-2], -1)
        if self._is_identity:
            return flat
        return np.ascontiguousarray((self._transposed @ flat.T).T, gradient.dtype)

    def reduce(self, xy: Floats) -> Floats:
        return self.pull_back(xy) / self.copies.astype(xy.dtype)

    @cached_property
    def copies(self) -> Floats:
        """How many elements each free value moves."""
        return self.basis.power(2).sum(axis=0)

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return self.basis.T.tocsr()

    @cached_property
    def _is_identity(self) -> bool:
        return bool(len(self.leaders) == len(self.offset))


def _kept_directions(projector: Floats, on_line: bool) -> Floats:
    if on_line:
        return np.eye(2)[: int(projector[0, 0] > 0.999)]
    if np.trace(projector) > 1.5:
        return np.eye(2)
    values, vectors = np.linalg.eigh(projector)
    return vectors.T[values > 0.5]
