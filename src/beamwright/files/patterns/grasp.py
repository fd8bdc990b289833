"""TICRA GRASP's spherical cuts (.cut)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beamwright.arrays.directions import spherical_to_ludwig3
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.files.number_rows import Lines
from beamwright.files.patterns import far_field
from beamwright.files.patterns.far_field import FarField, PatternSet, Port

CUT_HEADER = re.compile(r"(?:[-+.\d][-+.,\deEdD]*\s+){4}-?\d\s+\d\s+\d")
_SPHERICAL, _CIRCULAR, _LUDWIG3 = 1, 2, 3  # ICOMP
_POLAR, _CONICAL = 1, 2  # ICUT


@dataclass(frozen=True, eq=False)
class _Cut:
    constant: float
    theta: Floats
    phi: Floats
    values: Complexes


def read_cut(path: Path) -> PatternSet:
    """GRASP repeats its cuts for each frequency, and does not say what the frequencies are."""
    sets: list[list[_Cut]] = []
    for cut in _cuts(Lines.read(path)):
        if not sets or cut.constant == sets[-1][0].constant:
            sets.append([])
        sets[-1].append(cut)
    port = Port(path, [_joined(path, cuts) for cuts in sets], "gain")
    return PatternSet("GRASP .cut", [port], "array")


def _cuts(lines: Lines) -> Iterator[_Cut]:
    index = 0
    while index == 0 or index < len(lines):
        # The line of text that opens a cut may be blank, and then it is gone already.
        index += not CUT_HEADER.fullmatch(lines[index])
        start, step, samples, constant, components, kind, count = lines.row(index, 7)
        _check_kind(lines, index, components, kind, count)
        values = far_field.complex_pairs(lines.rows(index + 1, lines.count(index, samples), 4))
        swept, fixed = start + step * np.arange(len(values)), np.full(len(values), constant)
        theta, phi = (swept, fixed) if kind == _POLAR else (fixed, swept)
        if components == _SPHERICAL:
            values = spherical_to_ludwig3(values, np.radians(phi))
        elif components == _CIRCULAR:
            values = far_field.circular_to_linear(right=values[:, 0], left=values[:, 1])
        yield _Cut(constant, theta, phi, values)
        index += 1 + len(values)


def _check_kind(lines: Lines, index: int, components: float, kind: float, count: float) -> None:
    if count == 3:
        cause = "NCOMP is 3, so this is a near field"
        raise lines.error(index, cause, "Export the far field, which has two components.")
    if components not in (_SPHERICAL, _CIRCULAR, _LUDWIG3):
        cause = f"ICOMP {components:g} does not give the complex field in the cut's own axes"
        raise lines.error(index, cause, "Export theta_phi, circular or linear polarisation.")
    if kind not in (_POLAR, _CONICAL) or count != 2:
        raise lines.error(index, f"ICUT {kind:g} with NCOMP {count:g} is not a spherical cut")


def _joined(path: Path, cuts: Sequence[_Cut]) -> FarField:
    theta, phi = np.hstack([cut.theta for cut in cuts]), np.hstack([cut.phi for cut in cuts])
    return far_field.from_ludwig3(path, None, theta, phi, np.vstack([cut.values for cut in cuts]))
