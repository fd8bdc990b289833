"""Every public name is documented as `help` shows it, and its examples run."""

import ast
import dataclasses
import doctest
import inspect
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from api.stored import unpack

import beamwright as bw


def written_docstring(thing):
    """From the source, for a dataclass makes one up and a subclass inherits one."""
    tree = ast.parse(inspect.getsource(thing))
    return ast.get_docstring(tree if inspect.ismodule(thing) else tree.body[0]) or ""


def sections(docstring):
    summary, *rest = re.split(r"^([A-Z][a-z]+):$", docstring, flags=re.M)
    return {"Summary": summary.strip(), **dict(zip(rest[::2], rest[1::2], strict=True))}


def parameters(thing):
    if inspect.ismodule(thing) or getattr(thing, "_is_protocol", False):
        return []
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing) if field.init]
    if inspect.isclass(thing):
        return list(inspect.signature(thing.__init__).parameters)[1:] * ("__init__" in vars(thing))
    return list(inspect.signature(thing).parameters)


def gaps(thing):
    found = sections(written_docstring(thing))
    described = re.findall(r"^    \**(\w+): +\S", found.get("Args", ""), flags=re.M)
    missing = [f"Args: {name}" for name in parameters(thing) if name not in described]
    missing += [f"no such argument: {name}" for name in described if name not in parameters(thing)]
    wanted = ["Summary", *(["Returns"] if inspect.isfunction(thing) else [])]
    missing += [name for name in wanted if not found.get(name, "").strip()]
    return missing + ([] if ">>>" in found.get("Example", "") else ["Example"])


@dataclasses.dataclass
class Bare:
    size: float


def half(size, unit):
    """Halve a size.

    Args:
        size: In metres.
        scale: Gone long ago.
    """


def test_gaps_in_a_docstring_are_found():
    assert gaps(Bare) == ["Args: size", "Summary", "Example"]
    assert gaps(half) == ["Args: unit", "no such argument: scale", "Returns", "Example"]


@pytest.mark.parametrize("name", bw.__all__)
def test_a_public_name_is_documented(name):
    assert gaps(getattr(bw, name)) == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Examples that open a result find one in results/pair."""
    return unpack(tmp_path_factory.mktemp("examples"))


@pytest.mark.parametrize("name", bw.__all__)
def test_the_examples_of_a_public_name_run(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    plt.switch_backend("agg")
    runner, report = doctest.DocTestRunner(), []
    for example in doctest.DocTestFinder().find(getattr(bw, name), globs={"bw": bw, "np": np}):
        runner.run(example, out=report.append)
    plt.close("all")
    assert runner.tries and not runner.failures, "".join(report)


def test_importing_loads_no_solver():
    code = "import sys, beamwright; print({'prefect', 'cvxpy', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
