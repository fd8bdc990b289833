"""The whole board in openEMS: a run for each port or for each beam, and the checks on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from beamwright.arrays.quantities import Complexes, Floats, Ints, total_power
from beamwright.arrays.response import ArrayResponse, BeamFields, Check
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns, SampledField
from beamwright.arrays.scattering import Scattering
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.run import DECAY_LIMIT_DB, decay_db
from beamwright.em.openems.scene import Recording, Scene, Simulator
from beamwright.em.solver import matrix_checks
from beamwright.errors import InputError

_SAME_PLACE = 1e-9  # metres
# Recordings hold power per solid angle; patterns hold gain.
FIELD_TO_GAIN = np.sqrt(4 * np.pi)
_SWEEP = np.linspace(0.92, 1.08, 17)


@dataclass(frozen=True, eq=False)
class Mirror:
    axis: int  # whose sign changes
    images: Ints  # of each port

    def reflect(self, run: Recording) -> Recording:
        """The run in which the image of the driven port is driven."""
        around = run.far_fields.shape[2]
        # φ becomes π − φ or −φ, and the component across the mirror changes its sign.
        columns = ((1 - self.axis) * around // 2 - np.arange(around)) % around
        signs = np.where(np.arange(2) == self.axis, -1, 1).astype(np.float32)
        ports = {name: getattr(run, name)[self.images] for name in ("voltages", "currents")}
        return replace(run, **ports, far_fields=run.far_fields[:, :, columns] * signs)


def mirror_of(board: MeshedBoard) -> Mirror | None:
    """The plane through the probes, if the patch, the layout and the board are symmetric in it."""
    patch, xy = board.patch, board.snapped.xy
    through_probes = np.flatnonzero(~patch.feeds.any(axis=0))
    if board.layout.rotations.any() or not through_probes.size:
        return None
    axis, count = int(through_probes[0]), len(patch.feeds)
    signs = np.where(np.arange(2) == axis, -1, 1)
    gaps, images = KDTree(xy).query(xy * signs)
    outlines = shapely.Polygon(patch.outline), shapely.Polygon(patch.outline * signs)
    misses = gaps.max(), shapely.hausdorff_distance(*outlines), abs(board.bounds[:, axis].sum())
    # A rectangle with an odd number of cells across has its port beside its centre line.
    on_centre_line = board.cell.stagger[axis] == 0
    ports = np.add.outer(count * images, range(count)).ravel()
    return Mirror(axis, ports) if on_centre_line and max(misses) < _SAME_PLACE else None


def run_checks(
    board: MeshedBoard, scenes: Sequence[Scene], runs: Sequence[Recording]
) -> list[Check]:
    """The worst of the runs: the residual signal, and accepted less radiated and lost power."""
    errors = []
    for run in runs:
        incident, outgoing = map(total_power, board.waves(run, board.frequencies))
        # A port that reflects nearly all leaves a small difference of large numbers.
        accepted = incident - outgoing
        unaccounted = np.abs(accepted - run.radiated - run.dissipated)
        errors.append(np.max(unaccounted / np.maximum(accepted, 0.1 * incident)))
    return [
        Check("Residual signal", max(map(decay_db, scenes, runs)), DECAY_LIMIT_DB, "dB"),
        Check("Power unaccounted for", 100 * float(np.max(errors)), 5.0, "%"),
    ]


def simulate_ports(board: MeshedBoard, simulator: Simulator) -> ArrayResponse:
    """Every embedded pattern, each moved back by its element's snap, and the S-matrix."""
    scenes = [board.scene(drive) for drive in np.eye(len(board.ports), dtype=complex)]
    mirror = mirror_of(board)
    driven = [n for n in range(len(scenes)) if mirror is None or mirror.images[n] >= n]
    found = simulator([scenes[n] for n in driven], f"Embedded patterns, {board.quality} mesh")
    by_port = dict(zip(driven, found, strict=True))
    if mirror:
        by_port = {mirror.images[n]: mirror.reflect(run) for n, run in by_port.items()} | by_port
    runs = [by_port[n] for n in range(len(scenes))]
    sweep = sweep_frequencies(board)
    # (frequency, port, run). Inverting the incident waves removes what the loads reflect.
    incident, outgoing = np.stack([board.waves(run, sweep) for run in runs], axis=-1)
    per_unit_wave = np.linalg.inv(incident)
    matrices = outgoing @ per_unit_wave

    grid, patterns = AngularGrid.regular(scenes[0].angular_step), []
    in_sweep = [np.argmin(np.abs(sweep - frequency)) for frequency in board.frequencies]
    for index, frequency in enumerate(board.frequencies):
        fields = np.stack([run.far_fields[index] for run in runs], axis=-1)
        fields = fields @ (FIELD_TO_GAIN * per_unit_wave[in_sweep[index]])
        fields *= board.snap_correction(grid.directions(), frequency)[..., None, :]
        patterns.append(EmbeddedPatterns(board.ports, frequency, grid, fields, board.source))
    checks = run_checks(board, scenes, runs) + matrix_checks(matrices[in_sweep], len(driven) > 1)
    return ArrayResponse(tuple(patterns), Scattering(sweep, matrices, board.source), checks)


def simulate_band(
    board: MeshedBoard, weights: Complexes, simulator: Simulator, purpose: str
) -> list[BeamFields]:
    """The beams at each of the board's frequencies, from one run for each row of `weights`.

    The sources realize a phase with a delay, so away from the design frequency the incident waves
    differ from the weights by up to 45° times the relative offset. `moved_back` removes that.
    """
    if np.shape(weights)[1:] != (len(board.ports),) or not np.any(weights, axis=1).all():
        raise InputError(f"Give weights of shape (beams, {len(board.ports)}), with no beam all 0.")
    scenes = [board.scene(row) for row in weights]
    runs = simulator(scenes, f"{purpose}, {board.quality} mesh")
    grid, checks = AngularGrid.regular(scenes[0].angular_step), run_checks(board, scenes, runs)
    beams, ports = [], board.snapped.with_ports(board.ports.ports)
    for index, frequency in enumerate(board.frequencies.tolist()):
        waves = np.array([board.waves(run, np.array([frequency])) for run in runs])[:, :, 0]
        # Each run is scaled to unit power, and shifted to the phase of the weights asked for.
        overlap = np.sum(waves[:, 0] * weights.conj(), axis=1)
        scales = np.exp(-1j * np.angle(overlap)) / np.linalg.norm(waves[:, 0], axis=1)
        values = (run.far_fields[index] * (FIELD_TO_GAIN * scales[n]) for n, run in enumerate(runs))
        fields = [SampledField(grid, each, board.source).field for each in values]
        incident, outgoing = (waves * scales[:, None, None]).transpose(1, 0, 2)
        beams.append(BeamFields(ports, frequency, board.source, incident, outgoing, fields, checks))
    return beams


def sweep_frequencies(board: MeshedBoard) -> Floats:
    """Where S-parameters are given: about the design frequency, and wherever patterns are."""
    spread = board.frequency * _SWEEP
    apart = np.abs(spread[:, None] - board.frequencies).min(axis=1) > 1e-6 * board.frequency
    return np.sort(np.concatenate([spread[apart], board.frequencies]))
