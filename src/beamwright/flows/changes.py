"""What differs between two results of one campaign, from their summaries."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from beamwright.files import results
from beamwright.files.text import leaves
from beamwright.reports.page import STATES, format_cell

Summary = Mapping[str, Any]

_ALWAYS_DIFFERENT = ("finished", "inputs_sha256")


def news_of(folder: Path, summary: Summary) -> str:
    """What has changed since the last of a schedule's runs that left a result before `folder`."""
    for earlier in sorted(folder.parent.glob("*Z"), reverse=True):
        if earlier < folder and (before := results.read_summary(earlier)):
            if lines := changes(before, summary):
                return f"Changed since {earlier.name}:\n\n" + "\n".join(f"- {n}" for n in lines)
            return f"No input, verdict or key figure has changed since {earlier.name}."
    return "This is the first run."


def changes(before: Summary, after: Summary) -> list[str]:
    """A line for each input, version, verdict and key figure that differs as it is shown."""
    old, new = dict(_facts(before)), dict(_facts(after))
    changed = (name for name in old | new if old.get(name) != new.get(name))
    return [f"{name}: {old.get(name, 'none')} → {new.get(name, 'none')}" for name in changed]


def _facts(summary: Summary) -> Iterator[tuple[str, str]]:
    yield from leaves(summary["campaign"])
    for name, version in summary["provenance"].items():
        if name not in _ALWAYS_DIFFERENT:
            yield f"Version of {name}", version
    yield "Verdict", summary["verdict"]
    for item in summary["requirements"]:
        yield f"Requirement “{item['name']}”", STATES[item["met"]]
    for figure in summary["figures"]:
        yield figure["name"], f"{format_cell(figure['value'])} {figure['unit']}".rstrip()
