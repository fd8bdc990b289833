"""From a design and its chips' figures to the assembly that is solved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from beamwright.arrays.quantities import Ints, wavelength
from beamwright.codesign.design import Design
from beamwright.codesign.requirements import Requirements
from beamwright.errors import InputError
from beamwright.optimizers.clustering import cluster
from beamwright.thermal.signoff import Limits
from beamwright.thermal.stack import Assembly, Chips, Corner, Plate
from beamwright.thermal.transient import Pulses

OPEN_SIZE = (0.0, 0.0)
"""The size of a plate that is to be cut around the array and its chips."""

_USUAL_JUNCTION_LIMIT, _USUAL_CHANNELS = 125.0, 4


@dataclass(frozen=True, eq=False)
class ThermalSettings:
    """The chips of an array and the plates that cool them, as `solve_thermal` takes them.

    Args:
        plates: The heatsink, the board, or both in that order. One of size (0, 0) is cut to fit.
        chip_size: The footprint of a chip along x and y, in metres.
        chip_power: The heat of each chip, in watts.
        channel_power: Further heat for each element that a chip feeds, in watts.
        channels: The most elements on one chip. By default a chip feeds a whole cluster, or four
            elements where the layout has no clusters.
        placed: Chips placed by hand, in place of one under each cluster.
        heat_capacity: That of one chip, in J/K.
        ambient: The air's temperature, in °C.
        corners: The conditions to solve besides the nominal one.
        tolerance: The grid's error, as a share of the highest rise.
        transient: Whether to solve the warm-up too.
        pulses: The period and duty of the power during the warm-up, if it is pulsed.
        duration: The time of the warm-up to solve, in seconds; by default until it settles.
        gain_drift: The change of a channel's gain, in dB/K.
        phase_drift: The change of a channel's phase, in rad/K.
        seed: Seeds the clustering of elements into chips.
        given: The inputs as the user wrote them, by their keys, for the report.
        assumed: The defaults that stand in for the other inputs, likewise.

    Example:
        >>> base = bw.Plate("heatsink", (0.04, 0.04), (bw.Layer(0.003, 170, 170),), 500)
        >>> bw.ThermalSettings((base,), chip_size=(3e-3, 3e-3), chip_power=1.0).ambient
        25.0
    """

    plates: tuple[Plate, ...]
    chip_size: tuple[float, float]
    chip_power: float = 0.0
    channel_power: float = 0.0
    channels: int | None = None
    placed: Chips | None = None
    heat_capacity: float = 0.0
    ambient: float = 25.0
    corners: tuple[Corner, ...] = ()
    tolerance: float = 1e-3
    transient: bool = False
    pulses: Pulses | None = None
    duration: float | None = None
    gain_drift: float = -0.03
    phase_drift: float = math.radians(-0.3)
    seed: int = 0
    given: Mapping[str, str] = field(default_factory=dict)
    assumed: Mapping[str, str] = field(default_factory=dict)


def limits_of(requirements: Requirements) -> Limits:
    """What the margins, the safe power and the constraints on a layout refer to."""
    junction, spread = requirements.max_junction_c, requirements.max_spread_k
    return Limits(_USUAL_JUNCTION_LIMIT if junction is None else junction, spread or math.inf)


def assemble(design: Design, settings: ThermalSettings) -> tuple[Assembly, Ints | None]:
    """The assembly, and the chip that feeds each element if there is an array."""
    layout, chips, feeds = design.layout, settings.placed, None
    if chips is None:
        chips, feeds = _array_chips(design, settings)
    elif layout is not None:
        feeds = np.linalg.norm(layout.xy[:, None] - chips.centres, axis=2).argmin(axis=1)
        if (heat := len(layout) * settings.channel_power) > chips.powers.sum() * (1 + 1e-9):
            raise InputError(
                f"thermal.chips.placed: these chips make {chips.powers.sum():.4g} W, but the "
                f"array's amplifiers make {heat:.4g} W. Raise `channels`, or place more chips."
            )
    extent = (np.abs(chips.centres) + chips.sizes).max(axis=0)
    if layout is not None:
        margin = wavelength(design.frequency) / 2
        extent = np.maximum(extent, np.abs(layout.xy).max(axis=0) + margin)
    fitting = tuple((2 * extent).tolist())
    plates = (replace(p, size=fitting) if p.size == OPEN_SIZE else p for p in settings.plates)
    chips = replace(chips, heat_capacity=settings.heat_capacity)
    return Assembly(tuple(plates), chips, settings.ambient), feeds


def _array_chips(design: Design, settings: ThermalSettings) -> tuple[Chips, Ints]:
    if (layout := design.layout) is None:
        raise InputError(
            "thermal.chips.placed: the chips have no positions. List them here, or give an "
            "[array] with positions, or add a [layout] table."
        )
    if not layout.is_planar:
        raise InputError(
            "thermal.chips.placed: the array is not planar, so chips cannot sit under it on a "
            "plate. List their positions here."
        )
    feeds = _feeds(design, settings)
    channels = np.bincount(feeds)
    if channels.max() > (settings.channels or np.inf):
        raise InputError(
            f"thermal.chips.channels: it is {settings.channels}, but a cluster or tile has "
            f"{channels.max()} elements on one chip. Correct or remove it, or use `placed`."
        )
    centres = np.column_stack([np.bincount(feeds, axis) / channels for axis in layout.xy.T])
    if design.chips is not None and np.array_equal(feeds, layout.clusters):
        centres = design.chips
    powers = settings.chip_power + channels * settings.channel_power
    return Chips.at(centres, settings.chip_size, powers), feeds


def _feeds(design: Design, settings: ThermalSettings) -> Ints:
    """The chip of each element: by the layout's clusters or tiles if it has any, else new ones."""
    layout, channels = design.placed, settings.channels or _USUAL_CHANNELS
    if channels == 1:
        return np.arange(len(layout))
    _, clusters = np.unique(layout.clusters, return_inverse=True)
    if clusters.max() + 1 < len(layout):
        return clusters
    if len(layout) <= channels:
        return np.zeros(len(layout), np.int64)
    if design.lattice and (blocks := _blocks(design.lattice.size, channels)) is not None:
        return blocks
    return cluster(layout.xy, channels, seed=settings.seed)[0].labels


def _blocks(size: tuple[int, int], channels: int) -> Ints | None:
    """The squarest equal blocks of `channels` elements that fill a lattice, if any do."""
    shapes = [(n, channels // n) for n in range(1, min(channels, size[0]) + 1) if channels % n == 0]
    fitting = [shape for shape in shapes if not np.mod(size, shape).any()]
    if not fitting:
        return None
    width, height = min(fitting, key=sum)
    rows, columns = np.divmod(np.arange(math.prod(size)), size[0])
    return columns // width + size[0] // width * (rows // height)
