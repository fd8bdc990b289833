"""What the co-design loop has to show: its lattices, and what the embedded pattern changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from beamwright.arrays.beams import unit_power
from beamwright.arrays.levels import measure_beams
from beamwright.arrays.patterns import ElementPattern
from beamwright.campaign.tables.root import required
from beamwright.elements.analytic import Isotropic
from beamwright.em.openems.process import without_log
from beamwright.execution.context import Context
from beamwright.flows.design import Design, Finding
from beamwright.flows.stages.shaping.inputs import shaped_lattice
from beamwright.flows.stages.shaping.synthesis import Shaped
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.reports.blocks import Block, Section, Table
from beamwright.reports.shaping_plots import array_cuts_plot

Models = Mapping[str, Sequence[LatticePatterns]]
"""The array at each of the campaign's frequencies, by the kind of its elements."""


@dataclass(frozen=True, eq=False)
class Round:
    shaped: Shaped
    design: Design  # with its element and its tiles

    @property
    def missed(self) -> list[str]:
        findings = self.design.findings
        return [item.name for finding in findings for item in finding.requirements if not item.met]

    @property
    def meets_spec(self) -> bool:
        return not self.missed


def codesign_finding(
    rounds: Sequence[Round], kept: Round, obstacle: str | None, context: Context
) -> Finding:
    warnings = [f"The next smaller lattice could not be designed. {obstacle}"] if obstacle else []
    frequencies = kept.design.campaign.frequencies
    elements: dict[str, Mapping[float, ElementPattern]] = {
        "isotropic": dict.fromkeys(frequencies.tolist(), Isotropic())
    }
    lone = replace(kept.shaped.model, rings=0, frequencies=frequencies)
    (alone,) = lone.simulate([kept.shaped.element], context, "The element")
    if isinstance(alone, str):
        warnings.append(f"The stand-alone element is left out. {without_log(alone)}")
    else:
        elements["stand-alone"] = alone.patterns
    elements["embedded"] = kept.shaped.embedded.patterns

    size, pitch = shaped_lattice(kept.design.campaign).size, kept.shaped.model.pitch
    models = {
        kind: [LatticePatterns(size, pitch, f, element[f]) for f in frequencies.tolist()]
        for kind, element in elements.items()
    }
    gains = _gains(kept.design, models)
    summary = {
        "source": kept.shaped.embedded.source,
        "lattices": [
            {
                "pitch_mm": [1e3 * step for step in one.shaped.model.pitch],
                "missed": one.missed,
                "kept": one is kept,
            }
            for one in rounds
        ],
        "gain_sources": {kind: patterns[0].source for kind, patterns in models.items()},
        "gains": gains,
    }
    blocks = [*_loop_blocks(rounds, kept), *_gain_blocks(kept.design, models, gains)]
    return Finding("codesign", summary, [Section("Co-design", blocks)], warnings=warnings)


def _gains(design: Design, models: Models) -> list[dict[str, Any]]:
    """The delivered weights on each model, for every beam and frequency."""
    beams = required(design.campaign.beams, "beams").beams()
    weights = required(design.weights, "tiling")
    records = []
    for index, frequency in enumerate(weights.frequencies):
        levels = {
            kind: measure_beams(patterns[index], beams, weights.values[:, index])
            for kind, patterns in models.items()
        }
        records += [
            {
                "beam": beam,
                "frequency_ghz": float(frequency / 1e9),
                "gain_dbi": {kind: each[beam].gain_dbi for kind, each in levels.items()},
                "sidelobe_db": {kind: each[beam].sidelobe_db() for kind, each in levels.items()},
            }
            for beam in range(len(beams))
        ]
    return records


def _loop_blocks(rounds: Sequence[Round], kept: Round) -> list[Block]:
    rows = [
        [
            " × ".join(f"{1e3 * step:.3f}" for step in one.shaped.model.pitch),
            ", ".join(one.missed) or "none",
            "kept" if one is kept else "",
        ]
        for one in rounds
    ]
    return [
        "The lattice shrinks for as long as every limit holds; the last that meets them is kept."
        if kept.meets_spec
        else "The first lattice misses a limit, so no smaller one was tried.",
        Table("The lattices tried.", ["Pitch (mm)", "Limits missed", "Note"], rows),
    ]


def _gain_blocks(design: Design, models: Models, gains: Sequence[dict[str, Any]]) -> list[Block]:
    beams = required(design.campaign.beams, "beams").beams()
    sources = " ".join(f"{kind.capitalize()}: {each[0].source}." for kind, each in models.items())
    # The beam whose gain the stand-alone model, or else the isotropic one, misjudges most.
    rival = list(models)[-2]
    errors = [abs(one["gain_dbi"][rival] - one["gain_dbi"]["embedded"]) for one in gains]
    index, beam = divmod(errors.index(max(errors)), len(beams))
    wave = unit_power(required(design.weights, "tiling").values[beam, index])
    fields = {kind.capitalize(): each[index].beam(wave) for kind, each in models.items()}
    where = f"beam {beam} at {models['embedded'][index].frequency / 1e9:.4g} GHz"
    return [
        "Below, the delivered weights drive three kinds of element. Each array is its element's "
        "pattern times the array factor, so only the embedded one holds any coupling.",
        array_cuts_plot(
            fields,
            beams.directions[beam],
            f"Cuts through {where}, whose gain the {rival} element misjudges most. {sources}",
        ),
        Table(
            f"Realized gain and highest sidelobe. {sources}",
            [
                "Beam",
                "GHz",
                *(f"Gain, {kind} (dBi)" for kind in models),
                *(f"Sidelobe, {kind} (dB)" for kind in models),
            ],
            [
                [
                    one["beam"],
                    one["frequency_ghz"],
                    *one["gain_dbi"].values(),
                    *one["sidelobe_db"].values(),
                ]
                for one in gains
            ],
        ),
    ]
