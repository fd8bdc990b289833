"""Imported patterns and S-parameters behind the Solver contract."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial import KDTree

from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import IdenticalElements
from beamwright.arrays.quantities import Floats, Ints, wavelength
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.sampled import SampledField
from beamwright.arrays.scattering import Scattering
from beamwright.em.solver import Board, Solver
from beamwright.errors import InputError
from beamwright.files.patterns.embedding import SOURCE, PortFields, port_fields
from beamwright.files.patterns.far_field import ORIGINS, PatternSet, PhaseOrigin
from beamwright.files.patterns.sets import member_files, read_patterns
from beamwright.files.touchstone import read_touchstone

_SAME_PLACE = 0.01  # wavelengths
_ALIKE, _UNLIKE = 0.7, 0.45  # correlations between the patterns of successive ports
_MAX_EFFICIENCY = 1.1
_POWER_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class ImportedArray(Solver):
    """Patterns from another solver or from measurement, as the element of a `Design`.

    The files hold one pattern that serves every element, or one for each port of an array. Those
    hold while the elements stay where they were; elsewhere their mean stands for all, uncoupled.

    Args:
        path: One pattern file, an HFSS element map, or a glob whose files are the ports.
        frequency: The design frequency in hertz, at which the files are checked.
        touchstone: The file of the S-parameters of the same ports.
        positions: Where the ports were, if the pattern files do not say or are to be overruled.
        phase_origin: Whether each pattern is referred to its own "element" or to the "array".
        incident_power: The power in watts that drove a port, for files in volts.

    Example:
        >>> import pathlib, tempfile
        >>> path = pathlib.Path(tempfile.mkdtemp(), "isotropic.ffd")
        >>> _ = path.write_text("0 180 5\\n0 270 4\\n" + "7.7433 0 0 0\\n" * 20)
        >>> element = bw.ImportedArray(path, 10e9)
        >>> bw.Design(10e9, element, bw.lattice((4, 1), (15e-3, 15e-3))).model.at(10e9).source
        'imported'
    """

    path: Path
    frequency: float
    touchstone: Path | None = None
    positions: Layout | None = None
    phase_origin: PhaseOrigin | None = None
    incident_power: float | None = None

    @cached_property
    def patterns(self) -> PatternSet:
        """The files as they were read."""
        files = filter(Path.is_file, member_files(Path(self.path)))
        stamps = tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in files)
        return _read_once(Path(self.path), stamps)

    @property
    def origin(self) -> PhaseOrigin:
        """The phase origin that was given, or else the usual one of the format."""
        return self.phase_origin or self.patterns.phase_origin

    @property
    def frequencies(self) -> set[float]:
        """The frequencies in hertz at which the files have a pattern for every port."""
        each = ({one.frequency or 0.0 for one in port.fields} for port in self.patterns.ports)
        return set.intersection(*each) - {0.0}

    @cached_property
    def layout(self) -> Layout | None:
        """Where the ports were, in their order; None for a single pattern."""
        count, own = len(self.patterns.ports), self.patterns.layout
        if count == 1:
            return None
        if (layout := self.positions or own) is None:
            raise InputError(
                f"element.positions: the {count} patterns do not say where their elements were. "
                "Give a file of their positions, in the order of the ports."
            )
        if len(ports := layout.with_ports(self._ports_each)) != count:
            raise InputError(
                f"element.patterns: there are {count} patterns for {len(layout)} elements. "
                "Give one for each element, or a single one for all."
            )
        return ports

    def solve(self, board: Board) -> ArrayResponse:
        """The files' patterns and S in the order of the board's elements, if those are theirs."""
        layout, frequencies = board.layout, board.frequencies.tolist()
        order = self.order_of(layout)
        sweep = self._scattering(board.frequencies)
        if sweep and order is not None:
            sweep = replace(sweep, matrices=sweep.matrices[:, order][:, :, order])
        if order is None and self._ports_each > 1:
            raise InputError("array: elements with several imported ports must stay in place.")
        if self.layout is None or order is None:
            alike = (IdenticalElements(layout, f, self.pattern(f)) for f in frequencies)
            return ArrayResponse(tuple(alike), None if order is None else sweep)
        ports = layout.with_ports(self._ports_each)
        fields = {f: self._own_fields(f, self.origin) for f in frequencies}
        ordered = {f: replace(at, values=at.values[..., order]) for f, at in fields.items()}
        return ArrayResponse(tuple(at.embedded(ports, f) for f, at in ordered.items()), sweep)

    def order_of(self, layout: Layout) -> Ints | None:
        """The files' port for each port of `layout`, if it is their array in any order."""
        known = self.layout.elements if self.layout else self.positions
        if known is None or len(layout) != len(known):
            return None
        ours, theirs = (at.positions - at.positions.mean(axis=0) for at in (known, layout))
        distances, elements = KDTree(ours).query(theirs)
        are_distinct = len(set(elements)) == len(known)
        if distances.max() > _SAME_PLACE * wavelength(self.frequency) or not are_distinct:
            return None
        return (self._ports_each * elements[:, None] + np.arange(self._ports_each)).ravel()

    def pattern(self, frequency: float) -> SampledField:
        """The single pattern, or the mean of the elements' first ports, at a frequency in hertz."""
        fields = self._own_fields(frequency, self.origin)
        if self.layout is None:
            return SampledField(fields.grid, fields.values[..., 0], SOURCE)
        first = replace(fields, values=fields.values[..., :: self._ports_each])
        return first.mean_element(self.layout.elements.rotations)

    @cached_property
    def efficiency(self) -> float:
        """The radiated over the incident power at the design frequency, averaged over the ports."""
        return float(self._own_fields(self.frequency, self.origin).efficiencies.mean())

    @cached_property
    def warnings(self) -> list[str]:
        """What is doubtful in the files. A phase origin that is plainly wrong raises InputError."""
        return [*self._doubts(self._own_fields(self.frequency, self.origin))]

    @property
    def _ports_each(self) -> int:
        return self.patterns.layout.ports if self.patterns.layout else 1

    def _scattering(self, wanted: Floats) -> Scattering | None:
        """In the files' order, with the `wanted` frequencies among the file's."""
        if (sweep := self._sweep) is None:
            return None
        path, array = self.touchstone, self.layout or self.positions
        count, (low, high) = sweep.matrices.shape[-1], sweep.frequencies[[0, -1]]
        if array and count != len(array):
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
        if not absent:
            return sweep
        frequencies = np.union1d(sweep.frequencies, absent)
        matrices = make_interp_spline(sweep.frequencies, sweep.matrices, k=1)(frequencies)
        return replace(sweep, frequencies=frequencies, matrices=matrices)

    @cached_property
    def _sweep(self) -> Scattering | None:
        return read_touchstone(Path(self.touchstone)) if self.touchstone else None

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
        if self.layout and np.array_equal(fields.values, np.abs(fields.values)):
            yield (
                "The imported patterns have magnitudes only, so the ports are taken to be in step "
                "and the real sidelobes can be far higher. In a table, name the phase `phase_deg`."
            )
        yield from self._power_balance(fields)
        if self.layout and self._ports_each == 1 and (likeness := fields.likeness) < _UNLIKE:
            self._refuse_wrong_origin()
            if not self.layout.rotations.any():
                yield (
                    f"Successive imported patterns are unlike (correlation {likeness:.2f}). Unless "
                    "the elements differ, check the ports' order, positions and phase origin."
                )

    def _power_balance(self, fields: PortFields) -> Iterator[str]:
        """Port i accepts 1 − Σⱼ|Sⱼᵢ|² of its incident power, and can radiate no more."""
        sweep = self._scattering(np.array([self.frequency]))
        if self.layout is None or sweep is None:
            return
        accepted = 1 - np.sum(np.abs(sweep.at(self.frequency)) ** 2, axis=0)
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
        other: PhaseOrigin = "array" if self.origin == "element" else "element"
        fields = self._own_fields(self.frequency, other)
        if self.phase_origin is None and fields.likeness > _ALIKE:
            raise InputError(
                f"element.phase_origin: {self.patterns.format} patterns are usually referred to "
                f"{ORIGINS[self.origin]}, but these look referred to {ORIGINS[other]}. "
                f'Set phase_origin = "{other}", or "{self.origin}" if you are sure.'
            )

    def _own_fields(self, frequency: float, origin: PhaseOrigin) -> PortFields:
        fields = port_fields(self.patterns, frequency, self.incident_power)
        if self.layout is None or origin == "element":
            return fields
        offsets = np.array([port.origin for port in self.patterns.ports]) - self.layout.positions
        return fields.moved(offsets, fields.frequency or self.frequency)


@lru_cache(maxsize=1)
def _read_once(source: Path, stamps: object) -> PatternSet:
    """A campaign is checked before it runs; `stamps` tells when the files have changed."""
    return read_patterns(source)
