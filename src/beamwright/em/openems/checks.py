"""What any passive, reciprocal antenna must satisfy, as checks on a set of runs."""

from collections.abc import Sequence

import numpy as np

from beamwright.arrays.quantities import total_power
from beamwright.arrays.response import Check
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.run import DECAY_LIMIT_DB, decay_db
from beamwright.em.openems.scene import Recording, Scene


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
