"""What random errors of manufacture do to beams: Monte Carlo, and the mean in closed form."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.array_factor import single_phases
from beamwright.arrays.beams import Beams, unit_power
from beamwright.arrays.patterns import ArrayPatterns, in_blocks
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power, wavenumber
from beamwright.arrays.regions import Region

_NEPERS_PER_DB = np.log(10) / 20
_BLOCK_VALUES = 1 << 18


@dataclass(frozen=True)
class Tolerances:
    """The random errors of a build, which are normal and independent from element to element.

    Args:
        phase: The standard deviation of a channel's phase, in radians.
        amplitude_db: That of a channel's gain, in dB.
        position: That of an element's position along each axis, in metres.
        dead: The chance that an element radiates nothing, from 0 to 1.

    Example:
        >>> bw.PhaseSettings(tolerances=bw.Tolerances(phase=np.radians(5))).builds
        1000
    """

    phase: float = 0.0
    amplitude_db: float = 0.0
    position: float = 0.0
    dead: float = 0.0


@dataclass(frozen=True, eq=False)
class Builds:
    """The errors of each build. They stay the same from beam to beam."""

    channels: Complexes  # (builds, N) factors on the weights
    shifts: Floats  # (builds, N, 3)


@dataclass(frozen=True, eq=False)
class BuiltLevels:
    """Shape (builds,): the levels of one set of weights. Gains are for the nominal power."""

    gain_dbi: Floats  # of the weakest beam
    sidelobe_db: Floats
    null_db: Floats  # of the shallowest null
    mean_sidelobe_gain: float  # over builds and over the sidelobe region
    predicted_sidelobe_gain: float  # the same by `mean_power`


def draw_builds(tolerances: Tolerances, elements: int, count: int, seed: int) -> Builds:
    random, shape = np.random.default_rng(seed), (count, elements)
    exponent = _NEPERS_PER_DB * tolerances.amplitude_db * random.standard_normal(shape)
    channels = np.exp(exponent + 1j * tolerances.phase * random.standard_normal(shape))
    channels[random.random(shape) < tolerances.dead] = 0
    return Builds(channels, tolerances.position * random.standard_normal((*shape, 3)))


def mean_power(
    patterns: ArrayPatterns, weights: Complexes, tolerances: Tolerances, directions: Floats
) -> Floats:
    """E|F|² = |E c|² |F₀|² + var(c) Σ|wₙfₙ|², where c is the random factor on each element.

    For small errors var(c) is σ_phase² + σ_amplitude² + k²σ_position² + the share that is dead,
    and the second term is the familiar floor under the sidelobes.
    """
    spread = (_NEPERS_PER_DB * tolerances.amplitude_db) ** 2
    jitter = tolerances.phase**2 + (wavenumber(patterns.frequency) * tolerances.position) ** 2
    alive = 1 - tolerances.dead
    coherent = alive**2 * np.exp(spread - jitter)
    scattered = alive * np.exp(2 * spread) - coherent

    def block(some: Floats) -> np.ndarray:
        terms = patterns.element_fields(some) * weights
        return coherent * total_power(terms.sum(axis=2)) + scattered * total_power(terms).sum(1)

    return in_blocks(block, directions, len(weights)).real


def built_power(
    patterns: ArrayPatterns, weights: Complexes, builds: Builds, directions: Floats
) -> Floats:
    """Shape (directions, builds). An element that is moved keeps its pattern."""
    fields: np.ndarray = (patterns.element_fields(directions) * weights).astype(np.complex64)
    channels: np.ndarray = builds.channels.astype(np.complex64)
    if not builds.shifts.any():
        return total_power((fields @ channels.T).transpose(0, 2, 1))
    wavevectors = wavenumber(patterns.frequency) * directions
    power = [
        total_power((fields * single_phases(wavevectors, shifts)[:, None]) @ channel)
        for channel, shifts in zip(channels, builds.shifts, strict=True)
    ]
    return np.stack(power, axis=1)


def built_levels(
    patterns: ArrayPatterns, beams: Beams, weights: Complexes, errors: Tolerances, builds: Builds
) -> BuiltLevels:
    """The levels of `weights`, which form all of `beams.directions`, in every build."""
    weights = unit_power(weights)
    step = sampling_step(patterns.layout.electrical_size(patterns.frequency))
    beam, size = patterns.beam(weights), max(_BLOCK_VALUES // len(weights), 1)

    def survey(region: Region) -> tuple[Floats, float, Floats]:
        """The highest power in each build and the mean, on a grid and at the nominal peaks."""
        peaks = find_peaks(lambda directions: total_power(beam(directions)), region, step)
        is_cut = not np.ptp(region.window.bounds, axis=0).all()
        directions = np.vstack([region.samples(step / 4 if is_cut else step), peaks.directions])
        highest, total = np.zeros(len(builds.channels)), 0.0
        for start in range(0, len(directions), size):
            power = built_power(patterns, weights, builds, directions[start : start + size])
            highest, total = np.maximum(highest, power.max(axis=0)), total + power.mean(1).sum()
        return highest, float(total / len(directions)), directions

    gain = to_db(built_power(patterns, weights, builds, beams.directions).min(axis=0).astype(float))
    highest, mean, directions = survey(beams.sidelobe_region(patterns.layout, beams.directions))
    nulls = np.max([np.zeros_like(highest), *(survey(Region(n))[0] for n in beams.nulls)], axis=0)
    predicted = float(mean_power(patterns, weights, errors, directions).mean())
    return BuiltLevels(gain, to_db(highest) - gain, to_db(nulls) - gain, mean, predicted)
