"""The campaign's imported patterns and S-parameters, matched to its elements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial import KDTree

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Ints, wavelength
from beamwright.arrays.sampled import EmbeddedPatterns, SampledField
from beamwright.arrays.scattering import Scattering
from beamwright.campaign import Campaign
from beamwright.campaign.tables.imported import ImportedTable
from beamwright.errors import InputError
from beamwright.files.patterns.embedding import SOURCE, PortFields, port_fields
from beamwright.files.patterns.far_field import ORIGINS, PatternSet, PhaseOrigin
from beamwright.files.patterns.sets import member_files, read_patterns
from beamwright.files.touchstone import read_touchstone
from beamwright.flows.design import Finding
from beamwright.reports.blocks import Section, Table

_SAME_PLACE = 0.01  # wavelengths
_ALIKE, _UNLIKE = 0.7, 0.45  # correlations between the patterns of successive ports
_MAX_EFFICIENCY = 1.1
_POWER_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Imported:
    """One pattern that serves every element, or one for each port of an array."""

    campaign: Campaign
    table: ImportedTable
    patterns: PatternSet

    @classmethod
    def of(cls, campaign: Campaign) -> "Imported | None":
        if not isinstance(table := campaign.element, ImportedTable):
            return None
        stamps = tuple(_stamp(path) for path in member_files(table.patterns))
        return cls(campaign, table, _read_once(table.patterns, stamps))

    @property
    def phase_origin(self) -> PhaseOrigin:
        return self.table.phase_origin or self.patterns.phase_origin

    @cached_property
    def layout(self) -> Layout | None:
        """Where the ports were, in their order; None for a single pattern."""
        count, array = len(self.patterns.ports), self.campaign.array
        if count == 1:
            return None
        own = self.table.positions.read() if self.table.positions else self.patterns.layout
        layout = own or (array.given_layout() if array else None)
        if layout is None:
            raise InputError(
                f"element.positions: the {count} patterns do not say where their elements were. "
                "Give a file of their positions, in the order of the ports."
            )
        if len(layout) != count:
            raise InputError(
                f"element.patterns: there are {count} patterns for {len(layout)} elements. "
                "Give one for each element, or a single one for all."
            )
        return layout

    def ports_of(self, layout: Layout) -> Ints | None:
        """The port of each element, if `layout` is the imported array in any order and place."""
        if self.layout is None or len(layout) != len(self.layout):
            return None
        ours, theirs = (at.positions - at.positions.mean(axis=0) for at in (self.layout, layout))
        distances, ports = KDTree(ours).query(theirs)
        near = distances.max() <= _SAME_PLACE * wavelength(self.campaign.centre_frequency)
        return ports if near and len(set(ports)) == len(ports) else None

    def embedded(self, layout: Layout, frequency: float) -> EmbeddedPatterns | None:
        if (ports := self.ports_of(layout)) is None:
            return None
        fields = self._own_fields(frequency, self.phase_origin)
        return replace(fields, values=fields.values[..., ports]).embedded(layout, frequency)

    def element(self, frequency: float) -> SampledField:
        fields = self._own_fields(frequency, self.phase_origin)
        if self.layout is None:
            return SampledField(fields.grid, fields.values[..., 0], SOURCE)
        return fields.mean_element(self.layout.rotations)

    def scattering(self, layout: Layout | None) -> Scattering | None:
        """In the order of `layout`, with the campaign's frequencies among the file's."""
        if (sweep := self._sweep) is None:
            return None
        path, wanted = self.table.touchstone, self.campaign.frequencies
        count, (low, high) = sweep.matrices.shape[-1], sweep.frequencies[[0, -1]]
        if (array := self.layout or layout) and count != len(array):
            raise InputError(
                f"element.touchstone: {path} has {count} ports for {len(array)} elements. "
                "Export the S-parameters of the whole array."
            )
        if wanted[0] < low * (1 - 1e-6) or wanted[-1] > high * (1 + 1e-6):
            raise InputError(
                f"element.touchstone: {path} covers {low / 1e9:g} to {high / 1e9:g} GHz, which "
                "does not hold `frequency` and `band`. Export a wider sweep."
            )
        absent = [f for f in wanted if not np.isclose(f, sweep.frequencies, rtol=1e-6).any()]
        if absent:
            frequencies = np.union1d(sweep.frequencies, absent)
            matrices = make_interp_spline(sweep.frequencies, sweep.matrices, k=1)(frequencies)
            sweep = replace(sweep, frequencies=frequencies, matrices=matrices)
        ports = self.ports_of(layout) if layout else None
        if ports is None:
            return sweep
        return replace(sweep, matrices=sweep.matrices[:, ports][:, :, ports])

    @cached_property
    def _sweep(self) -> Scattering | None:
        return read_touchstone(self.table.touchstone) if self.table.touchstone else None

    def finding(self) -> Finding:
        """How the files were read. Making it checks them at the design frequency."""
        fields = self._own_fields(self.campaign.centre_frequency, self.phase_origin)
        port, efficiency = self.patterns.ports[0], float(fields.efficiencies.mean())
        port = replace(port, assumed_power=self.table.incident_power or port.assumed_power)
        summary = {
            "format": self.patterns.format,
            "ports": len(self.patterns.ports),
            "phase_origin": self.phase_origin,
            "normalization": port.normalization,
            "incident_power_w": port.assumed_power,
            "mean_efficiency": efficiency,
            "source": SOURCE,
        }
        rows = [
            ("Format", self.patterns.format),
            ("Ports", len(self.patterns.ports)),
            ("Phase origin", ORIGINS[self.phase_origin]),
            ("Levels", port.levels),
            ("Radiated over incident power, mean", efficiency),
        ]
        section = Section("Imported patterns", [Table("As read", ["Property", "Value"], rows)])
        return Finding("imported", summary, [section], warnings=[*self._doubts(fields)])

    def _doubts(self, fields: PortFields) -> Iterator[str]:
        port = self.patterns.ports[0]
        if port.normalization != "realized gain":
            yield (
                f"The imported patterns give {port.levels}, so the gains here leave out "
                "mismatch and may leave out loss. Export realized gain to include them."
            )
        elif (efficiency := fields.efficiencies.max()) > _MAX_EFFICIENCY:
            yield (
                f"An imported pattern radiates {efficiency:.3g} times its incident power, so the "
                "gains here are too high. Check the excitation, and element.incident_power."
            )
        yield from self._power_balance(fields)
        if not port.fields[0].frequency and self.campaign.band:
            yield "The imported patterns state no frequency, and are used across the whole band."
        if self.layout and (likeness := fields.likeness) < _UNLIKE:
            self._refuse_wrong_origin()
            if not self.layout.rotations.any():
                yield (
                    f"Successive imported patterns are unlike (correlation {likeness:.2f}). Unless "
                    "the elements differ, check the ports' order, positions and phase origin."
                )

    def _power_balance(self, fields: PortFields) -> Iterator[str]:
        """Port i accepts 1 − Σⱼ|Sⱼᵢ|² of its incident power, and can radiate no more."""
        if self.layout is None or (sweep := self.scattering(None)) is None:
            return
        accepted = 1 - np.sum(np.abs(sweep.at(self.campaign.centre_frequency)) ** 2, axis=0)
        misses = np.nan_to_num(np.abs(fields.accepted - accepted))
        if self.patterns.ports[0].normalization == "realized gain":
            misses = np.maximum(misses, fields.efficiencies - accepted)
        if misses.max() > _POWER_TOLERANCE:
            yield (
                f"The power balance of port {np.argmax(misses) + 1} differs from the Touchstone "
                f"file's by {misses.max():.0%} of its incident power. Check that both come from "
                "one model, with the ports in one order."
            )

    def _refuse_wrong_origin(self) -> None:
        """With the wrong origin every beam points elsewhere, and nothing else would show it."""
        other: PhaseOrigin = "array" if self.phase_origin == "element" else "element"
        fields = self._own_fields(self.campaign.centre_frequency, other)
        if self.table.phase_origin is None and fields.likeness > _ALIKE:
            raise InputError(
                f"element.phase_origin: {self.patterns.format} patterns are usually referred to "
                f"{ORIGINS[self.phase_origin]}, but these look referred to {ORIGINS[other]}. "
                f'Set phase_origin = "{other}", or "{self.phase_origin}" if you are sure.'
            )

    def _own_fields(self, frequency: float, origin: PhaseOrigin) -> PortFields:
        fields = port_fields(self.patterns, frequency, self.table.incident_power)
        if self.layout is None or origin == "element":
            return fields
        offsets = np.array([port.origin for port in self.patterns.ports]) - self.layout.positions
        return fields.moved(offsets, fields.frequency or self.campaign.centre_frequency)


def _stamp(path: Path) -> tuple[Path, int, int] | None:
    return (path, path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None


@lru_cache(maxsize=1)
def _read_once(source: Path, stamps: object) -> PatternSet:
    """Every stage asks for the patterns; `stamps` tells when the files have changed."""
    return read_patterns(source)
