"""What any passive, reciprocal antenna must satisfy, as checks on a set of runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import Complexes, total_power
from beamwright.em.board import Board
from beamwright.em.scene import Recording, Scene
from beamwright.em.solver import DECAY_LIMIT_DB, decay_db


@dataclass(frozen=True)
class Check:
    name: str
    value: float
    limit: float  # the highest value that passes
    unit: str

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.limit)


def run_checks(board: Board, scenes: Sequence[Scene], runs: Sequence[Recording]) -> list[Check]:
    """The worst of the runs: ringing left at the end, and accepted less radiated and lost power."""
    errors = []
    for run in runs:
        incident, outgoing = map(total_power, board.waves(run, board.frequencies))
        # A port that reflects nearly all leaves a small difference of large numbers.
        accepted = incident - outgoing
        unaccounted = np.abs(accepted - run.radiated - run.dissipated)
        errors.append(np.max(unaccounted / np.maximum(accepted, 0.1 * incident)))
    return [
        Check("Ringing left", max(map(decay_db, scenes, runs)), DECAY_LIMIT_DB, "dB"),
        Check("Power unaccounted for", 100 * float(max(errors)), 5.0, "%"),
    ]


def matrix_checks(matrices: Complexes) -> list[Check]:
    asymmetry = np.abs(matrices - matrices.transpose(0, 2, 1)).max()
    largest_gain = np.linalg.norm(matrices, ord=2, axis=(1, 2)).max()
    return [
        Check("Reciprocity, largest |Sij − Sji|", 100 * float(asymmetry), 1.0, "%"),
        Check("Passivity, largest singular value of S", float(largest_gain), 1.02, ""),
    ]


def worst_of(checks: Sequence[Check]) -> list[Check]:
    """One check of each name."""
    names = dict.fromkeys(check.name for check in checks)
    return [max((c for c in checks if c.name == name), key=lambda c: c.value) for name in names]
