"""The finite-ring model: one element driven among H rings of its neighbours.

After Oliveri et al., "Co-Design of Unconventional Array Architectures and Antenna Elements for
5G Base Stations". On an irregular layout the neighbours are the real ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from scipy.spatial import KDTree

from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.quantities import Bools, Complexes, Floats, Ints, to_db, total_power
from beamwright.arrays.response import ArrayResponse, Check, worst_of
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns, SampledField
from beamwright.arrays.scattering import Scattering
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.scene import Recording, Scene, Simulator
from beamwright.em.openems.whole_array import FIELD_TO_GAIN, run_checks, sweep_frequencies
from beamwright.errors import InputError

STABLE_WITHIN_DB = 0.5
_RINGS = (1, 2, 3, 4)  # that the calibration tries
_CALIBRATION_CONE = np.radians(60)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A piece of an array's board, with the driven element at its origin."""

    board: MeshedBoard
    members: Ints  # the numbers of its ports in the array; the driven element's come first
    port: int = 0  # that is driven

    def scene(self) -> Scene:
        return self.board.scene(np.eye(len(self.members), dtype=complex)[self.port])

    def scattering(self, run: Recording, frequencies: Floats) -> Complexes:
        """From the driven port to each member, shape (frequencies, members)."""
        incident, outgoing = self.board.waves(run, frequencies)
        return outgoing / incident[:, [self.port]]

    def patterns(self, run: Recording) -> list[SampledField]:
        """The driven port's, about the piece's origin, at each of the board's frequencies."""
        incident, _ = self.board.waves(run, self.board.frequencies)
        grid = AngularGrid.regular(self.scene().angular_step)
        pairs, source = zip(run.far_fields, incident[:, self.port], strict=True), self.board.source
        return [SampledField(grid, field * (FIELD_TO_GAIN / wave), source) for field, wave in pairs]

    def checks(self, run: Recording) -> list[Check]:
        return run_checks(self.board, [self.scene()], [run])


def neighbourhood(board: MeshedBoard, element: int, rings: int, port: int = 0) -> Neighbourhood:
    """What lies within `rings` pitches of an element. The board ends one pitch further out."""
    layout, pitch = board.layout, _ring_pitch(board)
    # Rounding makes equal neighbourhoods equal to the bit, so that they share one run.
    offsets = (layout.xy - layout.xy[element]).round(12) + 0.0
    members = np.flatnonzero(_within(rings, offsets, pitch))
    members = members[np.lexsort((*offsets[members].T, members != element))]
    extent, count = (rings + 1) * pitch, len(board.patch.feeds)
    bounds = np.clip(board.bounds - layout.xy[element], -extent, extent).round(12)
    positions = np.column_stack([offsets, layout.positions[:, 2]])[members]
    local = Layout.at(positions, layout.rotations[members], layout.normals[members])
    ports = np.add.outer(count * members, range(count)).ravel()
    return Neighbourhood(replace(board, layout=local, bounds=bounds), ports, port)


def simulate_rings(board: MeshedBoard, rings: int, simulator: Simulator) -> ArrayResponse:
    """As `simulate_ports`. Elements beyond each other's rings get no mutual coupling."""
    if not isinstance(rings, int | np.integer) or rings < 0:
        raise InputError(f"There cannot be {rings!r} rings. Give a whole number, 0 or more.")
    count, sweep = len(board.ports), sweep_frequencies(board)
    each_port = np.ndindex(len(board.layout), len(board.patch.feeds))
    pieces = [neighbourhood(board, element, rings, port) for element, port in each_port]
    scenes = [piece.scene() for piece in pieces]
    runs = simulator(scenes, f"Embedded patterns among {rings} ring(s), {board.quality} mesh")
    source = f"{board.source}, {rings}-ring model"
    grid = AngularGrid.regular(min(scene.angular_step for scene in scenes))
    directions = grid.directions()
    matrices = np.zeros((len(sweep), count, count), complex)
    fields = np.zeros((len(board.frequencies), *grid.shape, 2, count), complex)
    for port, (piece, run) in enumerate(zip(pieces, runs, strict=True)):
        matrices[:, piece.members, port] = piece.scattering(run, sweep)
        fields[..., port] = [pattern.field(directions) for pattern in piece.patterns(run)]
    # A staircase lies up to half a cell from its piece's origin.
    origins = board.ports.positions - [piece.board.snapped.positions[0] for piece in pieces]
    patterns = []
    for values, frequency in zip(fields, board.frequencies, strict=True):
        values *= position_phases(directions, origins, frequency)[..., None, :]
        patterns.append(EmbeddedPatterns(board.ports, frequency, grid, values, source))
    # Sij and Sji come from different pieces of the board; their mean is the better estimate.
    matrices = (matrices + matrices.transpose(0, 2, 1)) / 2
    checks = [check for piece, run in zip(pieces, runs, strict=True) for check in piece.checks(run)]
    return ArrayResponse(tuple(patterns), Scattering(sweep, matrices, source), worst_of(checks))


@dataclass(frozen=True)
class RingStep:
    """How much the central element changes between `rings` rings and the most that were run."""

    rings: int
    coupling_change_db: float  # in the mutual coupling to its nearest neighbours
    gain_change_db: float  # root mean square within 60° of broadside
    conclusive: bool = True  # further rings added elements, or these leave none out for any element

    @property
    def change_db(self) -> float:
        return max(self.coupling_change_db, self.gain_change_db)

    @property
    def stable(self) -> bool:
        return self.conclusive and self.change_db <= STABLE_WITHIN_DB


def calibrate_rings(board: MeshedBoard, simulator: Simulator) -> list[RingStep]:
    """Each of 1 to 4 rings about the central element against 4, for the port that changes most."""
    central, count = central_element(board.layout), len(board.patch.feeds)
    pieces = [neighbourhood(board, central, n, port) for n in _RINGS for port in range(count)]
    runs = simulator([piece.scene() for piece in pieces], "Calibrating the rings")
    cone = AngularGrid.regular(np.radians(5), _CALIBRATION_CONE)
    index = int(np.searchsorted(board.frequencies, board.frequency))
    columns, fields = np.zeros((len(pieces), len(board.ports)), complex), []
    for column, piece, run in zip(columns, pieces, runs, strict=True):
        column[piece.members] = piece.scattering(run, np.array([board.frequency]))[0]
        fields.append(piece.patterns(run)[index].field(cone.directions()).reshape(-1, 2))
    couplings = to_db(np.abs(columns[:, pieces[0].members[count:]]) ** 2).reshape(len(_RINGS), -1)
    # A weak coupling swings by decibels without mattering.
    strong = couplings[-1] >= couplings[-1].max(initial=-300) - 10
    coupling_changes = np.abs(couplings - couplings[-1])[:, strong].max(axis=1, initial=0)
    gains = to_db(total_power(np.array(fields))).reshape(len(_RINGS), count, -1)
    variances = np.average((gains - gains[-1]) ** 2, -1, cone.solid_angles().ravel()).max(axis=1)
    span, steps = np.ptp(board.layout.xy, axis=0), []
    for n, rings in enumerate(_RINGS):
        grew = len(pieces[n * count].members) < len(pieces[-1].members)
        conclusive = grew or bool(_within(rings, span, _ring_pitch(board)))
        steps.append(RingStep(rings, float(coupling_changes[n]), sqrt(variances[n]), conclusive))
    return steps


def recommended_rings(steps: Sequence[RingStep]) -> int:
    """The fewest rings that were shown to be enough, or else the most that were run."""
    return (_converged(steps) or steps[-1]).rings


def rings_check(steps: Sequence[RingStep]) -> Check:
    """A check that fails unless the calibration showed `recommended_rings` to be enough.

    A step that is compared with a run of the same elements agrees with it whatever the coupling
    is. It counts only if its rings hold the whole array, seen from any element.
    """
    last = next((step for step in reversed(steps) if step.conclusive), None)
    shown = _converged(steps) or last
    change = shown.change_db if shown else np.inf
    return Check("Convergence of the finite rings", change, STABLE_WITHIN_DB, "dB")


def _converged(steps: Sequence[RingStep]) -> RingStep | None:
    """The first stable step that no later comparison contradicts."""
    unstable = max((step.rings for step in steps if step.conclusive and not step.stable), default=0)
    return next((step for step in steps if step.stable and step.rings > unstable), None)


def central_element(layout: Layout) -> int:
    return int(np.argmin(np.linalg.norm(layout.xy - layout.xy.mean(axis=0), axis=1).round(12)))


def _within(rings: int, offsets: Floats, pitch: Floats) -> Bools:
    return np.asarray((np.abs(offsets) <= (rings + 0.45) * pitch).all(axis=-1))


def _ring_pitch(board: MeshedBoard) -> Floats:
    """The lattice's pitch, or the median distance from an element to its nearest neighbour."""
    xy = board.layout.xy
    return np.full(2, board.pitch or np.median(KDTree(xy).query(xy, k=2)[0][:, 1]))
