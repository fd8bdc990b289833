"""The tiling stage: the elements of a lattice grouped behind fewer controls, under a mask."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from beamwright.arrays.beams import Weights
from beamwright.arrays.layout import lattice
from beamwright.arrays.patterns import ArrayPatterns, ElementPattern, IdenticalElements
from beamwright.arrays.quantities import total_power
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.flows import sources
from beamwright.flows.design import Design
from beamwright.flows.stages.tiling_finding import tiling_finding
from beamwright.flows.stages.tiling_front import Tiler
from beamwright.flows.stages.tiling_inputs import (
    given_alphabet,
    given_lattice,
    grating_lobe_pitch,
    masked_beams,
    starting_tiling,
)
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.problem import TilingProblem
from beamwright.optimizers.tiling.solution import WeightProblem

__all__ = ["check", "grating_lobe_pitch", "run", "tile"]

_CPU_SECONDS_AT_300_ELEMENTS = 70
_LEAST_ELEMENT_GAIN = 1e-6


def check(campaign: Campaign) -> list[str]:
    table, (beams, _) = required(campaign.tiling, "tiling"), masked_beams(campaign)
    count = len(starting_tiling(campaign).labels)
    seconds = _CPU_SECONDS_AT_300_ELEMENTS * (0.2 + 0.8 * table.effort) * (0.5 + count / 600)
    return [
        f"Tiling: {count} elements, {len(given_alphabet(campaign))} shapes, {len(beams)} beams at "
        f"{len(campaign.frequencies)} frequencies; roughly {seconds:.0f} s of one core."
    ]


def run(design: Design, context: Context) -> Design:
    campaign = design.campaign
    given = given_lattice(campaign)
    pitch = given.pitch or grating_lobe_pitch(campaign)
    design = replace(design, layout=lattice(given.size, pitch))
    elements = {f: sources.element_pattern(campaign, f) for f in campaign.frequencies}
    identical = _lattice_patterns(campaign, elements, pitch)
    best = (sources.array_patterns(design, f) for f in campaign.frequencies)
    delivered = tuple(
        common if isinstance(patterns, IdenticalElements) else patterns
        for common, patterns in zip(identical, best, strict=True)
    )
    return _tile(design, identical, delivered, context)


def tile(
    design: Design,
    element: Mapping[float, ElementPattern],
    pitch: tuple[float, float],
    context: Context,
) -> Design:
    """Tile the campaign's lattice at `pitch`, with one pattern for every element.

    `element` holds that pattern at each of the campaign's `frequencies`.
    """
    identical = _lattice_patterns(design.campaign, element, pitch)
    return _tile(design, identical, identical, context)


def _tile(
    design: Design,
    searched: tuple[LatticePatterns, ...],
    delivered: tuple[ArrayPatterns, ...],
    context: Context,
) -> Design:
    campaign = design.campaign
    table, (beams, mask_db) = required(campaign.tiling, "tiling"), masked_beams(campaign)
    start, symmetric = starting_tiling(campaign), table.symmetry == "quadrant"
    alphabet = given_alphabet(campaign)
    problem = TilingProblem(searched, beams, mask_db, alphabet, symmetric, len(start.labels))
    weights = WeightProblem(delivered, beams, mask_db, table.maximize, table.fixed_amplitudes)
    chosen, front = Tiler(table, problem, weights, start, campaign.seed, context).front()
    return design.adding(
        tiling_finding(table, searched[0], weights, chosen, front),
        layout=replace(searched[0].layout, clusters=chosen.clusters.labels),
        weights=Weights(campaign.frequencies, chosen.weights),
    )


def _lattice_patterns(
    campaign: Campaign, element: Mapping[float, ElementPattern], pitch: tuple[float, float]
) -> tuple[LatticePatterns, ...]:
    size, directions = given_lattice(campaign).size, masked_beams(campaign)[0].directions
    patterns = []
    for frequency in campaign.frequencies.tolist():
        nearest = min(element, key=lambda known: abs(known - frequency))
        if not np.isclose(nearest, frequency):
            raise InputError(f"element: no pattern at {frequency / 1e9:g} GHz. Give one there.")
        gains = total_power(element[nearest].field(directions))
        if not (gains > _LEAST_ELEMENT_GAIN).all():
            raise InputError(
                f"beams: the element radiates nothing toward beam {gains.argmin()}. "
                "Move the beam nearer to broadside."
            )
        patterns.append(LatticePatterns(size, pitch, frequency, element[nearest]))
    return tuple(patterns)
