"""MkDocs hooks that build the manual from pages which also read well on a git host."""

import ast
import html
import re
from pathlib import Path
from typing import Any

import griffe
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).parent.parent
PUBLIC_NAMES = "<!-- public names -->"
# The sections of the Python reference, by the package that a name comes from.
SECTIONS = {
    "api": "Simulating, steering and loading",
    "codesign": "Designs, stages and the verdict",
    "elements": "Elements",
    "arrays": "Layouts, beams and patterns",
    "optimizers": "Optimizers",
    "em": "Solvers",
    "thermal": "Heat",
    "campaign": "Campaign files",
    "flows": "Running campaigns",
    "execution": "Cache and cores",
    "files": "Files",
    "reports": "Plots",
    "errors": "Errors",
}
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README, the licence and the examples, which lie outside docs/, and code colours."""
    pages = {
        "index.md": _text(ROOT / "README.md").replace("](docs/", "]("),
        "LICENSE": _text(ROOT / "LICENSE"),
        "code.css": HtmlFormatter(style="friendly").get_style_defs(".highlight"),
    }
    for path in [*ROOT.glob("examples/*.toml"), *ROOT.glob("examples/*.py")]:
        listing = f"# examples/{path.name}\n\n```{path.suffix[1:]}\n{_text(path)}```\n"
        pages[f"examples/{path.name}.md"] = listing
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = re.sub(r"\]\((?:\.\./)?(examples/[^)]+)\)", r"](\1.md)", markdown)
    return markdown.replace(PUBLIC_NAMES, _reference()) if PUBLIC_NAMES in markdown else markdown


def on_page_content(content: str, page: Page, **_: Any) -> str:
    """Turn the equations into MathML, which a browser draws with no script and no network."""

    def mathml(found: re.Match[str]) -> str:
        is_block, latex = found[1] == "div", html.unescape(found[2])
        # TeX puts limits below these, and sets bars tight, without being told.
        latex = re.sub(r"\\(min|max|sum)_", r"\\\1\\limits_", latex) if is_block else latex
        drawn = convert(latex, display="block" if is_block else "inline")
        drawn = re.sub(r"<mo([^>]*>&#x0007C;)", r'<mo lspace="0" rspace="0"\1', drawn)
        if unknown := re.search(r"\\[A-Za-z]+", drawn):
            raise PluginError(f"{page.file.src_uri}: {unknown[0]} has no MathML. Write it anew.")
        return f'<div class="equation">{drawn}</div>' if is_block else drawn

    return _EQUATION.sub(mathml, content)


class DoctestExamples(griffe.Extension):
    """Griffe shows `>>>` lines as code only under the plural heading."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)


def _reference() -> str:
    """An entry for every name of the package's stub, so that none can be left out."""
    entries: dict[str, list[str]] = {package: [] for package in SECTIONS}
    for line in ast.parse(_text(ROOT / "src/beamwright/__init__.pyi")).body:
        if isinstance(line, ast.ImportFrom) and line.module:
            names = [f"::: beamwright.{alias.asname or alias.name}\n" for alias in line.names]
            entries[line.module.split(".")[0]] += names
    return "\n".join(
        "\n".join([f"## {SECTIONS[package]}\n", *names])
        for package, names in entries.items()
        if names
    )


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
