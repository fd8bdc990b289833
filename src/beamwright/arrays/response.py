"""What any solver gives for a board: embedded patterns and S, over ports and over a band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.beams import unit_power
from beamwright.arrays.layout import Layout
from beamwright.arrays.levels import Field
from beamwright.arrays.patterns import ArrayPatterns, in_blocks, position_phases
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.scattering import Scattering
from beamwright.errors import InputError


@dataclass(frozen=True)
class Check:
    """A self-check of a simulation. It passes while `value` is at most `limit`."""

    name: str
    value: float
    limit: float
    unit: str

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.limit)


def worst_of(checks: Sequence[Check]) -> list[Check]:
    """The worst check of each name. One whose value is NaN has failed."""
    ranked = sorted(checks, key=lambda check: (not check.passed, check.value))
    return [*({c.name: c for c in checks} | {c.name: c for c in ranked}).values()]


@dataclass(frozen=True, eq=False)
class ArrayResponse:
    """The embedded patterns and the S-matrix of an array.

    Args:
        patterns: One set for each frequency, rising. Each has a last axis of ports.
        scattering: The S-matrix of the same ports, or None where the model has none.
        checks: The solver's checks on its own result.

    Example:
        >>> response = bw.Design(28e9, layout=bw.lattice((2, 1), (5e-3, 5e-3))).model
        >>> response.at(28e9).element_fields(bw.from_uv([0.0], [0.0])).shape
        (1, 1, 2)
    """

    patterns: tuple[ArrayPatterns, ...]
    scattering: Scattering | None = None
    checks: Sequence[Check] = ()

    @property
    def frequencies(self) -> Floats:
        return np.array([each.frequency for each in self.patterns])

    def at(self, frequency: float) -> ArrayPatterns:
        """The patterns at `frequency`, in hertz. No other frequency stands in for it."""
        for patterns in self.patterns:
            if np.isclose(patterns.frequency, frequency, rtol=1e-6):
                return patterns
        known = ", ".join(f"{f / 1e9:g}" for f in self.frequencies)
        raise InputError(
            f"There are no patterns at {frequency / 1e9:g} GHz, only at {known} GHz. "
            "Choose one of those, or simulate with a band that has this frequency."
        )

    def superposed(self, weights: Complexes, frequency: float) -> "BeamFields":
        """The beams of `weights`, shape (beams, ports), as sums of the embedded patterns."""
        patterns, incident = self.at(frequency), unit_power(weights)
        outgoing = incident @ self.scattering.at(frequency).T if self.scattering else None
        waves, fields = (incident, outgoing), [patterns.beam(row) for row in incident]
        return BeamFields(patterns.layout, frequency, patterns.source, *waves, fields, self.checks)


@dataclass(frozen=True, eq=False)
class BeamFields:
    """Beams of unit incident power at one frequency, with the ports where the solver had them."""

    layout: Layout
    frequency: float
    source: str
    incident: Complexes  # (beams, ports), as measured
    outgoing: Complexes | None
    fields: Sequence[Field]
    checks: Sequence[Check]

    def moved_back(self, patterns: ArrayPatterns, weights: Complexes) -> list[Field]:
        """The fields with each element's share moved from its mesh node to its true place.

        A snap is at most half a cell, so the change is some 45 dB below the beam, and `patterns`
        of the true layout need only be roughly right.
        """
        snaps = self.layout.positions - patterns.layout.positions

        def moved(field: Field, wanted: Complexes, measured: Complexes) -> Field:
            def at(directions: Floats) -> Complexes:
                changes = wanted - measured * position_phases(directions, snaps, self.frequency)
                shares = patterns.element_fields(directions) @ changes[..., None]
                return field(directions) + shares[..., 0]

            return lambda directions: in_blocks(at, directions, len(snaps))

        return list(map(moved, self.fields, unit_power(weights), self.incident))
