"""What heat flows through: layered plates, and the chips between them. SI units and °C."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from beamwright.arrays.quantities import Floats

EDGE_NAMES = ("left", "right", "bottom", "top")


@dataclass(frozen=True, eq=False)
class Chips:
    """Rectangles whose heat crosses the footprint evenly. The case is the footprint's mean."""

    centres: Floats  # (N, 2)
    sizes: Floats  # (N, 2)
    powers: Floats  # (N,)
    heat_capacity: float = 0.0  # J/K at each junction

    @classmethod
    def at(cls, centres: ArrayLike, sizes: ArrayLike, powers: ArrayLike) -> Self:
        """`sizes` and `powers` may be one value for all."""
        points = np.array(centres, float).reshape(-1, 2)
        return cls(
            points,
            np.broadcast_to(np.asarray(sizes, float), points.shape).copy(),
            np.broadcast_to(np.asarray(powers, float), len(points)).copy(),
        )

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def areas(self) -> Floats:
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
    thickness: float
    in_plane: float  # W/m/K
    through: float
    heat_capacity: float = 2e6  # J/m³/K
    vias: tuple[ViaField, ...] = ()


@dataclass(frozen=True)
class Edge:
    """Insulated by default. An infinite `heat_transfer` holds the edge at its temperature."""

    heat_transfer: float = 0.0
    temperature: float | None = None  # by default the ambient


@dataclass(frozen=True)
class Plate:
    """A board or a heatsink's base, centred on the origin. Layers run away from the chips."""

    name: str
    size: tuple[float, float]
    layers: tuple[Layer, ...]
    heat_transfer: float = 0.0  # from the far face
    chip_side_heat_transfer: float = 0.0
    edges: tuple[Edge, ...] = (Edge(),) * 4  # in the order of EDGE_NAMES
    junction_resistance: float = 0.0  # K/W, from each junction to its side of the package
    interface_resistance: float = 0.0  # m²K/W, from there to this plate

    @property
    def sheet_conductance(self) -> float:
        """Σ k t: how well the plate spreads heat, in W/K."""
        return sum(layer.in_plane * layer.thickness for layer in self.layers)

    @property
    def is_cooled(self) -> bool:
        faces = self.heat_transfer, self.chip_side_heat_transfer
        return any(faces) or any(edge.heat_transfer for edge in self.edges)

    @property
    def least_heat_transfer(self) -> float:
        """A negligible leak, which lets a model of this plate alone be solved if it is uncooled."""
        return 0.0 if self.is_cooled else 1e-5 * self.sheet_conductance / math.prod(self.size)

    def mounting_resistances(self, chips: Chips) -> Floats:
        """From each junction to the plate's face."""
        return self.junction_resistance + self.interface_resistance / chips.areas

    def with_cooling(self, factor: float) -> Self:
        """The plate with every heat transfer coefficient multiplied by `factor`."""
        return replace(
            self,
            heat_transfer=factor * self.heat_transfer,
            chip_side_heat_transfer=factor * self.chip_side_heat_transfer,
            edges=tuple(replace(e, heat_transfer=factor * e.heat_transfer) for e in self.edges),
        )


@dataclass(frozen=True, eq=False)
class Assembly:
    """Plates that exchange heat only through the chips. The first is the main cooler."""

    plates: tuple[Plate, ...]
    chips: Chips = field(default_factory=lambda: Chips.at([], 0, 0))
    ambient: float = 25.0

    @property
    def rests_at_ambient(self) -> bool:
        """With the power off. A wall at another temperature makes this false."""
        edges = (edge for plate in self.plates for edge in plate.edges)
        return all(edge.temperature in (None, self.ambient) for edge in edges)

    def with_power(self, factor: float) -> Self:
        return replace(self, chips=replace(self.chips, powers=factor * self.chips.powers))

    def with_heat_transfer(self, coefficient: float) -> Self:
        """The assembly with another coefficient on the far face of the main cooler."""
        main, *others = self.plates
        return replace(self, plates=(replace(main, heat_transfer=coefficient), *others))


@dataclass(frozen=True)
class Corner:
    """A condition of operation: an ambient, and factors on the power and on the cooling."""

    name: str = "nominal"
    ambient: float | None = None
    power: float = 1.0
    cooling: float = 1.0

    def applied_to(self, assembly: Assembly) -> Assembly:
        return replace(
            assembly.with_power(self.power),
            plates=tuple(plate.with_cooling(self.cooling) for plate in assembly.plates),
            ambient=assembly.ambient if self.ambient is None else self.ambient,
        )
