"""From the [thermal] table and a design to the assembly that is solved."""

import math

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats, Ints, wavelength
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.campaign.tables.thermal import ChipsTable, ThermalTable
from beamwright.campaign.tables.thermal_plate import EdgeTable, LayerTable, PlateTable
from beamwright.errors import InputError
from beamwright.flows.design import Design
from beamwright.optimizers.clustering import cluster
from beamwright.thermal.signoff import Limits
from beamwright.thermal.stack import (
    EDGE_NAMES,
    Assembly,
    Chips,
    Corner,
    Edge,
    Layer,
    Plate,
    ViaField,
)


def thermal_table(campaign: Campaign) -> ThermalTable:
    return required(campaign.thermal, "thermal")


def limits_of(table: ThermalTable) -> Limits:
    return Limits(table.max_junction, table.max_spread or math.inf)


def corners_of(table: ThermalTable) -> list[Corner]:
    return [Corner(c.name, c.ambient, c.power, c.cooling) for c in table.corners]


def assemble(design: Design) -> tuple[Assembly, Ints | None]:
    """The assembly, and the chip that feeds each element if there is an array."""
    table = thermal_table(design.campaign)
    chips, feeds = _placed_chips(design) if table.chips.placed else _array_chips(design)
    reach = (np.abs(chips.centres) + chips.sizes).max(axis=0)
    if design.layout is not None:
        margin = wavelength(design.campaign.centre_frequency) / 2
        reach = np.maximum(reach, np.abs(design.layout.xy).max(axis=0) + margin)
    return Assembly(plates_of(design.campaign, 2 * reach), chips, table.ambient), feeds


def plates_of(campaign: Campaign, around: Floats) -> tuple[Plate, ...]:
    """The heatsink, then the board. `around` is the size of one that the campaign leaves open."""
    table, plates = thermal_table(campaign), []
    interface = table.chips.interface
    for name in table.given("heatsink", "board"):
        plate: PlateTable = getattr(table, name)
        width, height = stated_size(campaign, name) or around
        on_case = name == "heatsink"
        resistance = table.chips.junction_to_case if on_case else table.chips.junction_to_board
        plates.append(
            Plate(
                name,
                (float(width), float(height)),
                tuple(map(_layer, plate.layers)),
                plate.heat_transfer,
                plate.chip_side_heat_transfer,
                tuple(_edge(getattr(plate.edges, side)) for side in EDGE_NAMES),
                resistance or 0.0,
                interface.thickness / interface.conductivity if on_case and interface else 0.0,
            )
        )
    return tuple(plates)


def stated_size(campaign: Campaign, name: str) -> tuple[float, float] | None:
    """The size of a plate, where it does not depend on where the elements end up."""
    table = thermal_table(campaign)
    if size := getattr(table, name).size:
        return size
    if name == "board" and campaign.fullwave and campaign.fullwave.board:
        return campaign.fullwave.board
    if (reach := aperture_reach(campaign)) is None or table.chips.placed:
        return None
    margin = np.maximum(table.chips.size, wavelength(campaign.centre_frequency) / 2)
    width, height = 2 * (reach + margin)
    return width, height


def aperture_reach(campaign: Campaign) -> Floats | None:
    """How far from the origin, along x and y, the layout stage may put an element."""
    if campaign.layout and campaign.array and campaign.array.aperture:
        return np.abs(campaign.array.aperture.shape().outline()).max(axis=0)
    return None


def _placed_chips(design: Design) -> tuple[Chips, Ints | None]:
    table = thermal_table(design.campaign).chips
    placed = table.placed or ()
    chips = Chips(
        np.array([(chip.x, chip.y) for chip in placed]),
        np.array([chip.size or table.size for chip in placed]),
        np.array([_heat(table, table.channels) if c.power is None else c.power for c in placed]),
        table.heat_capacity,
    )
    if design.layout is None:
        return chips, None
    return chips, np.linalg.norm(design.layout.xy[:, None] - chips.centres, axis=2).argmin(axis=1)


def _array_chips(design: Design) -> tuple[Chips, Ints]:
    table, layout = thermal_table(design.campaign).chips, design.layout
    if layout is None:
        raise InputError(
            "thermal.chips.placed: the chips have no positions. List them here, or give an "
            "[array] with positions, or add a [layout] table."
        )
    if not layout.is_planar:
        raise InputError(
            "thermal.chips.placed: the array is not planar, so chips cannot sit under it on a "
            "plate. List their positions here."
        )
    feeds = layout.clusters if design.chips is not None else _feeds(layout, design.campaign)
    channels = np.bincount(feeds)
    centres = np.column_stack([np.bincount(feeds, axis) / channels for axis in layout.xy.T])
    if design.chips is not None:
        centres = design.chips
    powers = np.array([_heat(table, count) for count in channels])
    return Chips(
        centres, np.tile(table.size, (len(centres), 1)), powers, table.heat_capacity
    ), feeds


def _feeds(layout: Layout, campaign: Campaign) -> Ints:
    """The chip of each element: by the layout's clusters if it has any, else by new ones."""
    channels, array = thermal_table(campaign).chips.channels, campaign.array
    if channels == 1:
        return np.arange(len(layout))
    _, clusters = np.unique(layout.clusters, return_inverse=True)
    if clusters.max() + 1 < len(layout):
        return clusters
    if len(layout) <= channels:
        return np.zeros(len(layout), np.int64)
    if array and array.lattice and (blocks := _blocks(array.lattice.size, channels)) is not None:
        return blocks
    return cluster(layout.xy, channels, seed=campaign.seed)[0].labels


def _blocks(size: tuple[int, int], channels: int) -> Ints | None:
    """The squarest equal blocks of `channels` elements that fill a lattice, if any do."""
    shapes = [(n, channels // n) for n in range(1, min(channels, size[0]) + 1) if channels % n == 0]
    fitting = [shape for shape in shapes if not np.mod(size, shape).any()]
    if not fitting:
        return None
    width, height = min(fitting, key=sum)
    rows, columns = np.divmod(np.arange(math.prod(size)), size[0])
    return columns // width + size[0] // width * (rows // height)


def _heat(table: ChipsTable, channels: int) -> float:
    if (amplifier := table.amplifier) is None:
        return required(table.power, "thermal.chips.power")
    return channels * (amplifier.output_power * (1 / amplifier.efficiency - 1) + amplifier.overhead)


def _layer(table: LayerTable) -> Layer:
    vias = tuple(ViaField(v.fill, v.conductivity, v.size, v.centre) for v in table.vias)
    through = table.through_conductivity or table.conductivity
    return Layer(table.thickness, table.conductivity, through, table.heat_capacity, vias)


def _edge(table: EdgeTable | None) -> Edge:
    if table is None:
        return Edge()
    return Edge(math.inf if table.heat_transfer is None else table.heat_transfer, table.temperature)
