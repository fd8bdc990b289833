"""What the chips ask of a layout that is still to be found."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from beamwright.arrays.layout import Layout, PositionConstraint, lattice
from beamwright.arrays.quantities import Floats
from beamwright.codesign.design import Design
from beamwright.codesign.positions import least_spacing
from beamwright.codesign.requirements import Requirements
from beamwright.codesign.thermal.assembly import OPEN_SIZE, ThermalSettings, assemble, limits_of
from beamwright.errors import InputError
from beamwright.optimizers.pareto import non_dominated
from beamwright.thermal.influence import HeatConstraint, OnPlate
from beamwright.thermal.stack import Assembly, Corner, check_assembly

# Pitches of the trial lattices, in units of the least spacing, and how much each is shaken.
_TRIALS = (1.0, 0.0), (1.3, 0.15), (1.8, 0.3)


def heat_constraints(
    design: Design, requirements: Requirements, settings: ThermalSettings, count: int
) -> tuple[PositionConstraint, ...]:
    """The limits on temperatures, as constraints on the positions of `count` elements."""
    check_room(design, requirements, settings, constrained=True)
    sizes = np.array([plate.size for plate in settings.plates])
    allowed = np.maximum((sizes.min(axis=0) - settings.chip_size) / 2, 1e-9)
    spacing = least_spacing(requirements.layout, design.frequency)
    if not (trials := list(_trials(design, settings, count, allowed, spacing))):
        raise InputError(
            "thermal.chips.size: a lattice of these chips does not fit on the plates. "
            "Give smaller chips, or a larger `size` to the plates."
        )
    constraints: list[PositionConstraint] = []
    for corner in _governing([Corner(), *settings.corners], settings.ambient):
        name = f"the limits on the chips' temperatures in the corner {corner.name!r}"
        cornered = [(xy, corner.applied_to(assembly)) for xy, assembly in trials]
        limits = limits_of(requirements)
        constraints.append(HeatConstraint.calibrated(name, limits, cornered, settings.tolerance))
    if (extent := aperture_extent(requirements)) is None or (extent > allowed).any():
        constraints.append(OnPlate(allowed))
    return tuple(constraints)


def check_room(
    design: Design, requirements: Requirements, settings: ThermalSettings, constrained: bool
) -> None:
    """Refuse now what would fail only after the layout has been found and simulated."""
    if constrained and settings.placed:
        raise InputError(
            "thermal.constrain_layout: this needs chips that move with the elements. Remove "
            "`chips.placed`, or this key."
        )
    for plate in settings.plates:
        if constrained and plate.size == OPEN_SIZE:
            raise InputError(
                f"thermal.{plate.name}.size: heat cannot steer a layout on a plate of unknown "
                "size. Give it, or give array.aperture."
            )
    if settings.placed or settings.channels != 1:
        return
    size, extent = np.array(settings.chip_size), aperture_extent(requirements)
    along = size if extent is None else size * (extent > 0)
    if np.linalg.norm(along / least_spacing(requirements.layout, design.frequency)) > 1 + 1e-9:
        raise InputError(
            "thermal.chips.size: chips under neighbouring elements can overlap. Give smaller "
            f"chips, or an array.min_spacing above {1e3 * np.linalg.norm(along):.4g} mm."
        )
    if extent is None or constrained:
        return
    needed = 2 * extent + size
    for plate in settings.plates:
        if plate.size != OPEN_SIZE and (needed > np.array(plate.size) + 1e-9).any():
            raise InputError(
                f"thermal.{plate.name}.size: a chip at the edge of array.aperture is off the "
                f"plate. Make it {1e3 * needed[0]:.4g} mm × {1e3 * needed[1]:.4g} mm or more, "
                "shrink the aperture, or set thermal.constrain_layout = true."
            )


def aperture_extent(requirements: Requirements) -> Floats | None:
    """How far from the origin, along x and y, the layout stage may put an element."""
    aperture = requirements.layout.aperture
    return np.abs(aperture.outline()).max(axis=0) if aperture else None


def _governing(corners: list[Corner], ambient: float) -> list[Corner]:
    """Those that no other corner matches or exceeds in ambient, power and lack of cooling."""
    airs = [ambient if corner.ambient is None else corner.ambient for corner in corners]
    reliefs = {(-air, -c.power, c.cooling): c for air, c in zip(airs, corners, strict=True)}
    return [[*reliefs.values()][index] for index in non_dominated([*reliefs])]


def _trials(
    design: Design, settings: ThermalSettings, count: int, allowed: Floats, spacing: Floats
) -> Iterator[tuple[Floats, Assembly]]:
    """Layouts from tight to loose, on which the fast model is held against sign-off."""
    places = 2 * allowed / spacing + 1
    columns = int(np.clip(round(math.sqrt(count * places[0] / places[1])), 1, count))
    shape, random = (columns, math.ceil(count / columns)), np.random.default_rng(0)
    for pitch, shake in _TRIALS:
        xy = lattice(shape, (1.0, 1.0)).xy[:count] * pitch
        xy = (xy + random.uniform(-shake, shake, xy.shape)) * spacing
        xy /= np.maximum(np.abs(xy).max(axis=0) / allowed, 1)
        assembly = assemble(design.with_layout(Layout.at(xy)), settings)[0]
        # Squeezed onto a small plate, a trial's chips may overlap. The others serve.
        with suppress(InputError):
            check_assembly(assembly)
            yield xy, assembly
