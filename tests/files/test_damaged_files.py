"""Seeded damage to every format. A reader says what is wrong, and never crashes."""

import io
from contextlib import suppress

import numpy as np
import openpyxl
import pytest

from beamwright.arrays.scattering import Scattering
from beamwright.campaign import read_campaign
from beamwright.errors import InputError
from beamwright.files.inspection import inspect_file
from beamwright.files.patterns.hdf5 import write_patterns_h5
from beamwright.files.patterns.hfss import write_ffd_set
from beamwright.files.touchstone import write_touchstone

PATTERNS = ["a.ffd", "a.ffs", "dbi.txt", "azimuth_elevation.txt", "a.ffe", "polar.cut", "range.csv"]
NUMERIC_TEXT = [*PATTERNS, "a.s3p", "a.csv"]
EVERY_FORMAT = [*NUMERIC_TEXT, "elements.txt", "a.h5", "a.xlsx", "a.toml"]
TRIALS = 20


@pytest.fixture(scope="module")
def folder(tmp_path_factory, irregular_array):
    folder = tmp_path_factory.mktemp("damaged")
    write_ffd_set(folder, irregular_array[:1])
    return folder


@pytest.fixture(scope="module")
def originals(folder, dipole_files, irregular_array, examples):
    write_patterns_h5(folder / "a.h5", irregular_array[:1])
    matrices = np.random.default_rng(0).normal(size=(4, 3, 3)) * (0.1 + 0.2j)
    write_touchstone(folder / "a.s3p", Scattering(np.arange(1, 5) * 1e9, matrices, "x"))
    points = np.random.default_rng(0).uniform(-9, 9, (20, 2))
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for row in [["x_mm", "y_mm"], *points.tolist()]:
        book.active.append(row)
    book.save(packed)
    return {
        **{name: text.encode() for name, text in dipole_files.items()},
        **{name: (folder / name).read_bytes() for name in ("a.h5", "a.s3p", "elements.txt")},
        "a.csv": ("x_mm,y_mm\n" + "".join(f"{x:.3f},{y:.3f}\n" for x, y in points)).encode(),
        "a.xlsx": packed.getvalue(),
        "a.toml": (examples / "thermal-four-sources.toml").read_bytes(),
    }


def read(path, data):
    path.write_bytes(data)
    try:
        return read_campaign(path) if path.suffix == ".toml" else inspect_file(path)
    except InputError as error:
        assert str(error).startswith(str(path.parent))
        raise


@pytest.mark.parametrize("name", [*PATTERNS, "a.h5", "a.xlsx"])
def test_a_truncated_file_is_refused_or_called_incomplete(folder, originals, name):
    data = originals[name]
    whole = read(folder / name, data)
    for size in [*np.random.default_rng(1).integers(0, len(data), TRIALS), *range(-9, 0)]:
        with suppress(InputError):
            facts = read(folder / name, data[:size])
            # Formats with no count of rows can end between two cuts.
            assert facts == whole or "Too little of the sphere" in facts["notes"][-1], size


@pytest.mark.parametrize("name", NUMERIC_TEXT)
def test_a_spoilt_number_is_refused(folder, originals, name):
    data, random = originals[name], np.random.default_rng(2)
    marks = [n for n in range(len(data) // 2, len(data)) if data[n] in b".,"]
    for place in random.choice(marks, TRIALS):
        junk = random.choice([b"?", b"nan", b"..", b"#IND", b"e999"])
        with pytest.raises(InputError):
            read(folder / name, data[:place] + junk + data[place:])


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_no_damage_crashes_a_reader(folder, originals, name):
    data, random, refused = originals[name], np.random.default_rng(3), 0
    for trial in range(2 * TRIALS):
        # Headers are short and decide the most, so half of the damage goes there.
        start = random.integers(0, min(len(data), 400) if trial % 2 else len(data))
        end = random.choice([start + 1, start + random.integers(40), len(data)])
        patch = random.choice([b"", random.bytes(3), b"\n", b"-", b" 0 ", b"9" * 12, b'"'])
        try:
            read(folder / name, data[:start] + patch + data[end:])
        except InputError:
            refused += 1
    assert refused > TRIALS / 2
