"""The whole board in openEMS: a run for each port, or one for each beam."""

import numpy as np

from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.response import ArrayResponse, BeamFields
from beamwright.arrays.sampled import AngularGrid, EmbeddedPatterns, SampledField
from beamwright.arrays.scattering import Scattering
from beamwright.em.openems.checks import run_checks
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.mirror import mirror_of
from beamwright.em.openems.scene import Simulator
from beamwright.em.solver import matrix_checks
from beamwright.errors import InputError

# Recordings hold power per solid angle; patterns hold gain.
FIELD_TO_GAIN = np.sqrt(4 * np.pi)
_SWEEP = np.linspace(0.92, 1.08, 17)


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
        fields = [
            SampledField(grid, run.far_fields[index] * (FIELD_TO_GAIN * scale), board.source).field
            for run, scale in zip(runs, scales, strict=True)
        ]
        incident, outgoing = (waves * scales[:, None, None]).transpose(1, 0, 2)
        beams.append(BeamFields(ports, frequency, board.source, incident, outgoing, fields, checks))
    return beams


def simulate_beams(
    board: MeshedBoard, weights: Complexes, simulator: Simulator, purpose: str
) -> BeamFields:
    """The beams at the design frequency alone."""
    beams = simulate_band(board, weights, simulator, purpose)
    return beams[np.searchsorted(board.frequencies, board.frequency)]


def sweep_frequencies(board: MeshedBoard) -> Floats:
    """Where S-parameters are given: about the design frequency, and wherever patterns are."""
    spread = board.frequency * _SWEEP
    apart = np.abs(spread[:, None] - board.frequencies).min(axis=1) > 1e-6 * board.frequency
    return np.sort(np.concatenate([spread[apart], board.frequencies]))
