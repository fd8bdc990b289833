"""Assemblies that cannot be built, or have no steady state."""

import numpy as np
from scipy.spatial import KDTree

from beamwright.errors import InputError
from beamwright.thermal.stack import Assembly, Chips, Plate

MAX_CHIPS = 2500
_TOUCHING = 1e-9  # metres


def check_assembly(assembly: Assembly) -> None:
    """Raise InputError, naming the chip or the key."""
    chips = assembly.chips
    if len(chips) > MAX_CHIPS:
        raise InputError(
            f"thermal.chips: {len(chips):,} chips are too many. Keep to {MAX_CHIPS:,}: "
            "model a part of the array."
        )
    if len(negative := np.flatnonzero(~(chips.powers >= 0))):
        raise InputError(
            f"thermal.chips: {_describe(chips, negative[0])} has a power of "
            f"{chips.powers[negative[0]]:g} W. Give 0 W or more."
        )
    _check_apart(chips)
    for plate in assembly.plates:
        _check_on_plate(chips, plate)
    check_cooled(assembly.plates)


def check_cooled(plates: tuple[Plate, ...]) -> None:
    if not any(plate.is_cooled for plate in plates):
        raise InputError(
            f"thermal.{plates[0].name}.heat_transfer: the heat has no path out, because every "
            "face and edge is insulated. Give a heat_transfer above 0, or hold one of the `edges` "
            "at a temperature."
        )


def _check_apart(chips: Chips) -> None:
    tree = KDTree(chips.centres)
    first, second = tree.query_pairs(chips.sizes.max(initial=0), np.inf, output_type="ndarray").T
    reach = (chips.sizes[first] + chips.sizes[second]) / 2
    depths = (reach - np.abs(chips.centres[first] - chips.centres[second])).min(axis=1)
    if (depths > _TOUCHING).any():
        worst = depths.argmax()
        raise InputError(
            f"thermal.chips: {_describe(chips, first[worst])} overlaps "
            f"{_describe(chips, second[worst])} by {1e3 * depths[worst]:.3g} mm. "
            "Move them apart, or give a smaller `size`."
        )


def _check_on_plate(chips: Chips, plate: Plate) -> None:
    reach = np.abs(chips.centres) + chips.sizes / 2
    overhangs = (reach - np.array(plate.size) / 2).max(axis=1)
    if (overhangs > _TOUCHING).any():
        worst, needed = overhangs.argmax(), np.ceil(2e4 * reach.max(axis=0) - 1e-6) / 10
        raise InputError(
            f"thermal.{plate.name}.size: {_describe(chips, worst)} is off the plate by "
            f"{1e3 * overhangs[worst]:.3g} mm. Move it, or make the plate at least "
            f"{needed[0]:g} mm × {needed[1]:g} mm."
        )
    for number, layer in enumerate(plate.layers):
        for vias in layer.vias:
            if vias.centre and (2 * np.abs(vias.centre) > plate.size).any():
                raise InputError(
                    f"thermal.{plate.name}.layers[{number}].vias: a field's centre is off the "
                    "plate, which is centred on the origin. Move it."
                )


def _describe(chips: Chips, index: int | np.integer) -> str:
    x, y = 1e3 * chips.centres[index] + 0.0
    return f"chip {index} at ({x:.4g}, {y:.4g}) mm"
