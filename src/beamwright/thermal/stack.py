"""What heat flows through: layered plates, and the chips between them. SI units and °C."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from beamwright.arrays.quantities import Floats
from beamwright.errors import InputError

EDGE_NAMES = ("left", "right", "bottom", "top")
MAX_CHIPS = 2500
_TOUCHING = 1e-9  # metres


@dataclass(frozen=True, eq=False)
class Chips:
    """Rectangular heat sources. Build them with `Chips.at`.

    A chip's heat crosses its footprint evenly, and its case temperature is the mean over it.

    Args:
        centres: In metres, shape (N, 2).
        sizes: The width and the height of each footprint in metres, shape (N, 2).
        powers: The heat of each chip in watts, shape (N,).
        heat_capacity: At each junction, in J/K. Only transients use it.

    Example:
        >>> chips = bw.Chips.at([(-0.01, 0.0), (0.01, 0.0)], sizes=0.004, powers=2.0)
        >>> len(chips), float(chips.powers.sum())
        (2, 4.0)
    """

    centres: Floats
    sizes: Floats
    powers: Floats
    heat_capacity: float = 0.0

    @classmethod
    def at(cls, centres: ArrayLike, sizes: ArrayLike, powers: ArrayLike) -> Self:
        """Place chips. `centres` and `sizes` are in metres, and `powers` in watts.

        `sizes` and `powers` may each be one value for all chips.
        """
        points = np.array(centres, float).reshape(-1, 2)
        footprints = np.broadcast_to(np.asarray(sizes, float), points.shape).copy()
        return cls(points, footprints, np.full(len(points), powers, float))

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def areas(self) -> Floats:
        """The area of each footprint, in m²."""
        return self.sizes.prod(axis=1)


@dataclass(frozen=True)
class ViaField:
    """Metal that raises a layer's through conductivity by the rule of mixtures."""

    fill: float
    conductivity: float
    size: tuple[float, float] | None = None  # by default each chip's footprint
    centre: tuple[float, float] | None = None  # by default one field under every chip

    def rectangles(self, chips: Chips) -> tuple[Floats, Floats]:
        """Centres and sizes, (M, 2) each."""
        centres = chips.centres if self.centre is None else np.array([self.centre])
        sizes = chips.sizes if self.size is None else np.broadcast_to(self.size, centres.shape)
        return centres, sizes


@dataclass(frozen=True)
class Layer:
    """One layer of a plate, which may conduct differently along it and through it.

    Args:
        thickness: In metres.
        in_plane: The thermal conductivity along the layer, in W/(m K).
        through: The thermal conductivity through the layer, in W/(m K).
        heat_capacity: Per volume, in J/(m³ K). Only transients use it.
        vias: Fields of vias, which raise `through` where they lie.

    Example:
        >>> laminate = bw.Layer(0.0016, in_plane=20.0, through=0.4)
        >>> laminate.thickness / laminate.through  # m² K/W
        0.004
    """

    thickness: float
    in_plane: float
    through: float
    heat_capacity: float = 2e6
    vias: tuple[ViaField, ...] = ()


@dataclass(frozen=True)
class Edge:
    """Insulated by default. An infinite `heat_transfer` holds the edge at its temperature."""

    heat_transfer: float = 0.0
    temperature: float | None = None  # by default the ambient


@dataclass(frozen=True)
class Plate:
    """A board or the base of a heatsink: a stack of layers, centred on the origin.

    Args:
        name: What results call the plate.
        size: The width and the height, in metres.
        layers: In order from the chips to the far face.
        heat_transfer: The coefficient from the far face to the ambient, in W/(m² K).
        chip_side_heat_transfer: The same for the face that carries the chips.
        edges: The cooling of the left, right, bottom and top edge. They are insulated by default.
        junction_resistance: From each junction to this side of its package, in K/W.
        interface_resistance: From the package to the plate, in m² K/W.

    Example:
        >>> copper = bw.Layer(0.003, in_plane=390.0, through=390.0)
        >>> base = bw.Plate("base", (0.04, 0.04), (copper,), heat_transfer=1000.0)
        >>> round(base.sheet_conductance, 2)
        1.17
    """

    name: str
    size: tuple[float, float]
    layers: tuple[Layer, ...]
    heat_transfer: float = 0.0
    chip_side_heat_transfer: float = 0.0
    edges: tuple[Edge, ...] = (Edge(),) * 4
    junction_resistance: float = 0.0
    interface_resistance: float = 0.0

    @property
    def sheet_conductance(self) -> float:
        """Σ k t: how well the plate spreads heat, in W/K."""
        return sum(layer.in_plane * layer.thickness for layer in self.layers)

    @property
    def is_cooled(self) -> bool:
        """Whether heat can leave through a face or an edge."""
        faces = self.heat_transfer, self.chip_side_heat_transfer
        return any(faces) or any(edge.heat_transfer for edge in self.edges)

    @property
    def least_heat_transfer(self) -> float:
        """A negligible leak in W/(m² K), which lets an uncooled plate be solved alone."""
        return 0.0 if self.is_cooled else 1e-5 * self.sheet_conductance / math.prod(self.size)

    def mounting_resistances(self, chips: Chips) -> Floats:
        """The resistance from each junction to the plate's face, in K/W."""
        return self.junction_resistance + self.interface_resistance / chips.areas

    def with_cooling(self, factor: float) -> Self:
        """The plate with every heat transfer coefficient multiplied by `factor`."""
        far, near = factor * self.heat_transfer, factor * self.chip_side_heat_transfer
        edges = tuple(replace(e, heat_transfer=factor * e.heat_transfer) for e in self.edges)
        return replace(self, heat_transfer=far, chip_side_heat_transfer=near, edges=edges)


@dataclass(frozen=True, eq=False)
class Assembly:
    """Chips and the plates that cool them. The plates exchange heat only through the chips.

    Args:
        plates: The first is the main cooler. A second may be the board.
        chips: The heat sources. Each touches every plate.
        ambient: The temperature of the surroundings, in °C.

    Example:
        >>> copper = bw.Layer(0.003, in_plane=390.0, through=390.0)
        >>> base = bw.Plate("base", (0.04, 0.04), (copper,), heat_transfer=1000.0)
        >>> assembly = bw.Assembly((base,), bw.Chips.at([(0.0, 0.0)], 0.01, 8.0), ambient=40.0)
        >>> assembly.with_power(0.5).chips.powers.tolist()
        [4.0]
    """

    plates: tuple[Plate, ...]
    chips: Chips = field(default_factory=lambda: Chips.at([], 0, 0))
    ambient: float = 25.0

    @property
    def rests_at_ambient(self) -> bool:
        """Whether all is at the ambient with the power off: no edge has another temperature."""
        edges = (edge for plate in self.plates for edge in plate.edges)
        return all(edge.temperature in (None, self.ambient) for edge in edges)

    def with_power(self, factor: float) -> Self:
        """The assembly with the heat of every chip multiplied by `factor`."""
        return replace(self, chips=replace(self.chips, powers=factor * self.chips.powers))

    def with_heat_transfer(self, coefficient: float) -> Self:
        """The assembly with this coefficient, in W/(m² K), on the main cooler's far face."""
        main, *others = self.plates
        return replace(self, plates=(replace(main, heat_transfer=coefficient), *others))


@dataclass(frozen=True)
class Corner:
    """A condition of operation in which the chips must stay within their limits.

    Args:
        name: What results call the corner.
        ambient: The air's temperature in °C; by default the nominal one.
        power: A factor on the heat of every chip.
        cooling: A factor on every heat transfer coefficient.

    Example:
        >>> bw.Corner("hot day", ambient=55.0).power
        1.0
    """

    name: str = "nominal"
    ambient: float | None = None
    power: float = 1.0
    cooling: float = 1.0

    def applied_to(self, assembly: Assembly) -> Assembly:
        plates = tuple(plate.with_cooling(self.cooling) for plate in assembly.plates)
        ambient = assembly.ambient if self.ambient is None else self.ambient
        return replace(assembly.with_power(self.power), plates=plates, ambient=ambient)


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
            f"thermal.{plates[0].name}.heat_transfer: the heat has no path out, as every face and "
            "edge is insulated. Give one above 0, or hold one of the `edges` at a temperature."
        )


def _check_apart(chips: Chips) -> None:
    tree = KDTree(chips.centres)
    first, second = tree.query_pairs(chips.sizes.max(initial=0), np.inf, output_type="ndarray").T
    touching = (chips.sizes[first] + chips.sizes[second]) / 2
    depths = (touching - np.abs(chips.centres[first] - chips.centres[second])).min(axis=1)
    if (depths > _TOUCHING).any():
        worst = depths.argmax()
        raise InputError(
            f"thermal.chips: {_describe(chips, first[worst])} overlaps "
            f"{_describe(chips, second[worst])} by {1e3 * depths[worst]:.3g} mm. "
            "Move them apart, or give a smaller `size`."
        )


def _check_on_plate(chips: Chips, plate: Plate) -> None:
    extents = np.abs(chips.centres) + chips.sizes / 2
    overhangs = (extents - np.array(plate.size) / 2).max(axis=1)
    if (overhangs > _TOUCHING).any():
        worst, needed = overhangs.argmax(), np.ceil(2e4 * extents.max(axis=0) - 1e-6) / 10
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
