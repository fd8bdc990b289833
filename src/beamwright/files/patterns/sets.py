"""From a file, an element map or a glob to the patterns of all ports, in order."""

import glob
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from beamwright.errors import InputError
from beamwright.files.formats import PatternFormat, identify, pattern_format
from beamwright.files.limits import MAX_PATTERN_SAMPLES, MAX_PORTS, check_count
from beamwright.files.patterns.cst import read_cst_text, read_ffs
from beamwright.files.patterns.far_field import PatternSet
from beamwright.files.patterns.feko import read_ffe
from beamwright.files.patterns.grasp import read_cut
from beamwright.files.patterns.hdf5 import read_h5_set
from beamwright.files.patterns.hfss import read_element_map, read_ffd
from beamwright.files.patterns.measured import read_pattern_table

_READERS: dict[PatternFormat, Callable[[Path], PatternSet]] = {
    "ffd": read_ffd,
    "ffs": read_ffs,
    "cst": read_cst_text,
    "ffe": read_ffe,
    "cut": read_cut,
    "h5": read_h5_set,
    "table": read_pattern_table,
}


def read_patterns(source: Path) -> PatternSet:
    """Any supported pattern file, an HFSS element map, or a glob such as `port_*.ffs`."""
    paths = _matching_files(source)
    if len(paths) == 1 and identify(paths[0]) == "map":
        return _read_map(paths[0])
    return _read_files(source, paths)


def member_files(source: Path) -> list[Path]:
    """All that `read_patterns` opens."""
    paths = _matching_files(source)
    if len(paths) == 1 and identify(paths[0]) == "map":
        return [*paths, *read_element_map(paths[0]).files]
    return paths


def _matching_files(source: Path) -> list[Path]:
    """In natural order. Only * and ? are wild, because CST puts brackets in its file names."""
    if source.exists() or not re.search(r"[*?]", str(source)):
        return [source]
    names = glob.glob(str(source).replace("[", "[[]"))  # noqa: PTH207
    if not names:
        raise InputError(f"{source}: no file matches. Check the folder and the name.")
    check_count(source, len(names), MAX_PORTS, "files", "Narrow the pattern.")
    paths = [Path(name) for name in sorted(names, key=_natural_key)]
    _check_numbering(source, names)
    return paths


def _natural_key(name: str) -> list[str | int]:
    parts = re.split(r"(\d+)", name.lower())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def _check_numbering(source: Path, names: Sequence[str]) -> None:
    """A file that is missing from a numbered run would shift every later port by one."""
    keys = [_natural_key(name) for name in names]
    if len({len(key) for key in keys}) > 1:
        return
    varying = [set(column) for column in zip(*keys, strict=True) if len(set(column)) > 1]
    if len(varying) == 1 and (numbers := {n for n in varying[0] if isinstance(n, int)}):
        span = range(min(numbers), max(numbers) + 1)
        # Wider gaps are a numbering scheme, such as row and column in one number.
        if len(numbers) < len(span) <= 1.25 * len(numbers) + 1:
            missing = _runs([n for n in span if n not in numbers])
            raise InputError(
                f"{source}: the files are numbered {span[0]} to {span[-1]}, without {missing}. "
                "Export the missing ports, or number the files with no gap."
            )


def _read_map(path: Path) -> PatternSet:
    listing = read_element_map(path)
    missing = [n for n, file in enumerate(listing.files) if not file.exists()]
    if missing:
        first, last = listing.files[missing[0]].name, listing.files[missing[-1]].name
        raise InputError(
            f"{path}: the map lists {len(listing.files)} ports, and the patterns of "
            f"{len(missing)} are missing: ports {_runs([n + 1 for n in missing])} "
            f"({first if first == last else f'{first} to {last}'}). "
            "Put the files beside the map, or export them again."
        )
    patterns = _read_files(path, listing.files)
    return replace(patterns, format="HFSS element map", layout=listing.layout)


def _read_files(source: Path, paths: Sequence[Path]) -> PatternSet:
    first = _READERS[pattern_format(paths[0])](paths[0])
    if len(paths) == 1:
        return first
    samples = sum(field.values[..., 0].size for port in first.ports for field in port.fields)
    remedy = "Export fewer frequencies, or with a coarser step."
    check_count(source, samples * len(paths), MAX_PATTERN_SAMPLES, "pattern samples", remedy)
    ports = list(first.ports)
    for path in paths[1:]:
        other = _READERS[pattern_format(path)](path)
        if other.format != first.format:
            raise InputError(
                f"{source}: {paths[0].name} is {first.format} and {path.name} is {other.format}. "
                "Narrow the pattern to one format."
            )
        ports += other.ports
    return PatternSet(first.format, ports, first.phase_origin)


def _runs(numbers: Sequence[int]) -> str:
    """Like "2, 5 to 64"."""
    present = set(numbers)
    starts = [n for n in numbers if n - 1 not in present]
    ends = [n for n in numbers if n + 1 not in present]
    return ", ".join(f"{a} to {b}" if a < b else str(a) for a, b in zip(starts, ends, strict=True))
