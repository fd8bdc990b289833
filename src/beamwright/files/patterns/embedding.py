"""Imported ports as one array: at one frequency, for unit power, each about its own element."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import IdenticalElements, position_phases
from beamwright.arrays.quantities import Complexes, Floats, total_power
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns, SampledField
from beamwright.errors import InputError
from beamwright.files.patterns.far_field import FarField, PatternSet, Port

SOURCE = "imported"
_FREQUENCY_TOLERANCE = 0.005


@dataclass(frozen=True, eq=False)
class PortFields:
    """Values (θ, φ, P, N) on one grid, and the frequency that the files give for them."""

    grid: AngularGrid
    values: Complexes
    frequency: float | None
    accepted: Floats  # over each port's incident power; NaN where its file does not say

    def moved(self, offsets: Floats, frequency: float) -> "PortFields":
        """Each port's field as if its radiator were moved by its row of `offsets`."""
        phases = position_phases(self.grid.directions(), offsets, frequency)
        return replace(self, values=self.values * phases[..., None, :])

    def embedded(self, layout: Layout, frequency: float) -> EmbeddedPatterns:
        """From fields that are referred to their own elements."""
        values = self.moved(layout.positions, frequency).values
        return EmbeddedPatterns(layout, frequency, self.grid, values, SOURCE)

    @property
    def efficiencies(self) -> Floats:
        power = total_power(np.moveaxis(self.values, 2, -1))
        return np.tensordot(self.grid.solid_angles(), power, axes=2) / (4 * np.pi)

    @property
    def likeness(self) -> float:
        """The mean correlation of successive ports: near 1 once the position phase is out."""
        products = np.sum(self.values[..., 1:] * self.values[..., :-1].conj(), axis=2)
        overlaps = np.tensordot(self.grid.solid_angles(), products, axes=2) / (4 * np.pi)
        power = self.efficiencies
        return float(np.mean(np.abs(overlaps) / np.sqrt(power[1:] * power[:-1])))

    def mean_element(self, rotations: Floats) -> SampledField:
        """The mean of the ports that are rotated like the first, with that rotation taken out."""
        alike = self.values[..., np.isclose(rotations, rotations[0])]
        # A reversed feed or a longer line must not cancel its neighbours.
        offsets = np.angle(np.tensordot(alike[..., 0].conj(), alike, axes=3))
        mean = alike @ np.exp(-1j * offsets) / alike.shape[-1]
        element = SampledField(self.grid, mean, f"{SOURCE}, mean element")
        if rotations[0] == 0:
            return element
        back = IdenticalElements(Layout.at([(0, 0)], -rotations[0]), 1.0, element)
        values = back.element_fields(self.grid.directions().reshape(-1, 3))
        return SampledField(self.grid, values.reshape(mean.shape), element.source)


def port_fields(patterns: PatternSet, frequency: float, incident_power: float | None) -> PortFields:
    """With the phase as the files have it."""
    ports, first = patterns.ports, patterns.ports[0]
    fields = [_usable_field(port, frequency) for port in ports]
    for port, field in zip(ports, fields, strict=True):
        if port.normalization != first.normalization or not _same_grid(field, fields[0]):
            raise InputError(
                f"{port.path}: its grid or its quantity differs from that of {first.path.name}. "
                "Export all ports with the same settings."
            )
    values = np.stack([field.values for field in fields], axis=-1)
    values *= _scales(ports, fields, incident_power)
    accepted = np.array([field.accepted for field in fields], float)
    return PortFields(fields[0].grid, values, fields[0].frequency, accepted)


def _usable_field(port: Port, frequency: float) -> FarField:
    stated = [field.frequency for field in port.fields if field.frequency]
    if stated:
        field = min(port.fields, key=lambda field: abs((field.frequency or 0) - frequency))
        if min(abs(held / frequency - 1) for held in stated) > _FREQUENCY_TOLERANCE:
            held = ", ".join(f"{value / 1e9:g}" for value in stated[:12])
            raise InputError(
                f"{port.path}: no pattern at {frequency / 1e9:g} GHz; it holds {held} GHz. "
                "Export that frequency, or change `frequency` and `band`."
            )
    elif len(port.fields) == 1:
        field = port.fields[0]
    else:
        raise InputError(
            f"{port.path}: it holds {len(port.fields)} patterns and does not say at which "
            "frequencies. Export one frequency."
        )
    if field.shortfall:
        raise InputError(
            f"{port.path}: the pattern covers only part of the front half of the sphere: "
            f"{field.shortfall}. Export θ from 0° to at least 90°, and φ all the way round."
        )
    return field


def _same_grid(first: FarField, second: FarField) -> bool:
    if first.values.shape != second.values.shape:
        return False
    return np.allclose(first.theta, second.theta) and np.allclose(first.phi, second.phi)


def _scales(ports: Sequence[Port], fields: Sequence[FarField], power: float | None) -> Floats:
    if power is not None and not all(port.assumed_power for port in ports):
        raise InputError("element.incident_power: these files need none. Remove the key.")
    if ports[0].normalization == "relative":
        # One factor for all, which keeps the ports' differences and makes the mean one lossless.
        return np.array(np.mean([field.mean_power for field in fields]) ** -0.5)
    return np.sqrt([(port.assumed_power or 1) / power if power else 1.0 for port in ports])
