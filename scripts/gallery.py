"""Run some examples, and make docs/gallery.md from the plots of their reports.

It also draws the picture of the tutorial's Python section, by running that page.
"""

import base64
import html
import io
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import beamwright as bw

ROOT = Path(__file__).parent.parent
DOCS, RESULTS = ROOT / "docs", ROOT / "results/gallery"
INTRODUCTION = """\
# Gallery

Each picture is a plot from the `report.html` of one example, with the report's own caption.
`make gallery` runs the examples and writes this page.
"""
_PLOT = re.compile(r'<img src="data:image/png;base64,([^"]+)"[^>]*>\s*<figcaption>([^<]*)')


@dataclass(frozen=True)
class Entry:
    example: str
    command: str
    title: str
    text: str
    plots: dict[str, str]  # the start of a caption in the report, by the picture's name
    figure: str = "sidelobe"  # words of a key figure that has the plots' source


ENTRIES = (
    Entry(
        "demo",
        "run",
        "Sixteen patches, designed with their mutual coupling",
        "This is the array of the [tutorial](tutorial.md), after [the loop](coupling.md).",
        {
            "board": "The board",
            "beams": "Patterns",
            "loop": "Convergence of the loop",
            "coupling": "Mutual coupling",
            "embedded": "Each element's embedded",
        },
        figure="Strongest coupling",
    ),
    Entry(
        "layout-keep-outs",
        "layout",
        "A layout around obstacles",
        "Thirty blocks are [placed](layout.md) on a board with a cut corner and two screws.",
        {"layout": "The layout", "chips": "Chips"},
    ),
    Entry(
        "phases-sectors-uniform",
        "phases",
        "Wide nulls from phases alone",
        "The [phases](phases.md) of a uniform line of 40 elements form two deep null sectors.",
        {"pattern": "Patterns", "phases": "The phase"},
    ),
    Entry(
        "tiling-polyominoes",
        "tile",
        "Dominoes and trominoes",
        "A 12 × 12 lattice is [tiled](tiling.md) so that 64 phase shifters steer it.",
        {"tiles": "The tiles"},
    ),
    Entry(
        "thermal-sign-off",
        "thermal",
        "A thermal sign-off",
        "Sixteen chips [heat](thermal.md) a board with vias and a heatsink.",
        {"temperatures": "The junctions", "transient": "Warm-up"},
        figure="junction",
    ),
)


def run(entry: Entry) -> None:
    arguments = [entry.command, f"examples/{entry.example}.toml", "--out", RESULTS / entry.example]
    status = subprocess.run([sys.executable, "-m", "beamwright", *arguments], cwd=ROOT).returncode
    if status not in (0, 3):  # a missed limit still gives a report
        sys.exit(status)


def section(entry: Entry) -> str:
    """Save the entry's pictures, and return its part of the page."""
    result = bw.load_result(RESULTS / entry.example)
    report = (result.folder / "report.html").read_text(encoding="utf-8")
    plots = [(data, html.unescape(caption)) for data, caption in _PLOT.findall(report)]
    model = next(figure.source for figure in result.figures if entry.figure in figure.label)
    example = f"[{entry.example}.toml](../examples/{entry.example}.toml)"
    parts = [f"## {entry.title}", entry.text]
    for name, start in entry.plots.items():
        if not (found := [plot for plot in plots if plot[1].startswith(start)]):
            sys.exit(f"{entry.example}: no caption of the report starts with {start!r}.")
        data, caption = found[0]
        caption += f" From {example}." + f" Source: {model}." * ("Source:" not in caption)
        save(base64.b64decode(data), f"{entry.example}-{name}")
        parts += [f"![{name.title()}](images/{entry.example}-{name}.png)", f"*{caption}*"]
    return "\n\n".join(parts) + "\n"


def draw_tutorial() -> None:
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), {})
    plt.savefig(picture := io.BytesIO(), format="png", dpi=110)
    save(picture.getvalue(), "tutorial-line")


def save(png: bytes, name: str) -> None:
    """A palette makes the file a third as large."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(DOCS / f"images/{name}.png", optimize=True)


def write_page() -> None:
    page = "\n".join([INTRODUCTION, *map(section, ENTRIES)])
    (DOCS / "gallery.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    for each in ENTRIES:
        run(each)
    write_page()
    draw_tutorial()
