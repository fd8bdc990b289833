"""Simultaneous beams and nulls by the single-coordinate method, each phase in closed form.

    minimize aᴴ T a   subject to   |aₙ| = 1,

where T rewards the power toward the beams, and penalizes their imbalance, the power in the nulls
and the total radiated power. After Comisso, Palese, Babich, Vatta and Buttazzoni, "3D Multi-Beam
and Null Synthesis by Phase-Only Control for 5G Antenna Arrays". Equation numbers are theirs.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from beamwright.arrays.beams import Beams
from beamwright.arrays.directions import from_theta_phi
from beamwright.arrays.metrics import gauss
from beamwright.arrays.patterns import ArrayPatterns, IdenticalElements
from beamwright.arrays.peaks import sampling_step
from beamwright.arrays.quantities import Complexes, Floats, from_db, total_power, wavenumber
from beamwright.arrays.regions import Region
from beamwright.elements.analytic import Isotropic
from beamwright.errors import InputError

PAPER_SWEEPS = 4000
_SETTLED = 1e-12
_ROUNDS = 4


@dataclass(frozen=True)
class CostWeights:
    """The weights of Eq. 5."""

    beams: tuple[float, ...]  # w₁ … w_P
    balance: float  # w_P+1
    nulls: float  # w_P+2
    sidelobes: float  # w_P+3

    @classmethod
    def automatic(cls, beams: Complexes, radiated: Complexes) -> Self:
        """Weights for the fields `beams` (B, P, N), whatever the array's size and gain.

        Weaker directions count for more, and the power radiated is worth a fifth of the beams.
        """
        greatest = np.linalg.norm(beams, axis=1).sum(axis=1) ** 2
        sidelobes = 0.2 * greatest.mean() / np.trace(radiated).real
        return cls(tuple(greatest.mean() / greatest), 1.0, 100.0, float(sidelobes))


@dataclass(frozen=True, eq=False)
class Descent:
    phases: Floats
    costs: Floats  # at the start, and after each sweep


def synthesize_multibeam(
    patterns: ArrayPatterns,
    beams: Beams,
    amplitudes: Floats | None = None,
    weights: CostWeights | None = None,
    sweeps: int = PAPER_SWEEPS,
    null_depth_db: float = 0.0,
) -> Descent:
    """Phases that form all of `beams.directions` at once, from the paper's start of zeros.

    Without `weights`, that of the nulls is raised and the descent goes on, a few times at most,
    until they are as deep as `null_depth_db`. The last descent is returned.
    """
    count = len(patterns.layout)
    amplitudes = np.ones(count) if amplitudes is None else amplitudes
    step = sampling_step(patterns.layout.electrical_size(patterns.frequency) - 1)
    nulls = np.concatenate([np.empty((0, 3)), *(Region(n).samples(step) for n in beams.nulls)])
    toward_beams = patterns.element_fields(beams.directions) * amplitudes
    toward_nulls = patterns.element_fields(nulls) * amplitudes
    radiated = radiation_matrix(patterns) * np.outer(amplitudes, amplitudes)
    chosen, phases = weights or CostWeights.automatic(toward_beams, radiated), np.zeros(count)
    if len(chosen.beams) != len(beams):
        raise InputError(f"Give one weight for each of the {len(beams)} beams.")
    for _ in range(1 if weights else _ROUNDS):
        matrix = cost_matrix(toward_beams, toward_nulls, radiated, chosen)
        descent = single_coordinate(matrix, phases, sweeps)
        phases, waves = descent.phases, np.exp(1j * descent.phases)
        limit = from_db(null_depth_db) * total_power(toward_beams @ waves).min()
        if (highest := total_power(toward_nulls @ waves).max(initial=0)) <= limit:
            break
        # The field in a null falls about as its weight rises.
        chosen = replace(chosen, nulls=chosen.nulls * min(2 * np.sqrt(highest / limit), 30))
    return descent


def cost_matrix(
    beams: Complexes, nulls: Complexes, radiated: Complexes, weights: CostWeights
) -> Complexes:
    """Eq. 7 and 8: T = A + B + C + D, so that the cost is aᴴ T a. Fields are (M, P, N)."""
    # The sum of |Fₚ − F_q|² over all pairs is 2P times that of |Fₚ − mean|².
    terms = [
        (beams, -np.array(weights.beams)),
        (beams - beams.mean(axis=0), np.full(len(beams), 2 * len(beams) * weights.balance)),
        (nulls, np.full(len(nulls), weights.nulls)),
    ]
    fields, factors = (np.concatenate(part) for part in zip(*terms, strict=True))
    return _gram(fields, factors) + weights.sidelobes * radiated


def radiation_matrix(patterns: ArrayPatterns) -> Complexes:
    """Eq. 8d without its weight: ∮ fₘ* fₙ dΩ."""
    positions, k = patterns.layout.positions, wavenumber(patterns.frequency)
    if isinstance(patterns, IdenticalElements) and isinstance(patterns.element, Isotropic):
        return 4 * np.pi * np.sinc(k * cdist(positions, positions) / np.pi).astype(complex)
    order = int(k * patterns.layout.diameter) + 24
    phi = 2 * np.pi * np.arange(order) / order
    # Each hemisphere has a Gauss rule of its own, since many elements end at the horizon.
    front, shares = gauss(order // 2, 0, np.pi / 2)
    theta = np.append(front, front + np.pi / 2)
    areas = np.tile(shares, 2) * np.sin(theta) * 2 * np.pi / order
    matrix = np.zeros((len(positions), len(positions)), complex)
    for ring, area in zip(theta, areas, strict=True):
        matrix += _gram(patterns.element_fields(from_theta_phi(ring, phi)), np.full(order, area))
    return matrix


def single_coordinate(matrix: Complexes, start: Floats, sweeps: int) -> Descent:
    """Eq. 13 and 14: each phase in turn becomes ψₖ = π + arg Σ_{m≠k} Tₖₘ aₘ; the first is held.

    Every update is the exact minimum in its phase, so the cost cannot rise.
    """
    coupling = np.array(matrix, complex)
    constant = np.trace(coupling).real
    np.fill_diagonal(coupling, 0)
    waves = np.exp(1j * start)
    costs = [constant + np.vdot(waves, coupling @ waves).real]
    for _ in range(sweeps):
        fall = 0.0
        for k in range(1, len(waves)):
            if coupled := complex(coupling[k].dot(waves)):
                best = -coupled / abs(coupled)
                fall += abs(coupled) * abs(best - complex(waves[k])) ** 2
                waves[k] = best
        costs.append(costs[-1] - fall)
        if fall <= _SETTLED * abs(costs[-1]):
            break
    return Descent(np.angle(waves), np.array(costs))


def _gram(fields: Complexes, factors: Floats) -> Complexes:
    rows = fields.reshape(-1, fields.shape[-1])
    return (rows.conj().T * np.repeat(factors, fields.shape[1])) @ rows
