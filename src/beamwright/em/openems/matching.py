"""Placing the pin where a lone patch is best matched."""

from dataclasses import dataclass, replace

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import REFERENCE_IMPEDANCE, Complexes, Floats, wavelength
from beamwright.elements.patch import PatchGeometry
from beamwright.em.openems.feed import probe_inductance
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


def simulate_isolated(board: MeshedBoard, simulator: Simulator) -> IsolatedPatch:
    """The input impedance of a board's only patch."""
    (run,) = simulator([board.scene(np.ones(1, complex))], f"One patch, {board.quality} mesh")
    frequencies = board.frequency * _SWEEP
    incident, outgoing = (wave[:, 0] for wave in board.waves(run, frequencies))
    impedances = REFERENCE_IMPEDANCE * (incident + outgoing) / (incident - outgoing)
    return IsolatedPatch(board.patch, frequencies, impedances, board.source)


def match_feed(patch: PatchGeometry, frequency: float, simulator: Simulator) -> IsolatedPatch:
    """Slide the pin along its ray from the centre; a run predicts every other place on it.

    The feed belongs to the antenna, so it is matched on one mesh whatever the campaign's is.
    """
    direction = np.array(patch.feed) / np.linalg.norm(patch.feed)
    pins = _OFFSETS[:, None] * direction * patch.reach(direction)
    voltages = np.array([patch.mode_voltage(pin) for pin in pins])
    inductance = probe_inductance(patch.pin_diameter / 2, patch.substrate, frequency)
    series = 2j * np.pi * frequency * inductance
    for _ in range(_MOST_RUNS):
        lone = simulate_isolated(isolated_board(patch, frequency, "standard"), simulator)
        now = lone.impedance(frequency)
        ratios = (voltages / patch.mode_voltage(np.array(patch.feed))) ** 2
        predicted = np.abs(reflection(series + ratios * (now - series)))
        if predicted.min() > abs(reflection(now)) - 0.01:
            break
        x, y = pins[np.argmin(predicted)].tolist()
        patch = replace(patch, feed=(x, y))
    return lone
