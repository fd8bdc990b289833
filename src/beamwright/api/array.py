"""An array as a notebook holds it: simulated or not, with its beams and its plots."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import skrf
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from beamwright.api.beam import Beam
from beamwright.api.plots import axes_or_new
from beamwright.arrays.beams import Beams
from beamwright.arrays.directions import BROADSIDE, from_theta_phi
from beamwright.arrays.layout import Layout
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.peaks import find_peaks, sampling_step
from beamwright.arrays.quantities import Complexes, Floats, total_power
from beamwright.arrays.regions import Region, UvEllipse
from beamwright.arrays.response import worst_of
from beamwright.codesign.design import Design
from beamwright.codesign.fullwave.ports import check, simulate_array
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.requirements import Requirements
from beamwright.elements.printed import PrintedElement
from beamwright.em.openems.mesh import Quality
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.files.touchstone import as_network
from beamwright.reports.array_plots import draw_layout
from beamwright.reports.fullwave_plots import draw_coupling


@dataclass(frozen=True, eq=False, repr=False)
class Array:
    """An array to steer, measure and plot, on the best model that its design has.

    `simulate` and `Outcome.array` give one with mutual coupling. Any other design with a layout
    gives one too, with uncoupled or imported patterns. A simulation that failed a self-check
    gives a RuntimeWarning here.

    Args:
        design: The array's design. `Design.model` gives its patterns and S.

    Example:
        >>> array = bw.Array(bw.Design(28e9, bw.Cosine(1, 1), bw.lattice((8, 8), (5e-3, 5e-3))))
        >>> array
        <Array of 64 elements at 28 GHz; analytic>
        >>> print(f"{array.steer(theta_deg=30, phi_deg=45).gain_dbi:.1f} dBi")
        21.9 dBi
    """

    design: Design

    def __post_init__(self) -> None:
        for failed in worst_of(self.design.model.checks):
            if not failed.passed:
                value = f"{failed.value:.3g} {failed.unit}".rstrip()
                warnings.warn(
                    f"The simulation failed a self-check: {failed.name} is {value}, and must be at "
                    f"most {failed.limit:g}. Do not rely on its figures; try a finer `quality`.",
                    RuntimeWarning,
                    stacklevel=3,
                )

    @property
    def layout(self) -> Layout:
        """The elements' positions in metres, with their rotations and clusters."""
        return self.design.placed

    @property
    def patterns(self) -> tuple[ArrayPatterns, ...]:
        """The pattern of every port: one set for each frequency, rising."""
        return self.design.model.patterns

    @property
    def network(self) -> skrf.Network | None:
        """The S-parameters as a scikit-rf Network, or None where the model has none."""
        return as_network(sweep) if (sweep := self.design.model.scattering) else None

    @property
    def source(self) -> str:
        """The model behind every figure, such as "analytic" or openEMS and its mesh."""
        return self.patterns[0].source

    def steer(
        self,
        theta_deg: float,
        phi_deg: float = 0.0,
        *,
        taper: ArrayLike | None = None,
        frequency: float | None = None,
    ) -> Beam:
        """The beam that progressive phases form toward a direction.

        Args:
            theta_deg: The angle from broadside in degrees.
            phi_deg: The angle from +x toward +y in degrees.
            taper: The field amplitude of each element; by default the design's.
            frequency: Where to measure the beam, in hertz; by default at the design frequency.
                The phases are set at the design frequency, so squint shows.
        """
        if self.design.tiled:
            raise InputError("A tile's elements share one phase. Give its weights to `beam`.")
        design = self.design if taper is None else replace(self.design, taper=np.asarray(taper))
        weights = design.steered(_direction(theta_deg, phi_deg)[None])[0]
        return self.beam(weights, theta_deg, phi_deg, frequency=frequency)

    def beam(
        self,
        weights: ArrayLike,
        theta_deg: float | None = None,
        phi_deg: float = 0.0,
        *,
        frequency: float | None = None,
    ) -> Beam:
        """The beam of any weights.

        Args:
            weights: The complex incident wave at each port, steering included.
            theta_deg: The angle from broadside, in degrees, at which the gain is measured. By
                default it is measured at the pattern's peak.
            phi_deg: The angle of that direction from +x toward +y, in degrees.
            frequency: In hertz; by default the design frequency.
        """
        model, waves = self.design.model, np.array(weights, complex)
        patterns = model.at(frequency or self.design.frequency)
        if waves.shape != (ports := len(patterns.layout),) or not 0 < abs(waves).sum() < np.inf:
            raise InputError(f"weights: give {ports} finite waves, one a port, and not all zero.")
        direction = _peak(patterns, waves) if theta_deg is None else _direction(theta_deg, phi_deg)
        matrix = model.scattering.at(patterns.frequency) if model.scattering else None
        return Beam(patterns, waves, direction, matrix)

    def plot_layout(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the elements' centres in millimetres, and return the axes.

        `style` goes to Matplotlib's `plot`.
        """
        draw_layout(ax := axes_or_new(ax), self.layout, **style)
        return ax

    def plot_coupling(self, ax: Axes | None = None, *, frequency: float | None = None) -> Axes:
        """Draw |S| in dB at the stored frequency nearest to this one, and return the axes."""
        if (scattering := self.design.model.scattering) is None:
            raise InputError(f"The model ({self.source}) has no S-matrix. Call simulate for one.")
        draw_coupling(ax := axes_or_new(ax), scattering, frequency or self.design.frequency)
        return ax

    def __repr__(self) -> str:
        gigahertz = ", ".join(f"{each.frequency / 1e9:g}" for each in self.patterns)
        return f"<Array of {len(self.layout)} elements at {gigahertz} GHz; {self.source}>"


def simulate(
    element: PrintedElement,
    layout: Layout,
    frequency: float,
    *,
    band: tuple[float, float] | None = None,
    quality: Quality = "standard",
    rings: int | Literal["auto"] | None = None,
    board: tuple[float, float] | None = None,
    workers: int | None = None,
    quiet: bool = False,
) -> Array:
    """Simulate an array in openEMS, for its embedded patterns and its S-parameters.

    It first says what the runs will cost. Every run is cached, so a second call simulates
    nothing. A failed self-check gives a RuntimeWarning.

    Args:
        element: A printed element, such as a `Patch`.
        layout: Where the elements are, in metres.
        frequency: The design frequency in hertz.
        band: The lowest and the highest frequency in hertz, at which patterns are kept too.
        quality: The mesh: "draft", "standard", "fine", "finer" or "finest".
        rings: Simulate each element among this many rings of neighbours, or "auto" to find how
            many are needed. By default the whole array is simulated.
        board: The board's width and length in metres. By default it reaches half a wavelength
            beyond the elements' centres.
        workers: The number of cores to use; by default all.
        quiet: Whether to keep progress off standard error.

    Returns:
        The array, with mutual coupling.

    Example:
        >>> substrate = bw.Substrate(0.508e-3, 2.2, 0.0009)
        >>> patch = bw.Patch(3.2e-3, substrate, feed=0.64e-3)
        >>> pair = bw.lattice((2, 1), (5.35e-3, 5.35e-3))
        >>> array = bw.simulate(patch, pair, 28e9, quality="draft", quiet=True)
        >>> print(f"{array.network['28GHz'].s_db[0, 1, 0]:.0f} dB of mutual coupling")
        -18 dB of mutual coupling
    """
    settings = FullwaveSettings(quality=quality, rings=rings, board=board)
    design, context = Design(frequency, element, layout, band=band), Context.of(workers, quiet)
    context.progress.note("\n".join(check(design, Requirements(), settings)))
    return Array(simulate_array(design, Requirements(), settings, context))


def _direction(theta_deg: float, phi_deg: float) -> Floats:
    if not np.isfinite([theta_deg, phi_deg]).all():
        raise InputError("theta_deg and phi_deg must be finite. Give them in degrees.")
    return from_theta_phi(*np.radians([theta_deg, phi_deg]))


def _peak(patterns: ArrayPatterns, weights: Complexes) -> Floats:
    layout, field = patterns.layout, patterns.beam(weights)
    region = Region(Beams(BROADSIDE[None], UvEllipse(1, 1)).sidelobe_window(layout))
    step = sampling_step(layout.electrical_size(patterns.frequency))
    return find_peaks(lambda at: total_power(field(at)), region, step).directions[0]
