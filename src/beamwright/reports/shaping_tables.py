"""Tables of a shaped element: its dimensions, its margins, and the designs it was chosen from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.codesign.shaping.stage import CURVES, judge_element
from beamwright.elements.spline_patch import SplinePatch
from beamwright.optimizers.pareto import non_dominated
from beamwright.optimizers.shaping.goals import COUPLING, REFLECTION, Goals
from beamwright.reports.blocks import Table

Compared = Mapping[str, tuple[Floats, str]]
"""Curves and their source, by the name of the design."""


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str
    key: str  # in files


QUANTITIES = [Quantity(*row) for row in CURVES]
OBJECTIVE_LABELS = ("Impedance (dB)", "Directionality (dB)", "Polarization (deg)")


def dimensions_table(element: SplinePatch) -> Table:
    def millimetres(*lengths: float) -> str:
        return ", ".join(f"{1e3 * length:.3f}" for length in lengths)

    gap = element.cavity_radius - np.linalg.norm(element.patch.outline, axis=1).max()
    rows = [
        ["Cavity radius", millimetres(element.cavity_radius)],
        ["Cavity height", millimetres(element.substrate.thickness)],
        ["Patch along x and y", millimetres(*element.patch.size)],
        ["Narrowest gap to the cavity", millimetres(gap)],
        ["Feed at x, y", millimetres(*element.feed)],
        ["Probe diameter", millimetres(element.pin_diameter)],
        [
            f"Outer diameter of the 50 Ω coax, permittivity {element.coax.permittivity:g}",
            millimetres(2 * element.coax.outer_radius),
        ],
    ]
    return Table("The element, from the centre of its cavity.", ["Dimension", "mm"], rows)


def margins_table(goals: Goals, compared: Compared) -> Table:
    found = [(curves, judge_element(goals, curves, source)) for curves, source in compared.values()]
    rows = [
        [
            f"{first.name}, {first.bound} {first.limit:g} {first.unit}",
            *(
                f"{own[row].margin:+.2f} ({100 * goals.band_share(curves, [row]):.0f} %)"
                for curves, own in found
            ),
        ]
        for row, first in found[0][1].items()
    ]
    return Table(
        "The worst margin in the band, and the share of the band in which the limit holds. "
        + sources_of(compared),
        ["Requirement", *compared],
        rows,
    )


def front_table(goals: Goals, curves: Floats, marks: Sequence[str], source: str) -> Table:
    objectives = goals.objectives(curves)
    front = non_dominated(objectives)
    rows = [
        [
            n,
            *objectives[n].tolist(),
            round(100 * goals.band_share(curves[n], [REFLECTION, COUPLING])),
            ", ".join(filter(None, ["on the front" if n in front else "", mark])),
        ]
        for n, mark in enumerate(marks)
    ]
    return Table(
        "The confirmed designs; summary.json holds their dimensions. The ranking takes each "
        f"requirement by itself, so it may choose off the front. Source: {source}.",
        ["Design", *OBJECTIVE_LABELS, "Matched and isolated (%)", "Note"],
        rows,
    )


def sources_of(compared: Compared) -> str:
    return " ".join(f"{name}: {source}." for name, (_, source) in compared.items())
