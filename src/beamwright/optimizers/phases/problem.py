"""What one set of phases must achieve, and which phases may move, alone or together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from beamwright.arrays.array_factor import position_phases
from beamwright.arrays.beams import Beams, steering_weights
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, Ints, total_power, wavelength
from beamwright.arrays.regions import Region
from beamwright.errors import InputError

EFFICIENCY_OF_ONE_BEAM = 0.6
_EFFICIENCY_OF_SEVERAL = 0.3
_SHARE_OF_A_STEEP_TAPER = 0.9

Symmetry = Literal["none", "even", "odd"]

_SAME_PLACE = 2e-4  # wavelengths


@dataclass(frozen=True)
class PhaseLimits:
    """What phase synthesis may not give up for lower sidelobes. Each limit holds on every model.

    Args:
        null_depth_db: The highest level in a null, in dB against the weakest beam, such as -40.
        max_gain_loss_db: The most gain, in dB, that a beam may lose against progressive phases.
        min_efficiency: The least taper efficiency, from 0 to 1. See
            `PhaseProblem.min_efficiency` for the default.
        max_imbalance_db: The greatest difference in gain between simultaneous beams, in dB.
        symmetry: "even" or "odd" gives that symmetry, about the centre of the array, to the phases
            that are added to the progressive ones. "none" leaves them free.
        tiled: Whether the elements of each cluster share one phase shifter.
        bits: The resolution of the phase shifters, or None for continuous phases.

    Example:
        >>> bw.PhaseLimits(max_gain_loss_db=1.0, bits=6).symmetry
        'none'
    """

    null_depth_db: float | None = None
    max_gain_loss_db: float | None = None
    min_efficiency: float | None = None
    max_imbalance_db: float = 1.0
    symmetry: Symmetry = "none"
    tiled: bool = False
    bits: int | None = None


@dataclass(frozen=True, eq=False)
class PhaseProblem:
    """The task of finding one set of phases with the lowest sidelobes on several models at once.

    The sidelobes of each model are referred to its own weakest beam, and the worst model counts.

    Args:
        models: Patterns of the same layout. They may be at different frequencies, so that the
            phases serve a band. Progressive phases are those of the first model's frequency.
        beams: The directions, all formed at once, with their main lobe and any nulls.
        amplitudes: The fixed amplitude of each port, in any scale; 0 for one that is not driven.
        limits: What may not be given up for lower sidelobes.

    Example:
        >>> line = bw.lattice((12, 1), (0.005, 0.005))
        >>> band = [bw.IdenticalElements(line, f, bw.Isotropic()) for f in (28e9, 27e9, 29e9)]
        >>> beams = bw.Beams(bw.from_uv([0.3], [0.0]), bw.UvEllipse(0.2, 0.2))
        >>> bw.PhaseProblem(band, beams, np.ones(12)).min_efficiency
        0.6
    """

    models: Sequence[ArrayPatterns]
    beams: Beams
    amplitudes: Floats
    limits: PhaseLimits = field(default_factory=PhaseLimits)

    def __post_init__(self) -> None:
        if self.amplitudes.shape != (len(self.layout),) or not self.amplitudes.any():
            raise InputError(f"Give {len(self.layout)} amplitudes, one for each element.")
        if self.beams.nulls and self.limits.null_depth_db is None:
            raise InputError("Nulls need a depth. Give `null_depth_db`.")
        check_nulls(self.beams)

    @property
    def layout(self) -> Layout:
        """The layout of the first model, in metres, with a row for each port."""
        return self.models[0].layout

    @property
    def frequency(self) -> float:
        """The frequency of the first model, in hertz."""
        return self.models[0].frequency

    @property
    def frequencies(self) -> list[float]:
        """The distinct frequencies of the models in hertz, `frequency` first."""
        return list(dict.fromkeys(model.frequency for model in self.models))

    @cached_property
    def region(self) -> Region:
        """The directions in which sidelobes count."""
        return self.beams.sidelobe_region(self.layout, self.beams.directions)

    @property
    def is_cut(self) -> bool:
        """Sidelobes count along one line only."""
        return not np.ptp(self.region.window.bounds, axis=0).all()

    @cached_property
    def step(self) -> float:
        """A spacing of directions, in radians, that resolves the lobes at every frequency."""
        return sampling_step(self.layout.electrical_size(max(self.frequencies)))

    @cached_property
    def moves(self) -> sparse.csr_array:
        """Shape (free phases, N): each row holds ±1 for the ports that one free phase shifts."""
        if self.limits.tiled:
            moves = tile_moves(self.layout)
        else:
            moves = symmetric_moves(self.layout, self.frequency, self.limits.symmetry)
        # A search would waste its steps on the phase of a port that is not driven.
        return moves[abs(moves) @ (self.amplitudes != 0) > 0] if self.layout.ports > 1 else moves

    def fields(self, directions: Floats) -> Complexes:
        """Shape (models, P, M, N), times the amplitudes of unit incident power."""
        amplitudes = self.amplitudes / np.linalg.norm(self.amplitudes)
        each = [model.element_fields(directions).transpose(1, 0, 2) for model in self.models]
        fields = np.zeros((len(each), *max(each, key=len).shape), complex)
        for padded, one in zip(fields, each, strict=True):
            padded[: len(one)] = one * amplitudes
        return fields

    @cached_property
    def focusing(self) -> Complexes:
        """Unit weights (B, N) that steer to each beam: progressive phases, as a rule.

        Elements that are rotated, or fed with different phases, may cancel under progressive
        phases. They are then brought into phase on the first model.
        """
        progressive = steering_weights(self.layout, self.beams.directions, self.frequency)
        fields = self.fields(self.beams.directions)[0].transpose(1, 0, 2)
        in_phase = np.exp(-1j * np.angle(np.linalg.svd(fields, full_matrices=False)[2][:, 0]))
        beams = (np.einsum("bpn,bn->bp", fields, weights) for weights in (progressive, in_phase))
        gains, best = map(total_power, beams)
        if not best.all():
            dark = f"the elements radiate nothing toward beam {best.argmin()}"
            raise InputError(f"beams: {dark}. Point it where they do.")
        return np.where((gains > best / 2)[:, None], progressive, in_phase)

    @property
    def steers_progressively(self) -> bool:
        """Whether `focusing` is the progressive phases for every beam."""
        progressive = steering_weights(self.layout, self.beams.directions, self.frequency)
        return np.allclose(self.focusing, progressive)

    @cached_property
    def steering(self) -> Complexes:
        """The unit weights (B, N) of `focusing`, as far as shared phase shifters allow."""
        if not self.limits.tiled:
            return self.focusing
        driven = self.focusing * (self.amplitudes != 0)
        return np.exp(1j * np.angle(driven @ self.moves.T @ self.moves))

    @cached_property
    def progressive_phases(self) -> Floats:
        """The phases of `steering` in radians; for several beams, those of its sum."""
        return np.angle(self.steering.sum(axis=0))

    @cached_property
    def progressive_gains(self) -> Floats:
        """The gain (models, B), as a ratio, of each beam steered alone with 1/B of the power."""
        fields = np.einsum("spbn,bn->sbp", self.fields(self.beams.directions), self.steering)
        return total_power(fields) / len(self.beams)

    @cached_property
    def efficiency_rows(self) -> Complexes:
        """Shape (B, N): efficiency is the total power of these rows times exp(j phases)."""
        scale = np.linalg.norm(self.amplitudes) * np.sqrt(len(self.layout.elements))
        return self.focusing.conj() * self.amplitudes / scale

    @cached_property
    def band_efficiency_rows(self) -> list[Complexes]:
        """`efficiency_rows` at each of `frequencies`. Away from the first, the beams squint."""
        squint = partial(position_phases, self.beams.directions, self.layout.positions)
        return [self.efficiency_rows * squint(f - self.frequency) for f in self.frequencies]

    @cached_property
    def min_efficiency(self) -> float:
        """As asked; else none under a cap on gain loss; else 0.6, or 0.3 for several beams."""
        if self.limits.min_efficiency is not None:
            return self.limits.min_efficiency
        if self.limits.max_gain_loss_db is not None:
            return 0.0
        usual = EFFICIENCY_OF_ONE_BEAM if len(self.beams) == 1 else _EFFICIENCY_OF_SEVERAL
        factors = np.sum(self.band_efficiency_rows * self.steering, axis=2)
        attained = np.mean(np.abs(factors) ** 2, axis=1).min()
        return usual if attained > usual else float(_SHARE_OF_A_STEEP_TAPER * attained)

    def allowed(self, phases: Floats) -> Floats:
        """The nearest phases (K, N), in radians, that keep the symmetry or the tiles."""
        if self.limits.symmetry == "none" and not self.limits.tiled:
            return phases
        added = np.exp(1j * (phases - self.origin))
        ahead, behind = self.moves.maximum(0), (-self.moves).maximum(0)
        return self.origin + np.angle(added @ ahead.T + added.conj() @ behind.T) @ self.moves

    def realizable(self, phases: Floats) -> Floats:
        """The nearest phases (K, N), in radians, that the tiles and the bits allow."""
        if self.limits.tiled:
            phases = np.angle(np.exp(1j * phases) @ self.moves.T @ self.moves)
        if self.limits.bits is None:
            return phases
        step = 2 * np.pi / 2**self.limits.bits
        return np.round(phases / step) * step

    @cached_property
    def origin(self) -> Floats:
        """The phases, in radians, to which `moves` are added."""
        return self.progressive_phases if len(self.beams) == 1 else np.zeros(len(self.layout))

    # The names of the first release.
    plain_phases = property(lambda self: self.progressive_phases)
    plain_gains = property(lambda self: self.progressive_gains)


def nulls_in_main_lobes(beams: Beams, direction: Floats) -> list[int]:
    """The nulls that reach into the main lobe about `direction`."""

    def nearness(directions: Floats) -> Floats:
        return 1 / (1 + beams.main_lobe.distance(directions, direction))

    closest = [find_peaks(nearness, Region(null), 0.02).highest for null in beams.nulls]
    return [index for index, value in enumerate(closest) if value > 0.5 + 1e-9]


def check_nulls(beams: Beams) -> None:
    for beam, direction in enumerate(beams.directions):
        for null in nulls_in_main_lobes(beams, direction):
            u, v = direction[:2].round(4) + 0.0
            raise InputError(
                f"beams.nulls[{null}]: this null is inside the main lobe of beam {beam} "
                f"(u = {u:g}, v = {v:g}), and would cancel the beam. Move it beyond "
                "`main_lobe_radius`, or narrow the main lobe."
            )


def opposite_elements(layout: Layout, frequency: float) -> Ints | None:
    """The element across the centre from each one, or None where some have no partner."""
    centred = layout.elements.positions.copy()
    centred[:, :2] -= layout.xy.mean(axis=0)
    distance, partner = KDTree(centred).query(centred * (-1, -1, 1))
    partner = (layout.ports * partner[:, None] + np.arange(layout.ports)).ravel()
    paired = distance.max() < _SAME_PLACE * wavelength(frequency)
    return partner if paired and (partner[partner] == np.arange(len(layout))).all() else None


def symmetric_moves(layout: Layout, frequency: float, symmetry: Symmetry) -> sparse.csr_array:
    """Shape (moves, N): each row holds ±1 for the elements that one free phase turns."""
    identity = sparse.eye_array(len(layout), format="csr")
    if symmetry == "none":
        return identity
    partner = opposite_elements(layout, frequency)
    if partner is None:
        raise InputError(
            f"{symmetry} phases need an element opposite each one, across the array's centre, "
            'and this layout has elements without. Use symmetry = "none".'
        )
    elements = np.arange(len(layout))
    if symmetry == "odd":
        return (identity - identity[partner])[elements[elements < partner]]
    return (identity + identity[partner]).sign()[elements[elements <= partner]]


def tile_moves(layout: Layout) -> sparse.csr_array:
    """Shape (clusters, N): the elements of a cluster share one phase shifter."""
    tiles = np.unique(layout.clusters, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(layout)), (tiles, np.arange(len(layout)))))
