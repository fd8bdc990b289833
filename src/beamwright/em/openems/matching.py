"""Placing each probe where an isolated patch is best matched."""

from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.constants import REFERENCE_IMPEDANCE
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Complexes, Floats, wavelength
from beamwright.elements.patch import PatchGeometry, distance_to_edge
from beamwright.em.openems.feed import wire_inductance
from beamwright.em.openems.mesh import Quality
from beamwright.em.openems.meshed_board import MeshedBoard, bounds_around
from beamwright.em.openems.scene import Simulator

_SWEEP = np.linspace(0.7, 1.3, 1201)
_MARGIN = 0.45  # wavelengths of board beyond the patch
_OFFSETS = np.linspace(0.1, 0.9, 81)  # of the way from the centre to the edge
_MOST_RUNS = 3


@dataclass(frozen=True, eq=False)
class IsolatedPatch:
    patch: PatchGeometry
    frequencies: Floats
    impedances: Complexes
    source: str

    @property
    def resonance(self) -> float:
        """The frequency of peak input resistance."""
        return float(self.frequencies[np.argmax(self.impedances.real)])

    def impedance(self, frequency: float) -> complex:
        return complex(np.interp(frequency, self.frequencies, self.impedances))

    def reflection(self, frequency: float) -> complex:
        return complex(reflection(self.impedance(frequency)))


def reflection(impedance: Complexes | complex) -> Complexes:
    return np.asarray((impedance - REFERENCE_IMPEDANCE) / (impedance + REFERENCE_IMPEDANCE))


def isolated_board(patch: PatchGeometry, frequency: float, quality: Quality) -> MeshedBoard:
    alone = Layout.at([[0, 0]])
    margin = patch.size.max() / 2 + _MARGIN * wavelength(frequency)
    return MeshedBoard(patch, alone, bounds_around(alone, margin), frequency, quality)


def simulate_isolated(board: MeshedBoard, simulator: Simulator, port: int = 0) -> IsolatedPatch:
    """The input impedance of one port of a board's only patch, with its other ports terminated."""
    scene = board.scene(np.eye(len(board.ports), dtype=complex)[port])
    (run,) = simulator([scene], f"One patch, {board.quality} mesh")
    frequencies = board.frequency * _SWEEP
    incident, outgoing = (wave[:, port] for wave in board.waves(run, frequencies))
    impedances = REFERENCE_IMPEDANCE * (incident + outgoing) / (incident - outgoing)
    return IsolatedPatch(board.patch, frequencies, impedances, board.source)


def match_feed(patch: PatchGeometry, frequency: float, simulator: Simulator) -> IsolatedPatch:
    """Slide each probe along its ray from the centre, and give the port that is matched worst.

    One run predicts every other place on the ray. The feed belongs to the antenna, so it is
    matched on one mesh, whatever that of the array is.
    """
    rays = [feed / np.linalg.norm(feed) for feed in patch.feeds]
    places = [_OFFSETS[:, None] * ray * distance_to_edge(patch.outline, ray) for ray in rays]
    for _ in range(_MOST_RUNS):
        board = isolated_board(patch, frequency, "standard")
        ports = [simulate_isolated(board, simulator, port) for port in range(len(rays))]
        seen = enumerate(port.impedance(frequency) for port in ports)
        feed, *further = (_best_place(patch, n, places[n], z, frequency) for n, z in seen)
        if np.array_equal([feed, *further], patch.feeds):
            break
        patch = replace(patch, feed=feed, further_feeds=tuple(further))
    return max(ports, key=lambda port: abs(port.reflection(frequency)))


def _best_place(
    patch: PatchGeometry, port: int, places: Floats, impedance: complex, frequency: float
) -> tuple[float, float]:
    """Of `places` on the metal, the one predicted to match best, if that is worth a move."""
    places, now = places[patch.holds_probes(places)], patch.feeds[port]
    ratios = (np.array(list(map(patch.mode_voltage, places))) / patch.mode_voltage(now)) ** 2
    inductance = wire_inductance(patch.pin_diameter / 2, patch.substrate, frequency)
    series = 2j * np.pi * frequency * inductance
    predicted = np.abs(reflection(series + ratios * (impedance - series)))
    stays = predicted.min(initial=np.inf) > abs(reflection(impedance)) - 0.01
    return tuple((now if stays else places[np.argmin(predicted)]).tolist())
