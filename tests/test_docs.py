"""The manual's snippets run, and its generated pages are current."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import matplotlib.pyplot as plt
import pytest
from campaign_reference import campaign_schema, generated_files

from beamwright.campaign import parse_campaign

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    """Each with blank lines before it, so that an error gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    return ["\n" * text.count("\n", 0, block.start(1)) + block[1] for block in found]


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    assert ROOT / "docs/tutorial.md" in pages, f"The tutorial's {language} blocks were not found."
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


@pytest.fixture(scope="module")
def editor():
    schema = campaign_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pages_with("python")
def test_python_snippets_run(page, monkeypatch, tmp_path):
    """The blocks of a page run in order, as one program."""
    monkeypatch.chdir(tmp_path)
    program = blocks(page, "python")
    if any("prefect" in block for block in program):
        # A flow starts a server that lasts as long as its process, so it gets a process of its own.
        monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
        monkeypatch.setenv("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "300")
        subprocess.run([sys.executable, "-c", "\n".join(program)], check=True)
        return
    names = {"__name__": "snippet"}
    for block in program:
        exec(compile(block, page, "exec"), names)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_no_block_escapes_these_tests(page):
    """An indented block, or one marked `py` or not at all, would never be run or parsed."""
    fences = re.findall(r"^ *(?:```|~~~).*", page.read_text(encoding="utf-8"), re.M)
    assert set(fences[::2]) <= {"```python", "```toml", "```sh", "```text"}
    assert fences[1::2] == ["```"] * len(fences[::2])


def test_the_files_that_the_manual_names_exist():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    examples = re.findall(r"examples/[\w-]+\.\w+", text)
    benchmarks = [f"benchmarks/{name}.py" for name in re.findall(r"-m benchmarks\.(\w+)", text)]
    modules = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    modules = [name if name.startswith("tests/") else f"src/beamwright/{name}" for name in modules]
    assert examples and benchmarks and modules
    assert [name for name in examples + benchmarks + modules if not (ROOT / name).is_file()] == []


@pages_with("toml")
def test_toml_snippets_are_campaigns(page, editor):
    for block in blocks(page, "toml"):
        parse_campaign(tomllib.loads(block), page)
        editor.validate(tomllib.loads(block))


def test_the_schema_accepts_every_example(examples, editor):
    paths = sorted(examples.glob("*.toml"))
    assert examples / "demo.toml" in paths
    for path in paths:
        errors = editor.iter_errors(tomllib.loads(path.read_text(encoding="utf-8")))
        assert [f"{error.json_path}: {error.message}" for error in errors] == [], path.name


@pytest.mark.parametrize(
    "text", ['frequncy = "1 GHz"', "frequency = 28", "array.elements = 0", 'element.kind = "horn"']
)
def test_the_schema_finds_slips(editor, text):
    assert not editor.is_valid(tomllib.loads(text))


def test_the_generated_reference_is_current():
    for name, content in generated_files().items():
        is_current = (ROOT / "docs" / name).read_text(encoding="utf-8") == content
        assert is_current, "Run: make reference"
