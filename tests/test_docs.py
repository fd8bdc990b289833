"""The manual's snippets run, and its generated pages are current."""

import re
import tomllib
from pathlib import Path

import jsonschema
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
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


@pytest.fixture(scope="module")
def editor():
    schema = campaign_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pages_with("python")
def test_python_snippets_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {"__name__": "snippet"}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), names)


@pages_with("toml")
def test_toml_snippets_are_campaigns(page, editor):
    for block in blocks(page, "toml"):
        parse_campaign(tomllib.loads(block), page)
        editor.validate(tomllib.loads(block))


def test_the_schema_accepts_every_example(examples, editor):
    for path in examples.glob("*.toml"):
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
