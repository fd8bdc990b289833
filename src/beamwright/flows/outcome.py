"""A finished design as a result folder."""

import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from beamwright.codesign.verdict import Requirement
from beamwright.digest import content_key
from beamwright.files import results
from beamwright.files.result_tables import write_layout, write_weights
from beamwright.flows.design import Design
from beamwright.reports.blocks import KeyFigure, Section, Table
from beamwright.reports.page import Report, render


@dataclass(frozen=True)
class Outcome:
    """What a run delivered. `summary` is the content of summary.json."""

    folder: Path
    requirements: tuple[Requirement, ...]
    figures: tuple[KeyFigure, ...]
    warnings: tuple[str, ...]
    summary: Mapping[str, Any]

    @property
    def passed(self) -> bool:
        return all(requirement.met for requirement in self.requirements)


def deliver(design: Design, folder: Path, fullwave_runs: Mapping[str, Any]) -> Outcome:
    """Write the design into a folder that is claimed already."""
    campaign = design.campaign
    findings = sorted(design.findings, key=lambda finding: not finding.leads)
    requirements = tuple(item for finding in findings for item in finding.requirements)
    figures = tuple(item for finding in findings for item in finding.figures)
    warnings = tuple(item for finding in findings for item in finding.warnings)
    provenance = _provenance(design)
    stages = {finding.key: finding.summary for finding in findings}
    summary = {
        "name": campaign.name,
        "verdict": "pass" if all(item.met for item in requirements) else "fail",
        "requirements": [asdict(r) | {"margin": r.margin, "met": r.met} for r in requirements],
        "figures": [asdict(figure) for figure in figures],
        "warnings": warnings,
        **stages,
        "fullwave": {**stages.get("fullwave", {}), **fullwave_runs},
        "campaign": campaign.content,
        "provenance": provenance,
    }
    inputs = Table("As written in the campaign file", ["Key", "Value"], [*_rows(campaign.content)])
    sections = [section for finding in findings for section in finding.sections]
    sections.append(Section("Inputs", [inputs]))
    report = Report(campaign.name, requirements, figures, warnings, sections, provenance)

    files = {name: write for finding in findings for name, write in finding.files.items()}
    files["report.html"] = lambda path: path.write_text(render(report), encoding="utf-8")
    if design.layout is not None:
        files["layout.csv"] = partial(write_layout, layout=design.layout)
    if design.weights is not None:
        files["weights.csv"] = partial(write_weights, weights=design.weights)
    results.publish(folder, summary, files)
    return Outcome(folder, requirements, figures, warnings, results.read_summary(folder) or {})


def _provenance(design: Design) -> dict[str, str]:
    return {
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "inputs_sha256": content_key(design.campaign.content),
        "python": platform.python_version(),
        **{name: version(name) for name in ("beamwright", "numpy", "scipy", "cvxpy")},
    }


def _rows(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _rows(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        yield from ((f"{key}[{n}]", _inline(item)) for n, item in enumerate(value))
    else:
        yield key, _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_inline(item)}" for name, item in value.items())
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list) else str(value)
