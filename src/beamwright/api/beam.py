"""One beam of an array, with its figures and its plots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from beamwright.api.plots import axes_or_new
from beamwright.arrays import metrics, scattering
from beamwright.arrays.beams import Beams, unit_power
from beamwright.arrays.directions import to_theta_phi
from beamwright.arrays.levels import BeamLevels, measure_beams
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, to_db, total_power
from beamwright.arrays.regions import Cone, UvEllipse
from beamwright.errors import InputError
from beamwright.reports.array_plots import FLOOR_DB, draw_cut, draw_uv


@dataclass(frozen=True, eq=False, repr=False)
class Beam:
    """One set of weights on an array at one frequency. `Array.steer` and `Array.beam` make one.

    Args:
        patterns: The pattern of every port, with their `frequency` and their `source`.
        weights: The incident wave at each port, steering included. Its scale does not matter.
        direction: The unit vector toward which the gain is measured.
        matrix: The S-matrix at that frequency, or None where the model has none.

    Example:
        >>> half = bw.wavelength(28e9) / 2
        >>> beam = bw.Array(bw.Design(28e9, layout=bw.lattice((16, 1), (half, half)))).steer(0)
        >>> print(f"{beam.gain_dbi:.1f} dBi, {beam.hpbw_deg[0]:.1f}° wide")
        12.0 dBi, 6.4° wide
        >>> print(f"{beam.sidelobe_db(main_lobe=0.125):.1f} dB")
        -13.1 dB
    """

    patterns: ArrayPatterns
    weights: Complexes
    direction: Floats
    matrix: Complexes | None = None

    @property
    def gain_dbi(self) -> float:
        """The realized gain toward `direction`. It is never above the directivity."""
        return self._levels.gain_dbi

    @property
    def directivity_dbi(self) -> float:
        """The directivity toward `direction`."""
        return self._levels.directivity_dbi

    @property
    def hpbw_deg(self) -> Floats:
        """The half-power beamwidths in degrees, in the planes that hold x and y at broadside.

        A width is NaN where the power never halves, as across a line of isotropic elements.
        """
        levels = self._levels
        return np.degrees(metrics.beamwidths(levels.field, self.direction, levels.diameter))

    @property
    def active_reflection(self) -> Complexes | None:
        """(S w)ₙ / wₙ at each port, and 0 at one that is not driven. None without an S-matrix."""
        matrix = self.matrix
        return None if matrix is None else scattering.active_reflection(matrix, self.weights)

    @property
    def active_reflection_db(self) -> float | None:
        """The active reflection at the worst driven port, in dB. None without an S-matrix."""
        each = self.active_reflection
        return None if each is None else float(to_db(np.abs(each).max() ** 2))

    def sidelobe_db(self, main_lobe: float | UvEllipse | Cone) -> float:
        """The peak sidelobe level in dB against this beam: the true maximum, not a grid's.

        Args:
            main_lobe: The region about the beam that does not count. A number is its radius in
                u and v.
        """
        beams = Beams(self.direction, main_lobe)  # type: ignore[arg-type]
        (levels,) = measure_beams(self.patterns, beams, self.weights[None])
        if np.isnan(levels.sidelobe_direction).any():
            raise InputError("main_lobe: it covers every direction. Give a radius in u and v.")
        return levels.sidelobe_db()

    def field(self, directions: Floats) -> Complexes:
        """The far field (M, P) toward unit vectors (M, 3). Summed over P, |field|² is the gain."""
        return self._levels.field(directions) * 10 ** ((self.gain_dbi - self._levels.level_db) / 20)

    def plot_cut(self, phi_deg: float = 0.0, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the realized gain against θ in the plane at `phi_deg`, and return the axes.

        `style` goes to Matplotlib's `plot`, as in `label="uniform"`.
        """
        span_deg = 90 if self.patterns.layout.is_planar else 180
        draw_cut(ax := axes_or_new(ax), self.field, phi_deg, span_deg, **style)
        top = ax.dataLim.ymax
        ax.set(ylabel="Realized gain (dBi)", ylim=(top + FLOOR_DB - 10, top + 3))
        return ax

    def plot_uv(self, ax: Axes | None = None) -> Axes:
        """Draw the pattern over the visible disc, in dB against the beam, and return the axes."""
        image = draw_uv(ax := axes_or_new(ax), self.field, self.gain_dbi)
        ax.figure.colorbar(image, label="Level (dB)")
        return ax

    def __repr__(self) -> str:
        theta, phi = np.degrees(to_theta_phi(self.direction)).round(1) + 0.0
        model = f"{self.patterns.frequency / 1e9:g} GHz; {self.patterns.source}"
        return f"<Beam of {self.gain_dbi:.2f} dBi toward θ = {theta:g}°, φ = {phi:g}° at {model}>"

    @cached_property
    def _levels(self) -> BeamLevels:
        field, none = self.patterns.beam(unit_power(self.weights)), np.empty(0)
        size = self.patterns.layout.electrical_size(self.patterns.frequency)
        gains = total_power(field(self.direction[None]))
        return BeamLevels(gains, np.nan, none, none, np.nan, field, size)
