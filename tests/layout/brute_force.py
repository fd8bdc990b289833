"""A brute-force check of layouts that shares no code with the product's level search."""

import numpy as np
from scipy.spatial.distance import pdist

from beamwright.arrays.quantities import Floats
from beamwright.campaign import Campaign


def brute_force_db(campaign: Campaign, xy: Floats, step: float = 0.002) -> float:
    """The worst sidelobe of `xy`, in wavelengths, on a dense uv grid and denser boundaries.

    For listed beams with a round main lobe in uv, and an isotropic or a cosⁿθ element.
    """
    beams, region = campaign.beams, campaign.beams.sidelobe_region
    cosine = campaign.element.kind == "cosine"
    exponent = campaign.element.power_exponent.azimuth / 2 if cosine else 0
    (left, right), (bottom, top) = (region.u, region.v) if region else ((-1, 1), (-1, 1))
    u, v = (np.linspace(a, b, round((b - a) / step) + 1) for a, b in ((left, right), (bottom, top)))
    circle = np.exp(2j * np.pi * np.arange(4000) / 4000)
    x, y = 2j * np.pi * xy.T

    worst = 0.0
    for direction in beams.directions:
        beam = complex(*direction.direction()[:2])
        grid = np.exp(np.outer(u - beam.real, x)) @ np.exp(np.outer(y, v - beam.imag))
        rims = np.concatenate([circle, beam + beams.main_lobe_radius * circle])
        along = np.exp(np.outer((rims - beam).real, x) + np.outer((rims - beam).imag, y)).sum(1)
        points = np.append(np.add.outer(u, 1j * v), rims)
        counts = (abs(points) <= 1 + 1e-12) & (abs(points - beam) >= beams.main_lobe_radius - 1e-12)
        counts &= (left <= points.real) & (points.real <= right)
        counts &= (bottom <= points.imag) & (points.imag <= top)
        power = abs(np.append(grid, along) / len(xy)) ** 2 * abs(1 - abs(points) ** 2) ** exponent
        reference = (1 - abs(beam) ** 2) ** exponent if beams.reference == "own" else 1
        worst = max(worst, power[counts].max() / reference)
    return float(10 * np.log10(worst))


def worst_miss(campaign: Campaign, xy: Floats, wavelength: float) -> float:
    """By how many wavelengths `xy` misses its spacing, its square or circle, or its symmetry."""
    array, points = campaign.array, xy @ (1, 1j)
    turned = points * np.exp(2j * np.pi / array.rotational_symmetry)
    misses = [array.min_spacing / wavelength - pdist(xy).min()]
    misses.append(abs(turned[:, None] - points).min(axis=1).max())
    if array.aperture and array.aperture.square:
        misses.append(abs(xy).max() - array.aperture.square / wavelength / 2)
    if array.aperture and array.aperture.circle:
        misses.append(abs(points).max() - array.aperture.circle / wavelength / 2)
    return float(max(misses))
