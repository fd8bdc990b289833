"""The beam table as phase-shifter codes."""

from pathlib import Path
from typing import Literal

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Ints
from beamwright.files.result_tables import write_port_rows

Codes = Literal["lead", "lag"]


def shifter_codes(weights: Complexes, bits: int, codes: Codes = "lead") -> Ints:
    """The phase is code × 360° / 2^bits for "lead", and minus that for "lag"."""
    turns = np.angle(weights) / (2 * np.pi) * (1 if codes == "lead" else -1)
    return np.rint(turns * 2**bits).astype(np.int64) % 2**bits


def write_beam_table(
    path: Path, layout: Layout, weights: Complexes, bits: int | None, codes: Codes
) -> None:
    """One row for each beam and port. A channel is a port's place within its cluster."""
    order = np.argsort(layout.clusters, kind="stable")
    channels = np.empty(len(layout), np.int64)
    grouped = layout.clusters[order]
    channels[order] = np.arange(len(layout)) - np.searchsorted(grouped, grouped)
    if bits is None:
        states, degrees = np.full(weights.shape, ""), np.angle(weights, deg=True) % 360
    else:
        states = shifter_codes(weights, bits, codes)
        degrees = shifter_codes(weights, bits) * 360 / 2**bits
    header = ["beam", "element", "cluster", "channel", "code", "phase_deg", "amplitude"]
    wiring = np.column_stack([np.arange(len(layout)) // layout.ports, layout.clusters, channels])
    rows = (
        (n, [beam, *wiring[n], states[beam, n], degrees[beam, n], abs(wave)])
        for (beam, n), wave in np.ndenumerate(weights)
    )
    write_port_rows(path, header, rows, layout.ports)
