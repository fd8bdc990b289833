"""Elements grouped behind controls."""

from collections.abc import Sequence
from itertools import chain
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Complexes, Ints


class Clusters:
    """`labels` is the paper's membership vector s: the cluster of each element."""

    def __init__(self, members: Sequence[Sequence[int]]) -> None:
        self.sizes: Ints = np.fromiter(map(len, members), np.int64, len(members))
        self._order = np.fromiter(chain.from_iterable(members), np.int64)
        self._starts = self.sizes.cumsum() - self.sizes
        self.labels: Ints = np.empty_like(self._order)
        self.labels[self._order] = np.arange(len(members)).repeat(self.sizes)

    @classmethod
    def labelled(cls, labels: Ints) -> Self:
        """Clusters are numbered afresh, in the order of their first elements."""
        members: dict[int, list[int]] = {}
        for element, label in enumerate(labels.tolist()):
            members.setdefault(label, []).append(element)
        return cls(list(members.values()))

    def __len__(self) -> int:
        return len(self.sizes)

    def members(self) -> list[tuple[int, ...]]:
        return [tuple(part.tolist()) for part in np.split(self._order, self._starts[1:])]

    def sums(self, values: Complexes) -> Complexes:
        """The inner sum of Eq. 1: values (..., N) of the elements to (..., Q) of the clusters."""
        return np.add.reduceat(values.take(self._order, axis=-1), self._starts, axis=-1)
