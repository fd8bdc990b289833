"""The real probe, as a lumped port on the nearest mesh node.

The port sits up to half a cell from the probe and is as thin as the mesh makes it. By the cavity
model, a probe's impedance is jX + V²(position)·Z(f), so the two differ by an ideal transformer
and a series reactance. The port is loaded with what the reference impedance looks like through
those, and its voltage and current are taken back through them. Every mesh then sees one antenna.
"""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.constants import FREE_SPACE_IMPEDANCE, REFERENCE_IMPEDANCE, SPEED_OF_LIGHT
from beamwright.arrays.quantities import Complexes, Floats, wavenumber
from beamwright.elements.patch import PatchGeometry, Substrate, rotate
from beamwright.em.openems.mesh import Cell
from beamwright.em.openems.scene import Port
from beamwright.errors import InputError


@dataclass(frozen=True)
class Feed:
    node: tuple[float, float]  # in cells from the element's centre
    turns: float  # the mode's voltage at the node, over that at the probe
    probe_inductance: float
    port_inductance: float
    cell_capacitance: float  # of the substrate that the port displaces

    def termination(self, frequency: float) -> complex:
        """The admittance on the port that stands for the reference impedance on the probe."""
        omega = 2 * np.pi * frequency
        resistance = self.turns**2 * REFERENCE_IMPEDANCE
        reactance = omega * (self.turns**2 * self.probe_inductance - self.port_inductance)
        # openEMS 0.0.35 has no lumped inductor.
        return 1 / complex(resistance, min(reactance, 0.0))

    @property
    def depths(self) -> Floats:
        """Of the mesh lines that it needs below the ground."""
        return np.zeros(0)

    def port(self, position: Floats, frequency: float) -> Port:
        load = self.termination(frequency)
        capacitance = self.cell_capacitance + load.imag / (2 * np.pi * frequency)
        x, y = position.tolist()
        return Port(x, y, float(1 / load.real), float(capacitance))

    def drive(self, frequency: float, timestep: float) -> complex:
        """The source's strength for a given incident wave. It is a current beside the load."""
        port = self.port(np.zeros(2), frequency)
        current = self.turns * self.termination(frequency)
        return current / (port.capacitance / timestep + 0.5 / port.resistance)

    def waves(
        self, voltage: Complexes, current: Complexes, frequencies: Floats
    ) -> tuple[Complexes, Complexes]:
        """The incident and the outgoing power wave at the probe."""
        jw = 2j * np.pi * frequencies
        current = current + jw * self.cell_capacitance * voltage
        probe_current = self.turns * current
        probe_voltage = (voltage - jw * self.port_inductance * current) / self.turns
        probe_voltage = probe_voltage + jw * self.probe_inductance * probe_current
        drop, scale = REFERENCE_IMPEDANCE * probe_current, 2 * np.sqrt(REFERENCE_IMPEDANCE)
        return (probe_voltage + drop) / scale, (probe_voltage - drop) / scale


def place_feed(
    patch: PatchGeometry, port: int, rotation: float, metal: Floats, cell: Cell, frequency: float
) -> Feed:
    """The node of `metal` that best stands for one probe of a patch rotated by `rotation`."""
    probe = patch.feeds[port]
    if patch.mode_voltage(probe) < 1e-3:
        raise InputError("A probe lies at the patch's centre, which has no voltage. Move the feed.")
    points = rotate(metal * cell.plan, -rotation)
    probe_inductance = wire_inductance(patch.pin_diameter / 2, patch.substrate, frequency)
    port_inductance = wire_inductance(cell.wire_radius, patch.substrate, frequency)
    near = np.argsort(np.linalg.norm(points - probe, axis=1).round(12), kind="stable")[:9]
    near = near[points[near] @ probe > 0]
    turns = np.array([patch.mode_voltage(point) for point in points[near]])
    turns /= patch.mode_voltage(probe)
    # The angle about the centre sets the polarization, which no transformer restores.
    swing = np.abs(np.angle((points[near] @ [1, 1j]) / (probe @ [1, 1j])))
    needs_inductor = np.maximum(turns**2 * probe_inductance / port_inductance - 1, 0)
    # Nor does it restore the coupling between the probes of one patch, so those stay near.
    price = 0 if patch.further_feeds else 10
    best = int(np.argmin(np.abs(np.log(turns)) + 4 * swing + price * needs_inductor))
    permittivity = patch.substrate.permittivity / (FREE_SPACE_IMPEDANCE * SPEED_OF_LIGHT)
    capacitance = permittivity * cell.x * cell.y / patch.substrate.thickness
    x, y = map(float, metal[near[best]])
    return Feed((x, y), float(turns[best]), probe_inductance, port_inductance, capacitance)


def wire_inductance(radius: float, substrate: Substrate, frequency: float) -> float:
    """L = μ₀h/2π · (ln(2 / ka) − γ), a wire between parallel plates."""
    ka = wavenumber(frequency) * np.sqrt(substrate.permittivity) * radius
    permeability = FREE_SPACE_IMPEDANCE / SPEED_OF_LIGHT
    logarithm = np.log(2 / ka) - np.euler_gamma
    return float(permeability * substrate.thickness / (2 * np.pi) * logarithm)
