"""What one set of phases must achieve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from beamwright.arrays.beams import Beams, steering_weights
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, total_power, wavelength
from beamwright.arrays.regions import Region
from beamwright.errors import InputError
from beamwright.optimizers.phases.freedom import Symmetry, symmetric_moves, tile_moves

EFFICIENCY_OF_ONE_BEAM = 0.6
_EFFICIENCY_OF_SEVERAL = 0.3
_SHARE_OF_A_STEEP_TAPER = 0.9


@dataclass(frozen=True)
class PhaseLimits:
    """What may not be given up for lower sidelobes. Levels are in dB."""

    null_depth_db: float | None = None
    max_gain_loss_db: float | None = None  # against plain steering, on each model
    min_efficiency: float | None = None  # see `PhaseProblem.min_efficiency` for the default
    max_imbalance_db: float = 1.0  # between simultaneous beams
    symmetry: Symmetry = "none"  # of the phases that are added to plain steering
    tiled: bool = False  # the elements of a cluster share one phase shifter
    bits: int | None = None


@dataclass(frozen=True, eq=False)
class PhaseProblem:
    """The lowest worst sidelobe over all `models`, each against its own weakest beam.

    All of `beams.directions` are formed at once, by one set of phases.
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
        return self.models[0].layout

    @property
    def frequency(self) -> float:
        return self.models[0].frequency

    @cached_property
    def region(self) -> Region:
        return self.beams.sidelobe_region(self.layout, self.beams.directions)

    @property
    def is_cut(self) -> bool:
        """Sidelobes count along one line only."""
        return not np.ptp(self.region.window.bounds, axis=0).all()

    @cached_property
    def step(self) -> float:
        """A spacing of directions that resolves every lobe."""
        return sampling_step(self.layout.diameter / wavelength(self.frequency) + 1)

    @cached_property
    def moves(self) -> sparse.csr_array:
        if self.limits.tiled:
            return tile_moves(self.layout)
        return symmetric_moves(self.layout, self.frequency, self.limits.symmetry)

    def fields(self, directions: Floats) -> Complexes:
        """Shape (models, P, M, N), times the amplitudes of unit incident power."""
        amplitudes = self.amplitudes / np.linalg.norm(self.amplitudes)
        each = [model.element_fields(directions).transpose(1, 0, 2) for model in self.models]
        fields = np.zeros(
            (len(each), max(map(len, each)), len(directions), len(amplitudes)), complex
        )
        for padded, one in zip(fields, each, strict=True):
            padded[: len(one)] = one * amplitudes
        return fields

    @cached_property
    def focusing(self) -> Complexes:
        """Unit weights (B, N) that steer to each beam: progressive phases, as a rule.

        Elements that are turned, or fed with different phases, may cancel under progressive
        phases. They are then brought into phase on the first model.
        """
        progressive = steering_weights(self.layout, self.beams.directions, self.frequency)
        fields = self.fields(self.beams.directions)[0].transpose(1, 0, 2)
        in_phase = np.exp(-1j * np.angle(np.linalg.svd(fields, full_matrices=False)[2][:, 0]))
        plain, best = (
            total_power(np.einsum("bpn,bn->bp", fields, w)) for w in (progressive, in_phase)
        )
        if not best.all():
            raise InputError(
                f"beams: the elements radiate nothing toward beam {best.argmin()}. "
                "Point it where they do."
            )
        return np.where((plain > best / 2)[:, None], progressive, in_phase)

    @property
    def steers_progressively(self) -> bool:
        progressive = steering_weights(self.layout, self.beams.directions, self.frequency)
        return np.allclose(self.focusing, progressive)

    @cached_property
    def steering(self) -> Complexes:
        """Plain steering (B, N): `focusing`, as far as shared phase shifters allow."""
        if not self.limits.tiled:
            return self.focusing
        return np.exp(1j * np.angle(self.focusing @ self.moves.T @ self.moves))

    @cached_property
    def plain_phases(self) -> Floats:
        """Of plain steering; for several beams, of the sum of their weights."""
        return np.angle(self.steering.sum(axis=0))

    @cached_property
    def plain_gains(self) -> Floats:
        """Shape (models, B): each beam steered alone, with an equal share of the power."""
        fields = np.einsum("spbn,bn->sbp", self.fields(self.beams.directions), self.steering)
        return total_power(fields) / len(self.beams)

    @cached_property
    def efficiency_rows(self) -> Complexes:
        """Shape (B, N): efficiency is the total power of these rows times exp(j phases)."""
        scale = np.linalg.norm(self.amplitudes) * np.sqrt(len(self.layout))
        return self.focusing.conj() * self.amplitudes / scale

    @cached_property
    def min_efficiency(self) -> float:
        """As asked; else none under a cap on gain loss; else 0.6, or 0.3 for several beams."""
        if self.limits.min_efficiency is not None:
            return self.limits.min_efficiency
        if self.limits.max_gain_loss_db is not None:
            return 0.0
        usual = EFFICIENCY_OF_ONE_BEAM if len(self.beams) == 1 else _EFFICIENCY_OF_SEVERAL
        plain = np.mean(np.abs(np.sum(self.efficiency_rows * self.steering, axis=1)) ** 2)
        return usual if plain > usual else float(_SHARE_OF_A_STEEP_TAPER * plain)

    def allowed(self, phases: Floats) -> Floats:
        """The nearest phases (K, N) that keep the symmetry or the tiles."""
        if self.limits.symmetry == "none" and not self.limits.tiled:
            return phases
        added = np.exp(1j * (phases - self.origin))
        ahead, behind = self.moves.maximum(0), (-self.moves).maximum(0)
        return self.origin + np.angle(added @ ahead.T + added.conj() @ behind.T) @ self.moves

    def realizable(self, phases: Floats) -> Floats:
        """The nearest phases (K, N) that the shifters can take, tiles and bits considered."""
        if self.limits.tiled:
            phases = np.angle(np.exp(1j * phases) @ self.moves.T @ self.moves)
        if self.limits.bits is None:
            return phases
        step = 2 * np.pi / 2**self.limits.bits
        return np.round(phases / step) * step

    @cached_property
    def origin(self) -> Floats:
        """The phases to which `moves` are added."""
        return self.plain_phases if len(self.beams) == 1 else np.zeros(len(self.layout))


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
