"""A campaign as the layout optimizer's problem: its rules, its goal and its settings."""

from dataclasses import replace

import numpy as np

from beamwright.arrays.beams import Beams
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, wavelength
from beamwright.arrays.regions import Window
from beamwright.arrays.symmetry import Symmetry
from beamwright.campaign import Campaign
from beamwright.campaign.tables.layout import LayoutTable
from beamwright.campaign.tables.root import required
from beamwright.elements.circular import SequentialMean, sequential_phases
from beamwright.errors import InputError
from beamwright.flows.sources import element_pattern
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.synthesis import LayoutSearch

_DEFAULT_SPACING = 0.5
_DEFAULT_CHANNELS = 4
_ALONG_X = Window("uv", (-1.0, 1.0), (0.0, 0.0))


def table_of(campaign: Campaign) -> LayoutTable:
    return campaign.layout or LayoutTable()


def settings_of(campaign: Campaign) -> LayoutSearch:
    table = table_of(campaign)
    return LayoutSearch(table.method, table.effort, campaign.seed, table.solver.upper())


def check_solver(solver: str) -> None:
    # The default comes with the package, and loading CVXPY to ask would take a second.
    if solver != LayoutSearch().solver:
        from beamwright.optimizers.positions.cones import require_solver

        require_solver(solver)


def symmetry_of(campaign: Campaign) -> Symmetry:
    array = required(campaign.array, "array")
    return Symmetry(array.rotational_symmetry, array.mirror_symmetry)


def channels_of(campaign: Campaign) -> int:
    asked = table_of(campaign).channels
    if campaign.thermal is None or campaign.thermal.chips is None:
        return asked or _DEFAULT_CHANNELS
    if asked not in (None, channels := campaign.thermal.chips.channels):
        raise InputError(
            f"layout.channels: it is {asked}, but thermal.chips.channels is {channels}. "
            "Keep the second alone."
        )
    return channels


def geometry_of(campaign: Campaign) -> Placement:
    """The rules of [array] and [layout], in wavelengths."""
    array, unit = required(campaign.array, "array"), wavelength(campaign.centre_frequency)
    start, max_move = array.given_layout(), table_of(campaign).max_move
    if start is not None and not start.is_planar:
        raise InputError("the layout stage moves elements in one plane. Give a planar start.")
    if start is None and array.elements is None:
        raise InputError("the lattice to start from has no pitch. Give it one.")
    along_x, along_y = array.spacing_ellipse or (array.min_spacing or _DEFAULT_SPACING * unit,) * 2
    return Placement(
        count=array.elements or 0 if start is None else len(start),
        spacing=(along_x / unit, along_y / unit),
        aperture=array.aperture.shape(unit) if array.aperture else None,
        keep_outs=tuple(zone.shape(unit) for zone in array.keep_out),
        symmetry=symmetry_of(campaign),
        fixed=tuple((x / unit, y / unit) for x, y in array.fixed),
        start=None if start is None else start.xy / unit,
        max_move=None if max_move is None else max_move / unit,
        wavelength=unit,
    )


def beams_of(campaign: Campaign) -> Beams:
    """The beams as positions alone can serve them: one at a time, and with no nulls."""
    beams = replace(required(campaign.beams, "beams").beams(), simultaneous=False, nulls=())
    aperture = required(campaign.array, "array").aperture
    if aperture and aperture.line and beams.window is None:
        return replace(beams, window=_ALONG_X)
    return beams


def goal_of(campaign: Campaign) -> SidelobeGoal:
    sequence, elements = required(campaign.array, "array").sequential_rotation, []
    for frequency in campaign.frequencies:
        element = element_pattern(campaign, frequency)
        if sequence:
            element = SequentialMean(element, symmetry_of(campaign).turns, sequence.hand)
        elements.append((float(frequency / campaign.centre_frequency), element))
    return SidelobeGoal(beams_of(campaign), tuple(elements))


def turning_phases(campaign: Campaign, layout: Layout) -> Complexes:
    """What each element's weight holds beside its steering."""
    sequence = required(campaign.array, "array").sequential_rotation
    if sequence is None:
        return np.ones(len(layout), complex)
    return sequential_phases(layout.rotations, sequence.hand)
