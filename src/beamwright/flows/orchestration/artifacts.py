"""Verdicts and key figures in Prefect's UI."""

import re
from collections.abc import Iterator, Sequence

import httpx
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from beamwright.api.outcome import Outcome
from beamwright.flows.sweeps import describe
from beamwright.reports.page import STATES, figure_cells, format_cell, headline


def publish_outcome(outcome: Outcome) -> None:
    publish(outcome.summary["name"], "result", "\n\n".join(_paragraphs(outcome)))


def publish(campaign: str, topic: str, markdown: str) -> None:
    """Artifacts of one campaign and topic share a key, so that the UI shows their history."""
    key = "-".join(re.findall(r"[a-z0-9]+", f"{campaign} {topic}".lower()))
    try:
        create_markdown_artifact(markdown, key=key, description=f"{campaign}: {topic}")
    except httpx.HTTPError as error:
        get_run_logger().warning("The %s did not reach Prefect's server: %s", topic, error)


def _paragraphs(outcome: Outcome) -> Iterator[str]:
    yield f"## {headline(outcome.requirements)}"
    limits = [
        [
            item.label or item.name,
            f"{format_cell(item.value)} {item.unit}",
            f"{item.bound} {format_cell(item.limit)} {item.unit}",
            "met" if item.met else f"**{STATES[item.met]}**",
            item.note,
            item.source,
        ]
        for item in outcome.requirements
    ]
    yield _table(["Requirement", "Result", "Limit", "Verdict", "Note", "Source"], limits)
    yield _table(["Figure", "Value", "Source"], [*map(figure_cells, outcome.figures)])
    ran = outcome.summary.get("sweep", {}).get("points", ())
    rows = [[p["name"], describe(p["values"]), p["verdict"], "★" * p["non_dominated"]] for p in ran]
    yield _table(["Point", "Values", "Verdict", "Non-dominated"], rows)
    yield from (f"Warning: {warning}" for warning in outcome.warnings)
    yield outcome_cost(outcome)


def outcome_cost(outcome: Outcome) -> str:
    runs = outcome.summary["fullwave"]
    return f"openEMS runs: {runs['runs_executed']} executed, {runs['runs_reused']} reused."


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)
