"""An array of patches on its board, drawn on a mesh: the scenes to run, and their port waves."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.quantities import Complexes, Floats, wavelength, wavenumber
from beamwright.arrays.sampled import resolving_step
from beamwright.elements.patch import PatchGeometry, check_choice, check_scale
from beamwright.em.openems import mesh, raster, scene as scenes
from beamwright.em.openems.coax_feed import CoaxFeed
from beamwright.em.openems.drawing import Drawing, draw
from beamwright.em.openems.feed import Feed
from beamwright.em.openems.mesh import Domain, stretch_to, surround
from beamwright.em.openems.scene import Medium, Point, Prism, Recording, Scene, as_corners
from beamwright.em.solver import Board
from beamwright.errors import InputError

_PULSE_WIDTH = 0.6  # of the centre frequency, to each side
_LEAST_DECAY, _LEAST_DECAY_IN_CAVITY = 8, 26  # periods; a shaped patch has modes of higher Q


@dataclass(frozen=True, eq=False)
class MeshedBoard:
    """Each element's centre is snapped to a node, so that all are drawn exactly alike.

    `layout` has one row for each element. Waves have one column for each row of `ports`.
    """

    patch: PatchGeometry
    layout: Layout
    bounds: Floats  # the lower and the upper corner, shape (2, 2)
    frequency: float
    quality: mesh.Quality = "standard"
    band: tuple[float, ...] = ()  # further frequencies whose patterns are wanted
    pitch: tuple[float, float] | None = None  # of a lattice, for the mesh to divide if it can

    @classmethod
    def of(cls, board: Board, quality: mesh.Quality) -> Self:
        if board.patch is None or board.bounds is None:
            raise InputError("openEMS needs the board's `patch` and `bounds`. Give both.")
        check_choice("mesh quality", quality, tuple(mesh.QUALITIES))
        sizes = board.layout.elements, np.asarray(board.bounds), board.frequency
        return cls(board.patch, *sizes, quality, board.band, board.pitch)

    @property
    def frequencies(self) -> Floats:
        return np.unique([self.frequency, *self.band])

    @property
    def ports(self) -> Layout:
        return self.layout.with_ports(len(self.patch.feeds))

    @cached_property
    def cell(self) -> mesh.Cell:
        check_scale(self.patch.size.max(), self.patch.substrate, self.frequency)
        rotations = self.layout.rotations
        return mesh.choose_cell(self.patch, self.frequency, self.quality, rotations, self.pitch)

    @property
    def source(self) -> str:
        cells = wavelength(self.frequency) / max(self.cell.plan)
        return f"openEMS, {self.quality} mesh (λ/{cells:.0f})"

    @property
    def cells(self) -> int:
        return math.prod(map(len, self._domain.lines))

    @property
    def is_staircased(self) -> bool:
        return not all(drawing.is_exact for drawing in self._drawings)

    @cached_property
    def snapped(self) -> Layout:
        """Where the elements are in the simulation."""
        xy = self._origin + self._centres * self.cell.plan
        return replace(self.layout, positions=np.pad(xy, [(0, 0), (0, 1)]))

    def snap_correction(self, directions: Floats, frequency: float) -> Complexes:
        """The phases (..., ports) that move each simulated pattern back to its element's place."""
        shifts = (self.layout.positions - self.snapped.positions).repeat(len(self.patch.feeds), 0)
        return position_phases(directions, shifts, frequency)

    def scene(self, incident: Complexes) -> Scene:
        """The run in which the probes receive waves proportional to `incident` at `frequency`."""
        ports, step = self._undriven.ports, self._undriven.timestep
        drives = incident * [feed.drive(self.frequency, step) for _, feed in self._feeds]
        drives = np.round(drives / drives[np.argmax(np.abs(drives).round(9))], 7) + 0.0
        pairs = zip(ports, drives.tolist(), strict=True)
        driven = tuple(replace(port, drive=(drive.real, drive.imag)) for port, drive in pairs)
        return replace(self._undriven, ports=driven)

    def waves(self, recording: Recording, frequencies: Floats) -> tuple[Complexes, Complexes]:
        """The incident and the outgoing waves at the probes, each (frequencies, ports)."""
        voltages = scenes.spectrum(recording.times, recording.voltages, frequencies)
        currents = scenes.spectrum(recording.current_times, recording.currents, frequencies)
        feeds = enumerate(feed for _, feed in self._feeds)
        waves = [feed.waves(voltages[:, n], currents[:, n], frequencies) for n, feed in feeds]
        incident, outgoing = np.transpose(waves, (1, 2, 0))
        return incident, outgoing

    def check_flat(self) -> None:
        if not self.layout.is_planar or abs(self.layout.positions[0, 2]) > 1e-9:
            raise InputError(
                "array: openEMS simulates flat boards at z = 0 only. For a conformal array, import "
                "its patterns or remove [fullwave]."
            )

    @cached_property
    def _origin(self) -> Floats:
        """The mesh passes through the origin or, on a lattice, through its elements."""
        if self.pitch is None or self.patch.shape == "rectangle":
            return np.zeros(2)
        central = int(np.argmin(np.linalg.norm(self.layout.xy, axis=1)))
        # Its mesh is moved to meet a coaxial line, so that the element need not be.
        shift = self._drawings[central].centre * self.cell.plan if self.patch.coax else 0
        return self.layout.xy[central] - shift

    @cached_property
    def _centres(self) -> Floats:
        """In cells from `_origin`."""
        offsets = np.array([drawing.centre for drawing in self._drawings])
        cells = (self.layout.xy - self._origin) / self.cell.plan - offsets
        return np.round(cells.round(6)) + offsets + 0.0

    @cached_property
    def _drawings(self) -> list[Drawing]:
        rotations, owner = np.unique(self.layout.rotations.round(9), return_inverse=True)
        drawings = [draw(self.patch, r, self.cell, self.frequency, self.pitch) for r in rotations]
        return [drawings[index] for index in owner]

    @property
    def _feeds(self) -> list[tuple[int, Feed | CoaxFeed]]:
        """The element and the feed of each port."""
        return [(n, feed) for n, drawing in enumerate(self._drawings) for feed in drawing.feeds]

    @cached_property
    def _domain(self) -> Domain:
        thickness = self.patch.substrate.thickness
        layers = np.linspace(-thickness, 0, round(thickness / self.cell.z) + 1)
        layers = np.append(-thickness - self._drawings[0].feeds[0].depths[::-1], layers)
        return surround([self._lines(0), self._lines(1), layers], self.cell, self.frequency)

    @cached_property
    def _undriven(self) -> Scene:
        self._check()
        substrate, domain = self.patch.substrate, self._domain
        low, high = domain.board
        permittivity = substrate.permittivity / FREE_SPACE_IMPEDANCE
        conductivity = wavenumber(self.frequency) * permittivity * substrate.loss_tangent
        floor = (low[0], low[1], -substrate.thickness)
        dielectric = Medium(floor, high, substrate.permittivity, float(conductivity))
        metal, cavities = self._prisms(low, high)
        coaxial = [feed for _, feed in self._feeds if isinstance(feed, CoaxFeed)]
        slowness = min((feed.slowness(substrate.permittivity) for feed in coaxial), default=1.0)
        timestep = self.cell.timestep(self.frequency, slowness)
        radius = np.linalg.norm(np.abs([low, high]).max(axis=0))
        scene = Scene(
            lines=domain.lines,
            absorber=domain.absorber,
            dielectric=dielectric,
            metal=metal,
            cavities=cavities,
            ports=tuple(self._port(n, feed, dielectric) for n, feed in self._feeds),
            surface=domain.surface,
            pulse=(self.frequency, _PULSE_WIDTH * self.frequency),
            frequencies=tuple(self.frequencies.tolist()),
            angular_step=resolving_step(float(radius) / wavelength(self.frequencies[-1])),
            timestep=timestep,
            steps=round(self._periods() / self.frequency / timestep),
        )
        if not any(drawing.fillings for drawing in self._drawings):
            return scene
        if not np.ptp(self.layout.rotations):
            centres, fillings = as_corners(self.snapped.xy), self._drawings[0].fillings
            return scenes.ConformalScene(**vars(scene), centres=centres, fillings=fillings)
        # Rotated copies are cut differently, so each filling is given at its own place.
        fillings = tuple(
            replace(one, prism=replace(one.prism, corners=as_corners(centre + one.prism.corners)))
            for centre, drawing in zip(self.snapped.xy, self._drawings, strict=True)
            for one in drawing.fillings
        )
        return scenes.ConformalScene(**vars(scene), centres=((0.0, 0.0),), fillings=fillings)

    def _periods(self) -> float:
        """The pulse, its way across the board, and the decay of the patches' resonance."""
        pulse = 9 / (np.pi * _PULSE_WIDTH)
        crossing = np.ptp(self.bounds, axis=0).max() / wavelength(self.frequency)
        least = _LEAST_DECAY_IN_CAVITY if self.patch.cavity_radius else _LEAST_DECAY
        return float(pulse + crossing + max(0.9 * self.patch.quality_factor(self.frequency), least))

    def _lines(self, axis: int) -> Floats:
        covered = [one.metal if one.opening is None else one.opening for one in self._drawings]
        occupied = np.concatenate(list(map(np.add, self._centres, covered)))[:, axis]
        nodes = np.arange(occupied.min() - 2, occupied.max() + 2.5)
        core = self._origin[axis] + nodes * self.cell.plan[axis]
        extension = self.cell.edge_extension[axis]
        edges = (self.bounds[0, axis] + extension, self.bounds[1, axis] - extension)
        return stretch_to(core, edges)

    def _port(
        self, element: int, feed: Feed | CoaxFeed, dielectric: Medium
    ) -> scenes.Port | scenes.CoaxPort:
        if isinstance(feed, CoaxFeed):
            return feed.port(self.snapped.xy[element], dielectric)
        node = self._centres[element] + feed.node
        return feed.port(self._origin + node * self.cell.plan, self.frequency)

    def _prisms(self, low: Point, high: Point) -> tuple[tuple[Prism, ...], tuple[Prism, ...]]:
        """The ground and the patches; and the cavities, which turn the ground into a block."""
        pad = 0.1 * self.cell.plan
        (left, front), (right, back) = np.array(low[:2]) - pad, np.array(high[:2]) + pad
        floor = -self.patch.substrate.thickness
        ground = as_corners(np.array([[left, front], [right, front], [right, back], [left, back]]))
        metal, cavities = [Prism(ground, floor, floor)], []
        if self.patch.cavity_radius:
            metal.append(Prism(ground, low[2], 0.1 * self.cell.z))
        for centre, drawing in zip(self.snapped.xy, self._drawings, strict=True):
            for corners in raster.polygons(drawing.metal, raster.EDGES_BETWEEN):
                metal.append(Prism(as_corners(centre + corners * self.cell.plan), 0.0, 0.0))
            if drawing.opening is not None:
                for corners in raster.polygons(drawing.opening, raster.CELLS_ABOUT):
                    opening = as_corners(centre + corners * self.cell.plan)
                    cavities.append(Prism(opening, floor, 0.2 * self.cell.z))
        return tuple(metal), tuple(cavities)

    def _check(self) -> None:
        layout = self.layout
        # Patches that are apart in the layout can meet once they are snapped.
        nodes = np.concatenate([at + self._drawings[n].metal for n, at in enumerate(self._centres)])
        self.check_flat()
        if (np.clip(layout.xy, *self.bounds) != layout.xy).any():
            cause = "An element lies off the board. Make the board larger"
        elif len(np.unique(nodes.round(3), axis=0)) < len(nodes):
            cause = f"Two patches touch on the {self.quality} mesh. Part them, or refine the mesh"
        else:
            return
        raise InputError(f"{cause}.")


def bounds_around(layout: Layout, margin: float) -> Floats:
    """A board that reaches `margin` beyond the outermost centres."""
    return np.array([layout.xy.min(axis=0) - margin, layout.xy.max(axis=0) + margin])
