"""What a run delivered, read from its result folder."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from beamwright.campaign.spelling import split
from beamwright.codesign.verdict import Requirement, Verdict, verdict_of
from beamwright.errors import InputError
from beamwright.files import results
from beamwright.reports.blocks import KeyFigure


@dataclass(frozen=True, repr=False)
class Outcome:
    """What a run delivered: its verdict, its figures and the design itself."""

    folder: Path
    requirements: tuple[Requirement, ...]
    figures: tuple[KeyFigure, ...]
    warnings: tuple[str, ...]
    summary: Mapping[str, Any]

    @property
    def verdict(self) -> Verdict:
        """One of "pass", "fail" and "not checked"."""
        return verdict_of(self.requirements)

    @property
    def passed(self) -> bool:
        """True only if every limit was checked and is met."""
        return self.verdict == "pass"

    def __repr__(self) -> str:
        met = sum(each.met is True for each in self.requirements)
        return f"<Outcome {self.verdict}: {met} of {len(self.requirements)} met, in {self.folder}>"


def load_result(folder: str | Path) -> Outcome:
    """Open a result folder of this or of an earlier release."""
    folder = Path(folder).resolve()
    try:
        if (summary := results.read_summary(folder)) is not None:
            requirements = [*map(_requirement, summary["requirements"]), *_skipped(summary)]
            figures = [KeyFigure(**_fields(KeyFigure, each)) for each in summary["figures"]]
            warnings = tuple(summary["warnings"])
            return Outcome(folder, tuple(requirements), tuple(figures), warnings, summary)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder / results.SUMMARY}: the file is damaged ({error!r}). Run the campaign again."
        ) from None
    raise InputError(
        f"{folder}: this is not a result folder, or its {results.SUMMARY} is damaged. "
        "Give the folder that a run wrote, or run the campaign again."
    )


def _fields(kind: type, entry: Mapping[str, Any]) -> dict[str, Any]:
    known = {field.name: entry[field.name] for field in fields(kind) if field.name in entry}
    numbers = {key: known[key] for key in ("value", "limit") if key in known}
    for key, number in numbers.items():
        known[key] = math.nan if number is None else number + 0  # text in its place is damage
    return known | {"label": entry.get("label") or entry["name"]}


def _requirement(entry: Mapping[str, Any]) -> Requirement:
    known = _fields(Requirement, entry)
    # JSON has null for infinity as well, and then `met` tells the sign.
    best = {"at most": -math.inf, "at least": math.inf}[entry["bound"]]
    if entry["value"] is None and entry["met"] is not None:
        known["value"] = best if entry["met"] else -best
    if entry["limit"] is None and entry["met"]:
        known["limit"] = -best
    return Requirement(**known)


def _skipped(summary: Mapping[str, Any]) -> Iterator[Requirement]:
    """The limits on beams that the first release left out of some verdicts."""
    names = [each["name"] for each in summary["requirements"]]
    for point in summary.get("sweep", {}).get("points", ()):
        names += [each["name"] for each in point["figures"] if each["name"].startswith("Margin")]
    beams = summary["campaign"].get("beams", {})
    for name, limit in (
        ("Worst sidelobe", beams.get("max_sidelobe")),
        ("Shallowest null", beams.get("nulls") and beams.get("null_depth")),
    ):
        if limit and not any(name.split()[-1] in each.lower() for each in names):
            level, _ = split(limit, "-20 dB")
            note = "the run that wrote this folder did not measure it; run the campaign again"
            yield Requirement(name, math.nan, "at most", level, "dB", "none", note, name)
