"""The value that passes from stage to stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from beamwright.arrays.beams import Weights
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Floats
from beamwright.arrays.scattering import Scattering
from beamwright.campaign import Campaign
from beamwright.codesign.verdict import Requirement
from beamwright.files.results import Writer
from beamwright.reports.blocks import KeyFigure, Section

if TYPE_CHECKING:
    from beamwright.em.coupling.observations import Observation
    from beamwright.flows.stages.fullwave.bench import Bench


@dataclass(frozen=True)
class Finding:
    """All that a stage has to show. Every figure in `summary` stands beside a "source"."""

    key: str  # of `summary` in summary.json
    summary: Mapping[str, Any]
    sections: Sequence[Section] = ()
    figures: Sequence[KeyFigure] = ()
    requirements: Sequence[Requirement] = ()
    warnings: Sequence[str] = ()
    files: Mapping[str, Writer] = field(default_factory=dict)
    leads: bool = False  # shown before the findings of earlier stages


@dataclass(frozen=True, eq=False)
class Design:
    """What is known so far. The result folder takes layout.csv and weights.csv from here."""

    campaign: Campaign
    layout: Layout | None = None
    weights: Weights | None = None
    chips: Floats | None = None  # (clusters, 2), where the layout stage placed them
    # Simulated patterns, one set for each frequency. `flows.sources` covers every other case.
    embedded: tuple[ArrayPatterns, ...] = ()
    # Other plausible patterns at the design frequency; robust phases hold on all of them.
    alternatives: tuple[ArrayPatterns, ...] = ()
    scattering: Scattering | None = None
    bench: "Bench | None" = None  # the element and the board, once they are settled
    observations: tuple["Observation", ...] = ()  # of other layouts on that board
    milestones: Mapping[str, "Design"] = field(default_factory=dict)  # to verify beside this one
    findings: tuple[Finding, ...] = ()

    def adding(self, finding: Finding, **changes: Any) -> Self:
        """The design with `changes`, and `finding` in place of an earlier one of the same key."""
        others = tuple(other for other in self.findings if other.key != finding.key)
        return replace(self, findings=(*others, finding), **changes)
