"""What a run delivered, read from its result folder."""

import csv
import fnmatch
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import meshio
import numpy as np
import skrf
from pydantic import TypeAdapter

from beamwright.api.array import Array
from beamwright.arrays.beams import Weights
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.response import ArrayResponse
from beamwright.arrays.scattering import Scattering
from beamwright.campaign.quantities import Frequency, split
from beamwright.codesign.design import Design, SequentialRotation
from beamwright.codesign.verdict import Judged, Requirement
from beamwright.errors import InputError
from beamwright.files import results
from beamwright.files.patterns.hdf5 import read_patterns_h5
from beamwright.files.result_tables import read_layout, read_weights
from beamwright.files.touchstone import as_network, read_touchstone
from beamwright.reports.blocks import KeyFigure

Value = TypeVar("Value")


@dataclass(frozen=True, repr=False)
class Outcome(Judged):
    """What a run delivered: its verdict, its figures and the design itself.

    `run` and `load_result` return one. The design is read from the folder when it is first asked
    for. What the run did not write is None, and a file that has since been lost or damaged raises
    InputError.

    Args:
        folder: The result folder.
        requirements: Every limit, each met, missed or not checked.
        figures: The key figures, each with its `name`, `label`, `value`, `unit` and `source`.
        warnings: What to know before building.
        summary: The content of summary.json.

    Example:
        >>> outcome = bw.load_result("results/pair")
        >>> outcome.verdict, len(outcome.layout), outcome.network.nports
        ('pass', 2, 2)
    """

    folder: Path
    requirements: tuple[Requirement, ...]
    figures: tuple[KeyFigure, ...]
    warnings: tuple[str, ...]
    summary: Mapping[str, Any]

    @cached_property
    def layout(self) -> Layout | None:
        """The elements' positions in metres, with their rotations and clusters."""
        return self._read("layout.csv", read_layout)

    @cached_property
    def weights(self) -> Weights | None:
        """The delivered incident waves, for each beam, frequency and port."""
        return self._read("weights.csv", read_weights)

    @cached_property
    def network(self) -> skrf.Network | None:
        """The S-parameters of the ports, as a scikit-rf Network."""
        return as_network(self._scattering) if self._scattering else None

    @cached_property
    def patterns(self) -> tuple[ArrayPatterns, ...] | None:
        """The embedded patterns of the ports, one set for each frequency."""
        return self._read("patterns.h5", lambda path: tuple(read_patterns_h5(path)))

    @cached_property
    def array(self) -> Array | None:
        """The simulated array, to steer and to plot. Its taper is that of the delivered weights."""
        if not (self.patterns and self.layout):
            return None
        campaign = self.summary["campaign"]
        waves = self.weights.values[0, 0] if self.weights else None
        table = campaign.get("array", {}).get("sequential_rotation")
        design = Design(
            TypeAdapter(Frequency).validate_python(campaign["frequency"]),
            layout=replace(self.patterns[0].layout.elements, clusters=self.layout.clusters),
            taper=None if waves is None else abs(waves).reshape(len(self.layout), -1).max(axis=1),
            sequential=None if table is None else SequentialRotation(table.get("hand", "right")),
            tiled="tiling" in self.summary,
            response=ArrayResponse(self.patterns, self._scattering),
        )
        return Array(design)

    @property
    def chips(self) -> np.ndarray | None:
        """The chips' table, with the columns `x_mm`, `y_mm`, `power_w`, `junction_c` and more."""
        return self.table("chips.csv")

    @cached_property
    def temperature_field(self) -> meshio.Mesh | None:
        """The mesh of thermal.vtu in millimetres, with `temperature_c` at its points."""
        return self._read("thermal.vtu", meshio.vtu.read)

    @cached_property
    def points(self) -> "dict[str, Outcome] | None":
        """The outcome of each point of a sweep that ran, by the point's name."""
        if "sweep" not in self.summary:
            return None
        ran = (point for point in self.summary["sweep"]["points"] if point["folder"])
        return {point["name"]: load_result(self.folder / point["folder"]) for point in ran}

    def table(self, name: str) -> np.ndarray | None:
        """A CSV file of the folder, such as "analysis.csv", as an array with named columns."""
        return self._read(name, _read_table)

    def __repr__(self) -> str:
        met = sum(each.met is True for each in self.requirements)
        return f"<Outcome {self.verdict}: {met} of {len(self.requirements)} met, in {self.folder}>"

    @cached_property
    def _scattering(self) -> Scattering | None:
        return self._read("array.s*p", read_touchstone)

    def _read(self, pattern: str, read: Callable[[Path], Value]) -> Value | None:
        if not (names := fnmatch.filter(self.summary.get("files", ()), pattern)):
            return None
        # Another run's design must not appear under this run's verdict.
        if results.read_summary(self.folder) != self.summary:
            raise InputError(f"{self.folder}: the folder has changed. Load the result again.")
        with _damage_named(self.folder / names[0]):
            return read(self.folder / names[0])


def load_result(folder: str | Path) -> Outcome:
    """Open a result folder, of this release or of an earlier one.

    A limit on sidelobes or nulls that an earlier release left out of its verdict appears as not
    checked.

    Args:
        folder: The folder that a run wrote.

    Returns:
        The verdict and the figures, with the design behind them.

    Example:
        >>> result = bw.load_result("results/pair")
        >>> for limit in result.requirements:
        ...     print(f"{limit.label}: {limit.value:.0f} {limit.unit}, met is {limit.met}")
        Efficiency: 100 %, met is True
        Worst sidelobe: -10 dB, met is True
        Hottest junction (nominal, chip 0): 50 °C, met is True
    """
    folder = Path(folder).resolve()
    with _damage_named(folder / results.SUMMARY):
        if (summary := results.read_summary(folder)) is None:
            raise InputError(
                f"{folder}: this is not a result folder, or its {results.SUMMARY} is damaged. "
                "Give the folder that a run wrote, or run the campaign again."
            )
        requirements = (*map(_requirement, summary["requirements"]), *_skipped(summary))
        figures = tuple(KeyFigure(**_fields(KeyFigure, each)) for each in summary["figures"])
        return Outcome(folder, requirements, figures, tuple(summary["warnings"]), summary)


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    # The parsers raise many kinds of error on malformed files.
    except Exception as error:
        cause = f"the file is lost or damaged ({error!r})"
        raise InputError(f"{path}: {cause}. Run the campaign again.") from None


def _read_table(path: Path) -> np.ndarray:
    with path.open(newline="", encoding="utf-8") as file:
        columns = {name: np.array(cells) for name, *cells in zip(*csv.reader(file), strict=True)}
    for name, cells in columns.items():
        with suppress(ValueError):  # a column of words stays as it is
            columns[name] = np.where(cells == "", "nan", cells).astype(float)
    return np.rec.fromarrays([*columns.values()], [(n, c.dtype) for n, c in columns.items()])


def _fields(kind: type, entry: Mapping[str, Any]) -> dict[str, Any]:
    known = {field.name: entry[field.name] for field in fields(kind) if field.name in entry}
    for key in known.keys() & {"value", "limit"}:
        known[key] = math.nan if known[key] is None else known[key] + 0  # text here is damage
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
