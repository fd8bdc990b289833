"""Equal-size k-means: which elements share a beamformer chip, and where the chip sits.

    minimize Σ |rₙ − c(n)|²   subject to   at most `channels` elements at each chip,

where c(n) is the centroid of the cluster that holds element n.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from beamwright.arrays.quantities import Floats, Ints
from beamwright.arrays.symmetry import Symmetry
from beamwright.errors import InputError

_STARTS = 24
_MOST_ROUNDS = 30
_SAME_SHAPE = 1e-5  # of the layout's extent


@dataclass(frozen=True, eq=False)
class Clustering:
    """One way to group the elements of a layout by chip. Lengths are in the unit of `xy`.

    Attributes:
        xy: The positions of the elements, shape (N, 2).
        labels: The chip of each element, shape (N,).
        slices: By how many slices of the rotational symmetry each element's cluster is rotated
            from the first, shape (N,).
    """

    xy: Floats
    labels: Ints
    slices: Ints

    @property
    def chips(self) -> Floats:
        """The centroid of each cluster, shape (clusters, 2)."""
        sums = np.column_stack([np.bincount(self.labels, axis) for axis in self.xy.T])
        return sums / np.bincount(self.labels)[:, None]

    @property
    def feed_lengths(self) -> Floats:
        """The straight distance from each element to its chip."""
        return np.linalg.norm(self.xy - self.chips[self.labels], axis=1)

    def shapes(self) -> Ints:
        """A number for each cluster, shared by those that are shifted or rotated copies."""
        offsets = (self.xy - self.chips[self.labels]) @ (1, 1j)
        tolerance = _SAME_SHAPE * np.ptp(self.xy, axis=0).max()
        known: list[np.ndarray] = []
        numbers = []
        for chip in range(self.labels.max() + 1):
            shape = offsets[self.labels == chip]
            copies = (n for n, other in enumerate(known) if _congruent(shape, other, tolerance))
            numbers.append(next(copies, len(known)))
            if numbers[-1] == len(known):
                known.append(shape)
        return np.array(numbers)

    @property
    def distinct(self) -> int:
        """How many feed networks must be drawn."""
        return int(self.shapes().max()) + 1


def cluster(
    xy: Floats, channels: int = 4, symmetry: Symmetry | None = None, seed: int = 0
) -> list[Clustering]:
    """Group the elements of a layout into compact clusters, one for each beamformer chip.

    The clusters are formed in one slice of the symmetry and repeated. Where a slice does not divide
    evenly, they differ by one element at most. Elements that the symmetry leaves in place are
    grouped apart.

    Args:
        xy: The positions of the elements in any unit of length, shape (N, 2).
        channels: The most elements that one chip feeds.
        symmetry: A symmetry of the layout, which the clusters then share.
        seed: The seed of the random starts.

    Returns:
        The different groupings that were found, the most compact first.

    Example:
        >>> best = bw.cluster(bw.lattice((4, 4), (0.5, 0.5)).xy, channels=4)[0]
        >>> np.bincount(best.labels).tolist(), best.distinct
        ([4, 4, 4, 4], 1)
    """
    xy, symmetry = np.asarray(xy, float), symmetry or Symmetry()
    if channels < 1:
        raise InputError(f"A chip has {channels} channels. Give 1 or more.")
    if (images := symmetry.images(xy, 10 * _SAME_SHAPE * np.ptp(xy, axis=0).max())) is None:
        raise InputError("The layout lacks the symmetry that is asked for. Leave the symmetry out.")
    operations = symmetry.operations()
    # Mirrored slices are used only where they cost no more chips than whole slices would.
    if len(xy) % (channels * len(images)) or (images[1:] == images[0]).any():
        operations, images = operations[: symmetry.turns], images[: symmetry.turns]
    rng = np.random.default_rng(seed)
    starts = 1 if channels == 1 else int(np.clip(3e6 * len(images) ** 2 / len(xy) ** 2, 2, _STARTS))
    found = [_in_slices(xy, channels, operations, images, rng) for _ in range(starts)]
    by_spread = {round(_spread(option), 9): option for option in reversed(found)}
    return [by_spread[spread] for spread in sorted(by_spread)]


def _spread(option: Clustering) -> float:
    return float(np.sum(option.feed_lengths**2) / np.ptp(option.xy, axis=0).max() ** 2)


def _in_slices(
    xy: Floats, channels: int, operations: Floats, images: Ints, rng: np.random.Generator
) -> Clustering:
    centred = (images[1:] == images[0]).any(axis=0)
    orbits = images[:, (images.min(axis=0) == images[0]) & ~centred]
    labels, chosen = _equal_size_k_means(xy[orbits], channels, rng)
    # Each cluster is rotated into the first slice, so that slices follow each other round.
    members = orbits[chosen, np.arange(len(labels))]
    centres = np.array([xy[members[labels == n]].mean(axis=0) for n in range(labels.max() + 1)])
    angles = np.angle((centres @ operations.mT) @ (1, 1j)) % (2 * np.pi)
    members = images[angles.argmin(axis=0)[labels], members]

    turns = int(np.sum(np.linalg.det(operations) > 0))
    all_labels, slices = np.full(len(xy), len(images) * len(centres)), np.zeros(len(xy), int)
    for number, image in enumerate(images):
        all_labels[image[members]] = labels + number * len(centres)
        slices[image[members]] = number % turns
    # Chips are numbered in the order of their first elements.
    _, first, inverse = np.unique(all_labels, return_index=True, return_inverse=True)
    return Clustering(xy, np.argsort(np.argsort(first))[inverse], slices)


def _equal_size_k_means(
    copies: Floats, channels: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Lloyd's iteration with an exact assignment. Each point joins by its nearest copy.

    `copies` has the shape (G, P, 2). Returns each point's cluster, and the copy that is in it.
    """
    count = copies.shape[1]
    points, clusters = np.arange(count), -(-count // channels)
    if channels == 1:
        return points, np.zeros(count, int)
    seats = points % clusters
    centres = copies[0, rng.choice(count, clusters, replace=False)]
    for _ in range(_MOST_ROUNDS):
        squares = np.sum((copies[:, :, None] - centres) ** 2, axis=-1)
        labels = seats[linear_sum_assignment(squares.min(axis=0)[:, seats])[1]]
        chosen = squares[:, points, labels].argmin(axis=0)
        previous, centres = centres, Clustering(copies[chosen, points], labels, chosen).chips
        if np.array_equal(previous, centres):
            break
    return labels, chosen


def _congruent(first: np.ndarray, second: np.ndarray, tolerance: float) -> bool:
    """Whether a rotation takes one set of complex offsets to the other."""
    if len(first) != len(second) or abs(np.abs(first).max() - np.abs(second).max()) > tolerance:
        return False
    turns = np.exp(1j * (np.angle(second) - np.angle(first[np.abs(first).argmax()])))
    gaps = np.abs(turns[:, None, None] * first[:, None] - second)
    return bool(gaps.min(axis=2).max(axis=1).min() <= tolerance)
