"""A campaign as the library's plain objects: a design, its requirements, and its stages."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from beamwright.arrays.layout import Lattice, Layout
from beamwright.arrays.symmetry import Symmetry
from beamwright.campaign import settings
from beamwright.campaign.tables import element as elements
from beamwright.campaign.tables.array import ArrayTable
from beamwright.campaign.tables.root import Campaign
from beamwright.campaign.thermal import thermal_settings
from beamwright.codesign.design import UNSIMULATED_PATCH, Design, SequentialRotation
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.layout import LayoutSettings
from beamwright.codesign.phases.problems import PhaseSettings
from beamwright.codesign.requirements import LayoutRules, Requirements
from beamwright.codesign.shaping.stage import ShapingSettings
from beamwright.codesign.thermal.assembly import ThermalSettings
from beamwright.codesign.tiling.front import TilingSettings
from beamwright.errors import InputError, required
from beamwright.files.patterns.imported import ImportedArray

Command = Literal["run", "layout", "phases", "tile", "shape", "simulate", "thermal"]

# A command's own stage, then those that it needs if the file has them.
_STAGES = {
    "layout": ("layout",),
    "tile": ("tiling",),
    "shape": ("shaping",),
    "simulate": ("fullwave", "layout"),
    "phases": ("phases", "layout", "tiling", "fullwave", "verification"),
    "thermal": ("thermal", "layout", "tiling"),
}


@dataclass(frozen=True, eq=False)
class Job:
    """What one command does with a campaign. A stage runs if it has settings."""

    design: Design
    requirements: Requirements
    skipped: frozenset[str]  # the file's other stages that would change or confirm its beams
    layout: LayoutSettings | None = None
    coupling: FullwaveSettings | None = None
    shaping: ShapingSettings | None = None
    tiling: TilingSettings | None = None
    fullwave: FullwaveSettings | None = None
    phases: PhaseSettings | None = None
    verification: FullwaveSettings | None = None
    thermal: ThermalSettings | None = None

    @classmethod
    def of(cls, campaign: Campaign, command: Command = "run") -> Self:
        stages = planned = _stages_of(campaign)
        if command != "run":
            own, *needed = _STAGES[command]
            stages = {own, *planned.intersection(needed)}
        if not stages:
            raise InputError(
                "there is nothing to run. Add the table of a stage: [layout], [fullwave], "
                "[phases], [tiling], [shaping] or [thermal]."
            )
        makers: dict = dict.fromkeys(("coupling", "fullwave", "verification"), settings.fullwave)
        makers |= {
            "layout": settings.layout,
            "shaping": settings.shaping,
            "phases": settings.phases,
        }
        makers |= {"tiling": settings.tiling, "thermal": thermal_settings}
        made = {stage: make(campaign) for stage, make in makers.items() if stage in stages}
        skipped = planned - stages - {"layout", "coupling", "thermal"}
        if campaign.fullwave and campaign.fullwave.verification == "none":
            skipped -= {"verification"}
        return cls(design_of(campaign), requirements_of(campaign), frozenset(skipped), **made)


def _stages_of(campaign: Campaign) -> set[str]:
    stages = set(campaign.given("layout", "shaping", "tiling", "phases", "thermal"))
    if campaign.fullwave and not campaign.shaping:  # shaping takes that table for its own runs
        stages |= {"fullwave", "verification"}
    if campaign.layout and (
        "fullwave" in stages or isinstance(campaign.element, elements.ImportedTable)
    ):
        stages.add("coupling")
    return stages


def design_of(campaign: Campaign) -> Design:
    """What the campaign file, and the files that it names, say before any stage has run."""
    array, table = campaign.array or ArrayTable(), campaign.element
    grid, sequence, taper = array.lattice, array.sequential_rotation, array.taper
    design = Design(
        campaign.frequency or math.nan,
        UNSIMULATED_PATCH,
        array.given_layout(),
        campaign.beams.beams() if campaign.beams else None,
        campaign.band,
        taper.amplitudes if taper and taper.kind != "uniform" else None,
        SequentialRotation(sequence.hand, sequence.element_axial_ratio) if sequence else None,
        lattice=Lattice(grid.size, grid.pitch) if grid and not array.outward else None,
        name=campaign.name,
    )
    match table:
        case elements.ImportedTable():
            element, layout = _imported(campaign, table, array, design.layout)
            return replace(design, element=element, layout=layout)
        case elements.PatchTable():
            return replace(design, element=table.element())
        case elements.SplinePatchTable():
            return design
    return replace(design, element=table.pattern())


def requirements_of(campaign: Campaign) -> Requirements:
    """Every limit of the file, whichever table it stands in."""
    array, beams, phases = campaign.array or ArrayTable(), campaign.beams, campaign.phases
    tiling, thermal = campaign.tiling, campaign.thermal
    forms_several = beams and beams.simultaneous and len(beams.directions or ()) > 1
    is_stated = phases and "max_imbalance" in phases.model_fields_set
    is_balanced = is_stated or (forms_several and phases and phases.method == "minimax")
    return Requirements(
        max_sidelobe_db=beams.max_sidelobe if beams else None,
        null_depth_db=beams.null_depth if beams else None,
        max_gain_loss_db=phases.max_gain_loss if phases else None,
        min_efficiency=phases.min_efficiency if phases else None,
        max_imbalance_db=phases.max_imbalance if phases and is_balanced else None,
        min_yield=phases.tolerances.min_yield if phases and phases.tolerances else None,
        max_clusters=tiling.max_clusters if tiling else None,
        max_loss_db=tiling.max_loss if tiling else None,
        element=settings.element_limits(campaign.shaping) if campaign.shaping else None,
        layout=LayoutRules(
            array.spacing_ellipse or array.min_spacing,
            array.aperture.shape() if array.aperture else None,
            tuple(zone.shape() for zone in array.keep_out),
            Symmetry(array.rotational_symmetry, array.mirror_symmetry),
            array.fixed,
            campaign.layout.max_move if campaign.layout else None,
        ),
        max_junction_c=thermal.max_junction if thermal else None,
        max_spread_k=thermal.max_spread if thermal else None,
    )


def _imported(
    campaign: Campaign, table: elements.ImportedTable, array: ArrayTable, given: Layout | None
) -> tuple[ImportedArray, Layout | None]:
    """The imported element, and the layout that it or [array] gives."""
    frequency = required(campaign.frequency, "frequency")
    positions = table.positions.read() if table.positions else None
    options = table.phase_origin, table.incident_power
    element = ImportedArray(table.patterns, frequency, table.touchstone, positions, *options)
    if positions is None and (element.patterns.layout is None or len(element.patterns.ports) == 1):
        element = replace(element, positions=given)
    ports = element.layout.elements if element.layout else None
    if given and ports and element.order_of(given) is None and campaign.layout is None:
        raise InputError(
            f"array: its {len(given)} elements are not where the {len(ports)} imported ports are. "
            "Leave the positions out to use the ports' own, or import a single pattern."
        )
    doubts = element.warnings  # reading these checks the files
    if campaign.band and not element.patterns.ports[0].fields[0].frequency:
        doubts.append("The imported patterns state no frequency, and are used across the band.")
    has_room = ports and array.lattice is None and array.elements in (None, len(ports))
    return element, given or (ports if has_room else None)
