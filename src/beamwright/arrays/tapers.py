"""Fixed amplitude tapers. Amplitudes are fields, not powers."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.signal import windows
from scipy.special import j0, jn_zeros

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats, Ints
from beamwright.errors import InputError

LineTaper = Callable[[int], Floats]
"""The amplitudes of a line with this many elements."""

_OFF_THE_GRID = 1e-3  # of the smallest spacing


def chebyshev(count: int, sidelobes_db: float) -> Floats:
    """Dolph's taper: at half-wave spacing every sidelobe is at `sidelobes_db`."""
    # SciPy warns that a shallow window suits spectral analysis badly, which is no concern here.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return windows.chebwin(count, -sidelobes_db)


def taylor(count: int, sidelobes_db: float, nbar: int) -> Floats:
    """Taylor's line source, sampled at the elements; `nbar` − 1 sidelobes are nearly level."""
    return windows.taylor(count, nbar, -sidelobes_db, norm=False)


def circular_taylor(radii: Floats, sidelobes_db: float, nbar: int) -> Floats:
    """Taylor's circular aperture of radius 1: Σₘ F(μₘ) J₀(πμₘr) / J₀²(πμₘ), with J₁(πμₘ) = 0."""
    mu = jn_zeros(1, nbar) / np.pi
    a = np.arccosh(10 ** (-sidelobes_db / 20)) / np.pi
    zeros = mu[-1] ** 2 * (a**2 + (np.arange(1, nbar) - 0.5) ** 2) / (a**2 + (nbar - 0.5) ** 2)
    amplitudes = np.ones_like(radii)
    for m, root in enumerate(mu[:-1]):
        others = np.delete(mu[:-1], m)
        ratio = np.prod(1 - root**2 / zeros) / np.prod(1 - root**2 / others**2)
        amplitudes -= ratio * j0(np.pi * root * radii) / j0(np.pi * root)
    return amplitudes


def lattice_indices(layout: Layout) -> Ints | None:
    """Each element's column and row, shape (N, 2), if the layout fills a rectangular lattice."""
    if len(layout) == 1:
        return np.zeros((1, 2), np.int64)
    tolerance, offsets = _OFF_THE_GRID * layout.min_spacing, layout.xy - layout.xy.min(axis=0)
    gaps = np.sum(np.diff(np.sort(offsets, axis=0), axis=0) > tolerance, axis=0)
    if not layout.is_planar or np.prod(gaps + 1) != len(layout):
        return None
    pitch = np.where(gaps > 0, offsets.max(axis=0) / np.maximum(gaps, 1), 1.0)
    indices = np.rint(offsets / pitch)
    return indices.astype(np.int64) if np.abs(offsets - indices * pitch).max() < tolerance else None


def lattice_taper(
    line: LineTaper, indices: Ints, subarrays: tuple[int, int] | None = None
) -> Floats:
    """The product of `line` along x and y, at the columns and rows `indices`.

    With `subarrays`, each axis is cut into that many equal parts, which carry the taper.
    """
    amplitudes = np.ones(len(indices))
    for axis, along in enumerate(indices.T):
        count = int(along.max()) + 1
        parts = subarrays[axis] if subarrays and count > 1 else count
        if count % parts:
            raise InputError(
                f"{count} elements do not divide into {parts} equal subarrays. "
                f"Give a number that divides {count}."
            )
        amplitudes *= line(parts)[along // (count // parts)]
    return amplitudes
