"""The shapes that the search may try, and how long it goes on."""

from dataclasses import dataclass, field

import numpy as np

from beamwright.arrays.quantities import wavelength
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.shaping.model import RingModel
from beamwright.elements.patch import Substrate
from beamwright.elements.spline_patch import ShapeSpace, height_for
from beamwright.errors import InputError

_SPARE_BANDWIDTH = 0.04  # for a mesh and a workshop that mistune the patch
_GAP, _WALL = 0.045, 0.025  # wavelengths
_PIN, _HEIGHTS = 0.075, (0.02, 0.3)  # wavelengths in the substrate


@dataclass(frozen=True, kw_only=True)
class ShapingSettings:
    """The cavity-backed spline patch that `shape_element` designs. Lengths are in metres.

    Args:
        permittivity: The relative permittivity of the cavity's filling.
        loss_tangent: Its loss tangent at the design frequency.
        control_points: How many points the outline passes through; an even number.
        cavity_height: Fixes the height, as for a laminate in stock; by default it is searched.
        feed_angle: Fixes the probe's direction from the centre, in radians.
        pin_diameter: Fixes the probe's diameter.
        min_gap: The least gap between the patch and its cavity; by default 0.045 λ.
        min_wall: The least metal between two cavities; by default 0.025 λ.
        evaluations: How many shapes the search on the modal model starts from.
        confirmations: The most designs that openEMS simulates.
        shrink: With tiling, the factor on the pitch after a design that meets every limit.
        max_lattices: With tiling, the most pitches that are tried.
        seed: Seeds the search.
        fullwave: The meshes, and the rings of neighbours, which are 3 by default.

    Example:
        >>> bw.ShapingSettings(permittivity=3.5, fullwave=bw.FullwaveSettings(rings=2)).evaluations
        120
    """

    permittivity: float
    loss_tangent: float = 0.0
    control_points: int = 8
    cavity_height: float | None = None
    feed_angle: float | None = None
    pin_diameter: float | None = None
    min_gap: float | None = None
    min_wall: float | None = None
    evaluations: int = 120
    confirmations: int = 16
    shrink: float = 0.95
    max_lattices: int = 3
    seed: int = 0
    fullwave: FullwaveSettings = field(default_factory=FullwaveSettings)


def shape_space(settings: ShapingSettings, model: RingModel, reflection_db: float) -> ShapeSpace:
    frequency, permittivity, height = model.frequency, settings.permittivity, settings.cavity_height
    length = wavelength(frequency)
    inside = length / np.sqrt(permittivity)
    if height and not _HEIGHTS[0] <= height / inside <= _HEIGHTS[1]:
        raise InputError(
            "element.cavity_height: no probe matches a patch at this height. Keep between "
            f"{1e3 * _HEIGHTS[0] * inside:.2g} and {1e3 * _HEIGHTS[1] * inside:.2g} mm."
        )
    bandwidth = np.ptp(model.frequencies) / frequency + _SPARE_BANDWIDTH
    height = height or height_for(bandwidth, reflection_db, permittivity, frequency)
    return ShapeSpace(
        frequency,
        Substrate(height, permittivity, settings.loss_tangent),
        cell=min(model.pitch),
        pin_diameter=settings.pin_diameter or _PIN * inside,
        gap=settings.min_gap or _GAP * length,
        wall=settings.min_wall or _WALL * length,
        control_points=settings.control_points,
        fixed_height=settings.cavity_height is not None,
        fixed_probe=settings.pin_diameter is not None,
        feed_angle=settings.feed_angle,
    )
