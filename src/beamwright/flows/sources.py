"""Which pattern model a stage works on: simulated if there is one, else imported or analytic."""

import numpy as np

from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns, ElementPattern, IdenticalElements
from beamwright.campaign import Campaign
from beamwright.campaign.tables.element import CosineTable, IsotropicTable
from beamwright.elements.analytic import Cosine
from beamwright.elements.circular import CircularlyPolarized
from beamwright.errors import InputError
from beamwright.flows.design import Design
from beamwright.flows.imported import Imported

# Before it is simulated, a printed element is taken for the papers' cos θ.
_PATCH_ON_PAPER = Cosine(1, 1)


def start_design(campaign: Campaign) -> Design:
    """What the campaign file, and the files that it names, say."""
    layout = campaign.array.given_layout() if campaign.array else None
    if (imported := Imported.of(campaign)) is None:
        return Design(campaign, layout)
    if layout is None:
        layout = imported.layout if _has_room_for(campaign, imported.layout) else None
    elif imported.layout and imported.ports_of(layout) is None and campaign.layout is None:
        raise InputError(
            f"array: its {len(layout)} elements are not where the {len(imported.layout)} imported "
            "ports are. Leave the positions out to use the ports' own, or import a single pattern."
        )
    scattering = imported.scattering(layout)
    # S-parameters describe the imported array, and no other.
    applies = layout and (imported.layout is None or imported.ports_of(layout) is not None)
    design = Design(campaign, layout, scattering=scattering if applies else None)
    return design.adding(imported.finding())


def placed_layout(design: Design) -> Layout:
    if design.layout is None:
        raise InputError(
            "array: this stage needs the elements' positions. Give `lattice` with its pitch, "
            "`rings` or `positions`, or add a [layout] table."
        )
    return design.layout


def element_pattern(campaign: Campaign, frequency: float) -> ElementPattern:
    """One pattern that stands for every element, with no coupling."""
    element = _lone_element(campaign, frequency)
    sequence = campaign.array.sequential_rotation if campaign.array else None
    if sequence and element.field(BROADSIDE[None]).shape[-1] == 1:
        return CircularlyPolarized(element, sequence.hand, sequence.element_axial_ratio)
    return element


def _lone_element(campaign: Campaign, frequency: float) -> ElementPattern:
    if isinstance(campaign.element, IsotropicTable | CosineTable):
        return campaign.element.pattern()
    if imported := Imported.of(campaign):
        return imported.element(frequency)
    return _PATCH_ON_PAPER


def array_patterns(design: Design, frequency: float) -> ArrayPatterns:
    """The best model that the design has at this frequency."""
    for patterns in design.embedded:
        if np.isclose(patterns.frequency, frequency):
            return patterns
    layout, imported = placed_layout(design), Imported.of(design.campaign)
    # Embedded patterns hold only while the elements stay where they were.
    if imported and (embedded := imported.embedded(layout, frequency)):
        return embedded
    return IdenticalElements(layout, frequency, element_pattern(design.campaign, frequency))


def _has_room_for(campaign: Campaign, ports: Layout | None) -> bool:
    """Whether the imported array can be the one that [array] leaves unplaced."""
    if ports is None or campaign.array is None:
        return True
    return campaign.array.lattice is None and campaign.array.elements in (None, len(ports))
