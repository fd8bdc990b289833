"""The delivered layout and weights, simulated again on a finer mesh that had no part in them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from beamwright.arrays.beams import Beams, Weights, directions_between, steering_weights
from beamwright.arrays.levels import (
    BeamLevels,
    Field,
    measure_beams,
    measure_fields,
    worst_sidelobe_db,
)
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.response import Check, worst_of
from beamwright.campaign import Campaign
from beamwright.campaign.tables.beams import DirectionTable
from beamwright.campaign.tables.root import required
from beamwright.codesign.verdict import Requirement
from beamwright.em.openems.mesh import Quality
from beamwright.execution.context import Context
from beamwright.flows.design import Design, Finding
from beamwright.flows.sources import array_patterns, placed_layout
from beamwright.flows.stages.fullwave.bench import bench_of, table_of
from beamwright.flows.stages.fullwave.modelling import fit
from beamwright.flows.stages.fullwave.moves import weights_of
from beamwright.flows.stages.fullwave.ports_finding import checks_table, failed
from beamwright.flows.stages.fullwave.preflight import checked_board, estimate, runs_per_design
from beamwright.flows.stages.layout_problem import turning_phases
from beamwright.reports.array_plots import beams_plot, levels_table
from beamwright.reports.blocks import Block, KeyFigure, Section, Table

_BEAMS_BETWEEN = 2
_LABELS = {
    "delivered": "As delivered",
    "between_beams": "Between the design beams",
    "positions_only": "Positions only",
    "coupling_blind": "Coupling ignored",
}


@dataclass(frozen=True, eq=False)
class Verified:
    beams: Beams
    source: str
    fields: Sequence[Field]
    levels: Sequence[BeamLevels]
    as_snapped: Sequence[BeamLevels]  # with the elements left on their mesh nodes
    checks: Sequence[Check]

    @property
    def sidelobe_db(self) -> float:
        return worst_sidelobe_db(self.levels, self.beams.reference)

    def record(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "sidelobe_db": self.sidelobe_db,
            "as_snapped_sidelobe_db": worst_sidelobe_db(self.as_snapped, self.beams.reference),
            "beams": [
                {
                    "uv": group[:, :2],
                    "gain_dbi": beam.gain_dbi,
                    "sidelobe_own_db": beam.sidelobe_db("own"),
                    "sidelobe_broadside_db": beam.sidelobe_db("broadside"),
                    "null_depths_db": beam.null_depths_db,
                }
                for group, beam in zip(self.beams.groups(), self.levels, strict=True)
            ],
        }


def check(campaign: Campaign) -> list[str]:
    quality = table_of(campaign).verification_quality
    if quality is None or campaign.beams is None:
        return []
    board = checked_board(campaign)
    designs = 1 + bool(campaign.layout and table_of(campaign).rounds) * (1 + bool(campaign.phases))
    runs = designs * runs_per_design(campaign, board) + len(_between(campaign))
    return [estimate(campaign, board, quality, runs, "Verification")]


def run(design: Design, context: Context) -> Design:
    campaign, quality = design.campaign, table_of(design.campaign).verification_quality
    if campaign.beams is None or (design.weights is None and campaign.beams.simultaneous):
        return design
    design = design if design.weights else _steered(design)
    if quality is None:
        return design.adding(_unverified(design))
    subjects = {"delivered": design}
    if len(_between(campaign)):
        subjects["between_beams"] = _aimed_between(design, context)
    subjects |= reversed(design.milestones.items())  # type: ignore[call-overload]
    results = {
        key: _verify(
            subject, _patterns_of(subject, design, context), quality, _LABELS[key], context
        )
        for key, subject in subjects.items()
    }
    return design.adding(_finding(design, results))


def _verify(
    design: Design, patterns: ArrayPatterns, quality: Quality, label: str, context: Context
) -> Verified:
    bench, layout, weights = bench_of(design, context), placed_layout(design), weights_of(design)
    beams = required(design.campaign.beams, "beams").beams()
    runs = bench.beams(
        bench.holding(layout, quality), weights, context, f"Verifying: {label.lower()}"
    )
    # Where no beam points at broadside, that reference is the design mesh's.
    spare = measure_beams(patterns, beams, weights)[0].broadside_gain
    fields = runs.moved_back(patterns, weights)
    levels, as_snapped = (
        measure_fields(each, beams, layout, runs.frequency, spare) for each in (fields, runs.fields)
    )
    return Verified(beams, runs.source, fields, levels, as_snapped, runs.checks)


def _patterns_of(subject: Design, delivered: Design, context: Context) -> ArrayPatterns:
    """Rough patterns of the subject's layout, with which to move its elements off their nodes."""
    frequency = subject.campaign.centre_frequency
    if subject.embedded:
        return array_patterns(subject, frequency)
    model = fit(delivered.observations, bench_of(delivered, context).model_bounds, context).model
    return model.patterns(placed_layout(subject), frequency)


def _between(campaign: Campaign) -> np.ndarray:
    beams = required(campaign.beams, "beams").beams()
    return directions_between(beams, 0 if beams.simultaneous or beams.nulls else _BEAMS_BETWEEN)


def _aimed_between(design: Design, context: Context) -> Design:
    """The same array, with weights made as a beam table would make them."""
    directions = tuple(DirectionTable(u=u, v=v) for u, v, _ in _between(design.campaign))
    asked = required(design.campaign.beams, "beams")
    beams = asked.model_copy(update={"directions": directions, "sector": None})
    aimed = _steered(replace(design, campaign=design.campaign.model_copy(update={"beams": beams})))
    if design.campaign.phases is None:
        return aimed
    from beamwright.flows.stages.phases import set_phases

    return replace(aimed, weights=set_phases(aimed, context))


def _steered(design: Design) -> Design:
    campaign, layout = design.campaign, placed_layout(design)
    array, frequency = required(campaign.array, "array"), campaign.centre_frequency
    directions = required(campaign.beams, "beams").beams().directions
    values = steering_weights(layout, directions, frequency) * turning_phases(campaign, layout)
    if array.taper:
        values = values * array.taper.amplitudes(layout)
    return replace(design, weights=Weights(np.array([frequency]), values[:, None]))


def _limits(design: Design, levels: Sequence[BeamLevels], source: str) -> list[Requirement]:
    asked, limits = required(design.campaign.beams, "beams"), []
    if asked.max_sidelobe is not None:
        level = worst_sidelobe_db(levels, asked.reference)
        limits.append(
            Requirement("Worst sidelobe", level, "at most", asked.max_sidelobe, "dB", source)
        )
    if asked.nulls and asked.null_depth is not None:
        depth = max(beam.null_depths_db.max() for beam in levels)
        limits.append(
            Requirement("Shallowest null", depth, "at most", asked.null_depth, "dB", source)
        )
    return limits


def _unverified(design: Design) -> Finding:
    patterns = array_patterns(design, design.campaign.centre_frequency)
    beams = required(design.campaign.beams, "beams").beams()
    limits = _limits(design, measure_beams(patterns, beams, weights_of(design)), patterns.source)
    warning = (
        "The levels are those of the design mesh, whose errors an optimizer can tune itself to. "
        "Remove fullwave.verification before you build."
    )
    return Finding("verification", {"source": None}, requirements=limits, warnings=[warning])


def _finding(design: Design, results: dict[str, Verified]) -> Finding:
    delivered, layout = results["delivered"], placed_layout(design)
    source = delivered.source
    checks = worst_of([check for result in results.values() for check in result.checks])
    records = {key: result.record() for key, result in results.items()}
    rows = [
        [
            _LABELS[key],
            result.sidelobe_db,
            records[key]["as_snapped_sidelobe_db"],
            min(beam.gain_dbi for beam in result.levels),
        ]
        for key, result in results.items()
    ]
    header = ["Design", "Worst sidelobe (dB)", "Left on the mesh's nodes (dB)", "Lowest gain (dBi)"]
    blocks: list[Block] = [
        "Each beam was simulated again, with all ports driven, on a finer mesh that took no part "
        "in the design. These are the levels to expect of the board.",
        Table(f"Reference: {delivered.beams.reference}. Source: {source}.", header, rows),
        levels_table(delivered.beams, delivered.levels, source),
        beams_plot(delivered.fields, delivered.beams, layout, delivered.levels, source),
    ]
    if between := results.get("between_beams"):
        blocks += [
            f"{_LABELS['between_beams']}:",
            levels_table(between.beams, between.levels, source),
        ]
    return Finding(
        "verification",
        records.pop("delivered") | records | {"checks": [asdict(check) for check in checks]},
        [Section("Verification", [*blocks, checks_table(checks, source)])],
        [
            KeyFigure(
                f"Worst sidelobe, verified: {_LABELS[key].lower()}",
                result.sidelobe_db,
                "dB",
                source,
            )
            for key, result in results.items()
        ],
        _limits(design, delivered.levels, source) + failed(checks, source),
        leads=True,
    )
