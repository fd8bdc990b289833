"""The array factor AF(r̂) = Σ wₙ exp(+jk r̂·rₙ), and the phases that it sums.

In a plane each term is exp(jk u xₙ) exp(jk v yₙ). Where the directions lie on a grid of u and v, or
the elements on a grid of x and y, the sum is therefore a product of two small matrices.
"""

from collections.abc import Callable

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats, wavenumber

_BLOCK_VALUES = 1 << 20
_CACHED_VALUES = 1 << 15  # a block this small stays in the processor's cache
_FEWEST_TO_SEPARATE = 16  # elements
_NODES_PER_POINT = 4  # the emptiest grid that is still worth separating


def array_factor(
    positions: Floats, weights: Complexes, frequency: float
) -> Callable[[Floats], Complexes]:
    """Prepare the array factor for evaluation in any directions, in double precision.

    Args:
        positions: Shape (N, 3), in metres. Rows may repeat.
        weights: Shape (N,).
        frequency: In hertz.

    Returns:
        A function from unit vectors (M, 3) to the array factor (M,).
    """
    k, xy = wavenumber(frequency), positions[:, :2]
    is_flat = len(xy) >= _FEWEST_TO_SEPARATE and not np.ptp(positions[:, 2])
    if lattice := is_flat and _as_grid(xy):
        x, y, nodes = lattice
        table = np.zeros((len(x), len(y)), complex)
        np.add.at(table, nodes, weights)

    def term_by_term(directions: Floats) -> Complexes:
        return _phasors(directions @ (k * positions.T)) @ weights

    def line_by_line(directions: Floats) -> Complexes:
        rows = _phasors(directions[:, :1] * (k * x)) @ table
        return np.einsum("my,my->m", rows, _phasors(directions[:, 1:2] * (k * y)))

    def evaluate(directions: Floats) -> Complexes:
        if grid := is_flat and _as_grid(directions[:, :2]):
            factor = array_factor_grid(xy, weights, frequency, *grid[:2])[grid[2]]
        elif lattice:
            factor = in_blocks(line_by_line, directions, max(table.shape), _CACHED_VALUES)
        else:
            return in_blocks(term_by_term, directions, len(xy), _CACHED_VALUES)
        return factor * _phasors(k * positions[0, 2] * directions[:, 2])

    return evaluate


def array_factor_grid(
    xy: Floats, weights: Complexes, frequency: float, u: Floats, v: Floats
) -> Complexes:
    """Compute the array factor Σ wₙ exp(+jk(u xₙ + v yₙ)) of a planar array on a grid of u and v.

    The elements need not lie on a lattice. The sum is one matrix product.

    Args:
        xy: The positions of the elements in metres, shape (N, 2).
        weights: The complex weight of each element, shape (N,).
        frequency: In hertz.
        u: The direction cosines sin θ cos φ of the grid's rows.
        v: The direction cosines sin θ sin φ of the grid's columns.

    Returns:
        The complex array factor, shape (len(u), len(v)). It is not normalized.

    Example:
        >>> xy = bw.lattice((4, 4), (0.005, 0.005)).xy
        >>> axis = np.linspace(-1, 1, 101)
        >>> factor = bw.array_factor_grid(xy, np.ones(16), 28e9, axis, axis)
        >>> print(factor.shape, abs(factor).max().round(6))
        (101, 101) 16.0
    """
    x, y = wavenumber(frequency) * xy.T
    return (_phasors(np.outer(u, x)) * weights) @ _phasors(np.outer(y, v))


def uniform_array_factor(xy: Floats, uv: Floats) -> Complexes:
    """Σ exp(j2π (u, v)·rₙ) / N, for `xy` in wavelengths.

    Single precision is several times faster, and good to 0.001 dB at the level of sidelobes.
    """
    scaled, mean = (2 * np.pi * xy.T).astype(np.float32), np.full(len(xy), 1 / len(xy), np.float32)

    def block(some: Floats) -> Complexes:
        angles = some.astype(np.float32) @ scaled
        return np.cos(angles) @ mean + 1j * (np.sin(angles) @ mean)

    return in_blocks(block, uv, len(xy), 2 * _CACHED_VALUES).astype(complex)


def position_phases(directions: Floats, positions: Floats, frequency: float) -> Complexes:
    """exp(+jk r̂·rₙ), shape (..., N), for `positions` in metres."""
    return np.exp(1j * (directions @ (wavenumber(frequency) * positions.T)))


def single_phases(wavevectors: Floats, positions: Floats) -> np.ndarray:
    """exp(+j k·rₙ), shape (M, N), in single precision, which is several times faster."""
    angles = wavevectors.astype(np.float32) @ positions.T.astype(np.float32)
    phases = np.empty(angles.shape, np.complex64)
    phases.real, phases.imag = np.cos(angles), np.sin(angles)
    return phases


def line_phases(count: int, steps: Floats) -> Complexes:
    """The phases (count, M) of a centred, even line whose neighbours are `steps` radians apart."""
    phases, step = np.empty((count, len(steps)), complex), np.exp(1j * steps)
    phases[0] = np.exp(-0.5j * (count - 1) * steps)
    for line in range(1, count):
        np.multiply(phases[line - 1], step, out=phases[line])
    return phases


def in_blocks(
    function: Callable[[Floats], Complexes],
    directions: Floats,
    elements: int,
    values: int = _BLOCK_VALUES,
) -> Complexes:
    """`function(directions)` in pieces, so that directions times `elements` stay below `values`."""
    size = max(values // elements, 1)
    starts = range(0, max(len(directions), 1), size)
    return np.concatenate([function(directions[start : start + size]) for start in starts])


def _phasors(angles: Floats) -> Complexes:
    """exp(j angles) from the tangent of the half angle. NumPy vectorizes that, and not the sine."""
    tangents = np.tan(angles / 2)
    scale = 2 / (1 + tangents * tangents)
    phasors = np.empty(angles.shape, complex)
    np.subtract(scale, 1, out=phasors.real)
    np.multiply(scale, tangents, out=phasors.imag)
    return phasors


def _as_grid(points: Floats) -> tuple[Floats, Floats, tuple[np.ndarray, ...]] | None:
    """The two axes of a grid that `points` (M, 2) fill well, and the node of each point."""
    first, second = (np.unique(column) for column in points.T)
    lines, nodes = len(first) + len(second), len(first) * len(second)
    if lines >= len(points) or nodes > _NODES_PER_POINT * len(points):
        return None
    return first, second, (first.searchsorted(points[:, 0]), second.searchsorted(points[:, 1]))
