"""S-parameters in Touchstone 1 and 2, through scikit-rf."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from beamwright.arrays.constants import REFERENCE_IMPEDANCE
from beamwright.arrays.scattering import Scattering
from beamwright.errors import InputError
from beamwright.files.limits import MAX_PORTS, check_count
from beamwright.files.number_rows import check_last_number
from beamwright.files.text import read_text

_PORTS_IN_SUFFIX = re.compile(r"\.[syzgh](\d+)p", re.I)
_PORTS_KEYWORD = re.compile(r"^\s*\[number of ports\]\s*(\d+)", re.I | re.M)
_FREQUENCIES_KEYWORD = re.compile(r"^\s*\[number of frequencies\]\s*(\d+)", re.I | re.M)
_OPTION_LINE = re.compile(r"^[ \t]*#", re.M)


def read_touchstone(path: Path) -> Scattering:
    """Ports whose reference impedances differ, or are complex, are renormalized to 50 Ω."""
    text = read_text(path)
    ports = _port_count(path, text)
    check_count(path, ports, MAX_PORTS, "ports", "Export fewer.")
    if not _OPTION_LINE.search(text):
        raise InputError(
            f"{path}: the option line, such as '# GHz S MA R 50', is missing, so the units are "
            "unknown. Export the file again."
        )
    check_last_number(path, text)
    try:
        with warnings.catch_warnings(action="ignore"):
            scattering = _parse(text, ports)
    # scikit-rf raises many kinds of error on malformed text.
    except Exception as error:
        raise InputError(
            f"{path}: not a complete Touchstone file of {ports} ports ({error}). "
            "Check the number in its name, or export it again."
        ) from None
    _check_sweep(path, text, scattering)
    return scattering


def as_network(scattering: Scattering) -> Any:
    """A scikit-rf Network. That package is slow to load."""
    import skrf

    sweep = skrf.Frequency.from_f(scattering.frequencies, unit="Hz")
    network = skrf.Network(frequency=sweep, s=scattering.matrices, z0=scattering.impedance)
    network.frequency.unit = "GHz"
    return network


def write_touchstone(path: Path, scattering: Scattering) -> None:
    """Touchstone 1. Other programs take the port count from the suffix: name it like `x.s64p`."""
    network = as_network(scattering)
    network.frequency.unit = "Hz"
    source = " ".join(scattering.source.replace("λ", "lambda").split())
    network.comments = f" Written by Beamwright. Source: {source}\n Ports go element by element."
    text = network.write_touchstone("array", return_string=True, skrf_comment=False, form="ri")
    path.write_text(str(text), encoding="ascii", errors="replace")


def _port_count(path: Path, text: str) -> int:
    if match := _PORTS_KEYWORD.search(text) or _PORTS_IN_SUFFIX.fullmatch(path.suffix):
        return int(match[1])
    raise InputError(f"{path}: the number of ports is not stated. Name the file like array.s4p.")


def _parse(text: str, ports: int) -> Scattering:
    import skrf

    # Given a path, skrf.Network would first try to unpickle the file.
    stream = io.StringIO("\n".join(line.strip() for line in text.split("\n") if line.strip()))
    stream.name = f"array.s{ports}p"
    network = skrf.Network()
    network.read_touchstone(stream)
    impedance = network.z0.flat[0] if network.z0.size else REFERENCE_IMPEDANCE
    if impedance.imag or not np.allclose(network.z0, impedance):
        impedance = REFERENCE_IMPEDANCE
        network.renormalize(impedance)
    return Scattering(np.array(network.f), np.array(network.s), "imported", float(impedance.real))


def _check_sweep(path: Path, text: str, scattering: Scattering) -> None:
    frequencies, stated = scattering.frequencies, _FREQUENCIES_KEYWORD.search(text)
    if not len(frequencies):
        cause = "it holds no S-parameters"
    elif stated and int(stated[1]) != len(frequencies):
        cause = f"it announces {stated[1]} frequencies and holds {len(frequencies)}"
    elif not (np.isfinite(scattering.matrices).all() and np.isfinite(frequencies).all()):
        cause = "it holds NaN or infinity"
    elif frequencies[0] < 0 or (np.diff(frequencies) <= 0).any():
        cause = "its frequencies do not rise, so a value is missing or the port count is wrong"
    else:
        return
    raise InputError(f"{path}: {cause}. Export it again.")
