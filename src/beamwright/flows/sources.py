"""Which pattern model a stage works on: simulated if there is one, else imported or analytic."""

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns, ElementPattern, IdenticalElements
from beamwright.elements.analytic import Cosine
from beamwright.errors import InputError
from beamwright.files.campaign import Campaign
from beamwright.files.campaign.element import CosineTable, IsotropicTable
from beamwright.flows.design import Design

# Before it is simulated, a printed element is taken for the papers' cos θ.
_PATCH_ON_PAPER = Cosine(1, 1)


def start_design(campaign: Campaign) -> Design:
    """What the campaign file alone says."""
    return Design(campaign, campaign.array.given_layout() if campaign.array else None)


def placed_layout(design: Design) -> Layout:
    if design.layout is None:
        raise InputError(
            "array: this stage needs the elements' positions. Give `lattice` with its pitch, "
            "`rings` or `positions`, or add a [layout] table."
        )
    return design.layout


def element_pattern(campaign: Campaign, frequency: float) -> ElementPattern:
    """One pattern that stands for every element, with no coupling."""
    if isinstance(campaign.element, IsotropicTable | CosineTable):
        return campaign.element.pattern()
    return _PATCH_ON_PAPER


def array_patterns(design: Design, frequency: float) -> ArrayPatterns:
    """The best model that the design has at this frequency."""
    for patterns in design.embedded:
        if np.isclose(patterns.frequency, frequency):
            return patterns
    element = element_pattern(design.campaign, frequency)
    return IdenticalElements(placed_layout(design), frequency, element)
