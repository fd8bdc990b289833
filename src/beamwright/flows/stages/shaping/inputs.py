"""What the shaping stage reads from a campaign."""

import numpy as np

from beamwright.arrays.quantities import Floats, wavelength
from beamwright.campaign import Campaign
from beamwright.campaign.tables.array import LatticeTable
from beamwright.campaign.tables.root import required
from beamwright.campaign.tables.spline_patch import SplinePatchTable
from beamwright.elements.patch import Substrate
from beamwright.elements.spline_patch import ShapeSpace, height_for
from beamwright.errors import InputError
from beamwright.flows.stages.tiling_inputs import grating_lobe_pitch
from beamwright.optimizers.shaping.goals import Goals

Pitch = tuple[float, float]

_BAND_SAMPLES = 101
_BAND_REACH = 0.2  # of the design frequency, to each side
_SPARE_BANDWIDTH = 0.04  # for a mesh and a workshop that mistune the patch
_GAP, _WALL = 0.045, 0.025  # wavelengths
_PIN, _HEIGHTS = 0.075, (0.02, 0.3)  # wavelengths in the substrate


def shaped_lattice(campaign: Campaign) -> LatticeTable:
    array = required(campaign.array, "array")
    if array.lattice is None or array.outward or array.lattice.size == (1, 1):
        raise InputError(
            "array: shaping needs a flat lattice of two elements or more. "
            "Give one, like lattice = { size = [8, 8] }."
        )
    if campaign.layout:
        raise InputError("layout: shaping keeps the elements on their lattice. Remove this table.")
    return array.lattice


def first_pitch(campaign: Campaign) -> Pitch:
    if pitch := shaped_lattice(campaign).pitch:
        return pitch
    if campaign.beams is None:
        raise InputError(
            "array.lattice.pitch: give it, or give [beams] for the grating-lobe limit to set it."
        )
    return grating_lobe_pitch(campaign)


def band_samples(campaign: Campaign) -> Floats:
    """Where the requirements are checked."""
    frequencies = campaign.frequencies
    if np.abs(frequencies / campaign.centre_frequency - 1).max() > _BAND_REACH:
        raise InputError(
            f"band: no patch of this kind covers it. Keep within {100 * _BAND_REACH:.0f} % of "
            "`frequency`."
        )
    return np.linspace(
        frequencies[0], frequencies[-1], _BAND_SAMPLES if len(frequencies) > 1 else 1
    )


def given_goals(campaign: Campaign) -> Goals:
    table = required(campaign.shaping, "shaping")
    tolerance = None if table.ellipticity is None else table.ellipticity_tolerance
    angles = [table.min_beamwidth.azimuth, table.min_beamwidth.elevation, tolerance]
    azimuth, elevation, stray = np.degrees(np.array(angles, float)).round(9)
    limits = [table.max_reflection, table.max_coupling, azimuth, elevation, table.min_gain, stray]
    return Goals(np.array(limits, float), float(np.degrees(table.ellipticity or 0)), table.ranking)


def shape_space(campaign: Campaign, pitch: Pitch) -> ShapeSpace:
    element, frequency = campaign.element, campaign.centre_frequency
    if not isinstance(element, SplinePatchTable):
        raise InputError('element.kind: shaping designs a spline patch. Set it to "spline-patch".')
    permittivity, length = element.substrate.permittivity, wavelength(frequency)
    inside = length / np.sqrt(permittivity)
    if element.cavity_height and not _HEIGHTS[0] <= element.cavity_height / inside <= _HEIGHTS[1]:
        raise InputError(
            "element.cavity_height: no pin matches a patch at this height. Keep between "
            f"{1e3 * _HEIGHTS[0] * inside:.2g} and {1e3 * _HEIGHTS[1] * inside:.2g} mm."
        )
    bandwidth = np.ptp(campaign.frequencies) / frequency + _SPARE_BANDWIDTH
    reflection = required(campaign.shaping, "shaping").max_reflection
    height = element.cavity_height or height_for(bandwidth, reflection, permittivity, frequency)
    return ShapeSpace(
        frequency,
        Substrate(height, permittivity, element.substrate.loss_tangent),
        cell=min(pitch),
        pin_diameter=element.pin_diameter or _PIN * inside,
        gap=element.min_gap or _GAP * length,
        wall=element.min_wall or _WALL * length,
        control_points=element.control_points,
        fixed_height=element.cavity_height is not None,
        fixed_pin=element.pin_diameter is not None,
        feed_angle=element.feed_angle,
    )
