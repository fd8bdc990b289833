"""What the chips ask of a layout that is still to be found."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from beamwright.arrays.layout import Layout, PositionConstraint, lattice
from beamwright.arrays.quantities import Floats, wavelength
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.errors import InputError
from beamwright.flows.design import Design
from beamwright.flows.stages.thermal.model import (
    aperture_reach,
    assemble,
    corners_of,
    limits_of,
    stated_size,
    thermal_table,
)
from beamwright.thermal.checks import check_assembly
from beamwright.thermal.constraints import HeatConstraint, OnPlate
from beamwright.thermal.stack import Assembly, Corner

# Pitches of the trial lattices, in units of the least spacing, and how much each is shaken.
_TRIALS = (1.0, 0.0), (1.3, 0.15), (1.8, 0.3)


def heat_constraints(design: Design) -> tuple[PositionConstraint, ...]:
    """Empty unless `thermal.constrain_layout` is set. The design needs no layout yet."""
    campaign, table = design.campaign, design.campaign.thermal
    if table is None or not table.constrain_layout:
        return ()
    check_room(campaign)
    trials = list(_trials(campaign))
    if not trials:
        raise InputError(
            "thermal.chips.size: a lattice of these chips does not fit on the plates. "
            "Give smaller chips, or a larger `size` to the plates."
        )
    constraints: list[PositionConstraint] = []
    for corner in _governing([Corner(), *corners_of(table)], table.ambient):
        name = f"the limits on the chips' temperatures in the corner {corner.name!r}"
        cornered = [(xy, corner.applied_to(assembly)) for xy, assembly in trials]
        limits = limits_of(table)
        constraints.append(HeatConstraint.calibrated(name, limits, cornered, table.tolerance))
    allowed, aperture = _plate_reach(campaign), aperture_reach(campaign)
    if aperture is None or (aperture > allowed).any():
        constraints.append(OnPlate(allowed))
    return tuple(constraints)


def check_room(campaign: Campaign) -> None:
    """Refuse now what would fail only after the layout has been found and simulated."""
    table = thermal_table(campaign)
    if table.constrain_layout:
        if table.chips.placed or not campaign.layout:
            raise InputError(
                "thermal.constrain_layout: this needs a [layout] table, and chips that move with "
                "the elements instead of `chips.placed`. Give those, or remove this key."
            )
        for name in table.given("heatsink", "board"):
            if stated_size(campaign, name) is None:
                raise InputError(
                    f"thermal.{name}.size: heat cannot steer a layout on a plate of unknown size. "
                    "Give it, or give array.aperture."
                )
    if table.chips.placed or not campaign.layout or table.chips.channels > 1:
        return
    size, aperture = np.array(table.chips.size), aperture_reach(campaign)
    along = np.ones(2) if aperture is None else aperture > 0
    if np.linalg.norm(along * size / _spacing(campaign)) > 1 + 1e-9:
        raise InputError(
            "thermal.chips.size: chips under neighbouring elements can overlap. Give smaller "
            f"chips, or an array.min_spacing above {1e3 * np.linalg.norm(along * size):.4g} mm."
        )
    if aperture is None or table.constrain_layout:
        return
    for name in table.given("heatsink", "board"):
        needed, plate = 2 * aperture + size, stated_size(campaign, name)
        if plate and (needed > np.array(plate) + 1e-9).any():
            raise InputError(
                f"thermal.{name}.size: a chip at the rim of array.aperture is off the plate. Make "
                f"it {1e3 * needed[0]:.4g} mm × {1e3 * needed[1]:.4g} mm or more, shrink the "
                "aperture, or set thermal.constrain_layout = true."
            )


def _governing(corners: list[Corner], ambient: float) -> list[Corner]:
    """Those that no other corner matches or exceeds in ambient, power and lack of cooling."""
    stresses = {
        (ambient if c.ambient is None else c.ambient, c.power, -c.cooling): c for c in corners
    }
    return [
        corner
        for stress, corner in stresses.items()
        if not any(other != stress and np.greater_equal(other, stress).all() for other in stresses)
    ]


def _trials(campaign: Campaign) -> Iterator[tuple[Floats, Assembly]]:
    """Layouts from tight to loose, on which the fast model is held against sign-off."""
    array = required(campaign.array, "array")
    count = array.elements or len(required(array.given_layout(), "array.elements"))
    reach, spacing = _plate_reach(campaign), _spacing(campaign)
    places = 2 * reach / spacing + 1
    columns = int(np.clip(round(math.sqrt(count * places[0] / places[1])), 1, count))
    shape = columns, math.ceil(count / columns)
    random = np.random.default_rng(0)
    for pitch, shake in _TRIALS:
        xy = lattice(shape, (1.0, 1.0)).xy[:count] * pitch
        xy = (xy + random.uniform(-shake, shake, xy.shape)) * spacing
        xy /= np.maximum(np.abs(xy).max(axis=0) / reach, 1)
        assembly = assemble(Design(campaign, Layout.at(xy)))[0]
        # Squeezed onto a small plate, a trial's chips may overlap. The others serve.
        with suppress(InputError):
            check_assembly(assembly)
            yield xy, assembly


def _plate_reach(campaign: Campaign) -> Floats:
    table = thermal_table(campaign)
    sizes = np.array([stated_size(campaign, name) for name in table.given("heatsink", "board")])
    return np.maximum((sizes.min(axis=0) - table.chips.size) / 2, 1e-9)


def _spacing(campaign: Campaign) -> Floats:
    array = required(campaign.array, "array")
    least = array.min_spacing or wavelength(campaign.centre_frequency) / 2
    return np.array(array.spacing_ellipse or (least, least))
