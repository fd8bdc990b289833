"""From a TOML file to a validated campaign, or to a message with file, key and remedy."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from beamwright.arrays.quantities import wavelength
from beamwright.campaign.quantities import Frequency
from beamwright.campaign.tables.root import Campaign
from beamwright.campaign.tables.table import suggest
from beamwright.errors import InputError
from beamwright.files.limits import MAX_CAMPAIGN_BYTES
from beamwright.files.text import UNREADABLE, leaves, read_text

_GEOMETRY_KEYS = {"elements", "lattice", "rings", "positions"}
_ADVICE = {
    r"[“”„‘’]": 'A word processor has curled the quotes. Use straight ones: ".',
    r'"[^"]*\\': "Write a Windows path with / or in single quotes: 'C:\\data\\file.csv'.",
    r"=\s*[-+]?\d+,\d+\s*(?:#|$)": "Write the number with a decimal point.",
    r"=\s*[-+]?[\d.]+\s*[^\W\d]|=\s*[\d.]+\s*°": 'Put a quantity in quotes, like "28 GHz".',
    r"=\s*[-+]?\.\d": "Put a 0 before the decimal point.",
    r"=\s*(?:True|False|TRUE|FALSE|yes|no|on|off)\b": "Write true or false, in lower case.",
    r"^\s*(?:;|//|%)": "Start a comment with #.",
    r"^\s*\w+\s*:": "Write key = value.",
    r"=\s*(?!true|false)[^\W\d]": "Put text in quotes.",
}


def read_campaign(path: str | Path) -> Campaign:
    """Read and validate a campaign file. Bad input raises InputError with the key and the remedy.

    Args:
        path: The TOML file. Paths in it are relative to its folder.

    Returns:
        The campaign, with its values in SI units, as `run` takes it.

    Example:
        >>> import pathlib, tempfile
        >>> path = pathlib.Path(tempfile.mkdtemp(), "panel.toml")
        >>> _ = path.write_text('frequency = "28 GHz"')
        >>> bw.read_campaign(path).frequency
        28000000000.0
    """
    path = Path(path)
    return parse_campaign(_read_toml(path), path)


def parse_campaign(content: Mapping[str, Any], path: Path = Path("campaign.toml")) -> Campaign:
    """Validate the content of a campaign file; paths in it are relative to `path`."""
    content = {"name": path.stem, **content}
    context = {"folder": path.absolute().parent, "wavelength": _wavelength(content)}
    try:
        campaign = Campaign.model_validate(_with_imported_positions(content), context=context)
    except ValidationError as error:
        causes = (problem for problem in error.errors() if not _is_echo(problem))
        problems = dict.fromkeys(_describe(problem, content) for problem in causes)
        raise InputError("\n".join(f"{path}: {problem}" for problem in problems)) from None
    return campaign.read_from(path, content)


def _with_imported_positions(content: Mapping[str, Any]) -> Mapping[str, Any]:
    """Where [array] places no elements, an element map or the like places them."""
    element, array = content.get("element"), content.get("array", {})
    if not isinstance(element, Mapping) or element.get("kind") != "imported":
        return content
    if not isinstance(array, Mapping) or array.keys() & _GEOMETRY_KEYS:
        return content
    patterns = str(element.get("patterns"))
    may_list_ports = re.fullmatch(r"[^*?]*\.(?:txt|h5|hdf5)", patterns, re.I)
    if positions := element.get("positions") or (may_list_ports and patterns):
        return {**content, "array": {**array, "positions": positions}}
    return content


def _wavelength(content: Mapping[str, Any]) -> float | None:
    try:
        return wavelength(TypeAdapter(Frequency).validate_python(content.get("frequency")))
    except ValidationError:
        return None


def _is_echo(problem: ErrorDetails) -> bool:
    """A list that is too short only because its items failed, each with a message of its own."""
    return problem["type"] == "too_short" and len(problem["input"]) >= problem["ctx"]["min_length"]


def _describe(problem: ErrorDetails, content: Mapping[str, Any]) -> str:
    key = _key(problem, content)
    context = problem.get("ctx", {})
    match problem["type"]:
        case "value_error":
            message = str(context["error"])
        case "missing":
            message = "this is required. Add it."
        case "union_tag_not_found":
            message = f"the key {context['discriminator']} is required. Add it."
        case "union_tag_invalid":
            known = context["expected_tags"].replace("'", "").split(", ")
            message = f"unknown kind {context['tag']!r}. {suggest(context['tag'], known)}"
        case "model_type" | "model_attributes_type":
            message = f"{problem['input']!r} is not a table. Write it as {{ key = value }}."
        case "literal_error" if isinstance(problem["input"], str):
            known = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
            message = f"{problem['input']!r} is not valid. {suggest(problem['input'], known)}"
        case "tuple_type":
            message = f"{problem['input']!r} is not a list. Put it in square brackets."
        case "path_type":
            message = f"{problem['input']!r} is not a path. Write one in quotes."
        case _:
            message = f"{problem['input']!r} is not valid. {problem['msg']}."
    return f"{key}: {message}" if key else message


def _key(problem: ErrorDetails, content: Any) -> str:
    """The dotted key as the user wrote it, without the names pydantic gives to union members."""
    key, location = "", problem["loc"]
    for depth, part in enumerate(location, start=1):
        if isinstance(content, list) and isinstance(part, int) and part < len(content):
            key, content = f"{key}[{part}]", content[part]
        elif isinstance(content, Mapping) and part in content:
            key, content = f"{key}.{part}", content[part]
        elif depth == len(location) and problem["type"] == "missing":
            key = f"{key}.{part}"
    return key.lstrip(".")


def _read_toml(path: Path) -> dict[str, Any]:
    """The keys and values of a file, or advice on the usual slips."""
    # Text pasted from a page or a mail brings spaces that TOML does not know.
    text = re.sub("[\u00a0\u2009\u202f]", " ", read_text(path, MAX_CAMPAIGN_BYTES))
    text = text.replace("\u200b", "")
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_advice(text, str(error))}") from None
    for _, value in leaves(content):
        if UNREADABLE in value:
            raise InputError(
                f"{path}: {value!r} has letters in a legacy code page, and the file does not "
                "say which. Save it as UTF-8."
            )
    return content


def _advice(text: str, message: str) -> str:
    if "overwrite" in message or "twice" in message:
        return "A key or a table is given twice. Keep one."
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    remedies = (advice for sign, advice in _ADVICE.items() if re.search(sign, line))
    remedy = next(remedies, "Correct it there.")
    return f"The line is: {line[:100]}\n{remedy}" if line else remedy
