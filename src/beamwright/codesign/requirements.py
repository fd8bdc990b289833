"""The limits on a design. The optimizers work to them, and `evaluate` judges by them."""

from dataclasses import dataclass, field

import numpy as np

from beamwright.arrays.apertures import Point, Shape
from beamwright.arrays.symmetry import Symmetry
from beamwright.errors import InputError
from beamwright.optimizers.shaping.goals import ROWS, Goals


@dataclass(frozen=True)
class LayoutRules:
    """Where the centres of elements may lie. Lengths are in metres, and hold to 0.0001 λ.

    Args:
        min_spacing: The least distance between centres, or a pair for x and y. The layout stage
            keeps half a wavelength if none is given.
        aperture: The shape that holds every centre.
        keep_outs: The zones that hold none.
        symmetry: The rotational and mirror symmetry about the origin.
        fixed: Positions (x, y) at which an element must stand.
        max_move: How far the layout stage may move an element from its start.

    Example:
        >>> rules = bw.LayoutRules(min_spacing=6e-3, aperture=bw.Circle(30e-3))
        >>> design = bw.Design(28e9, layout=bw.lattice((4, 4), (5e-3, 5e-3)))
        >>> [item.met for item in bw.evaluate(design, bw.Requirements(layout=rules)).requirements]
        [False, True]
    """

    min_spacing: float | Point | None = None
    aperture: Shape | None = None
    keep_outs: tuple[Shape, ...] = ()
    symmetry: Symmetry = field(default_factory=Symmetry)
    fixed: tuple[Point, ...] = ()
    max_move: float | None = None


@dataclass(frozen=True, kw_only=True)
class Requirements:
    """The specification. Each limit holds for every beam over the whole band; None sets none.

    Args:
        max_sidelobe_db: The highest peak sidelobe level, against the beams' reference.
        null_depth_db: The highest level in any null, against the beam.
        max_gain_loss_db: The most gain that a beam may lose against progressive phases.
        min_efficiency: The least taper efficiency, from 0 to 1.
        max_imbalance_db: The largest difference in gain between simultaneous beams.
        min_yield: The least share of builds, from 0 to 1, that meet the limits on levels.
        max_clusters: The most controls of a tiled array.
        max_loss_db: The most taper efficiency that a beam of a tiled array may lose.
        element: The limits on a shaped element among its neighbours.
        layout: The rules on positions.
        max_junction_c: The highest junction temperature in any corner, in °C.
        max_spread_k: The largest difference between two junctions, in kelvin.

    Example:
        >>> bw.Requirements(max_sidelobe_db=-20, max_gain_loss_db=0.5).max_sidelobe_db
        -20
    """

    max_sidelobe_db: float | None = None
    null_depth_db: float | None = None
    max_gain_loss_db: float | None = None
    min_efficiency: float | None = None
    max_imbalance_db: float | None = None
    min_yield: float | None = None
    max_clusters: int | None = None
    max_loss_db: float | None = None
    element: "ElementLimits | None" = None
    layout: LayoutRules = field(default_factory=LayoutRules)
    max_junction_c: float | None = None
    max_spread_k: float | None = None

    def __post_init__(self) -> None:
        for name in ("max_sidelobe_db", "null_depth_db"):
            if (level := getattr(self, name)) is not None and not level < 0:
                raise InputError(f"{name} is {level}. Give a level below the beam's, like -20.")


@dataclass(frozen=True, kw_only=True)
class ElementLimits:
    """The limits on a shaped element among its neighbours, each across the whole band.

    Args:
        max_reflection_db: The highest |S₁₁| against 50 Ω.
        max_coupling_db: The strongest mutual coupling to any other element.
        min_azimuth_width_deg: The least half-power beamwidth (HPBW) in the xz plane.
        min_elevation_width_deg: The least HPBW in the yz plane.
        min_gain_dbi: The least realized gain at broadside.
        ellipticity_deg: The ellipticity angle at broadside: 0 is linear, +45 is left-handed.
        ellipticity_tolerance_deg: How far the ellipticity angle may stray.
        ranking: The order in which the limits choose the design, most important first.

    Example:
        >>> bw.ElementLimits(max_coupling_db=-20).max_reflection_db
        -10.0
    """

    max_reflection_db: float = -10.0
    max_coupling_db: float | None = None
    min_azimuth_width_deg: float | None = None
    min_elevation_width_deg: float | None = None
    min_gain_dbi: float | None = None
    ellipticity_deg: float | None = None
    ellipticity_tolerance_deg: float = 5.0
    ranking: tuple[str, ...] = ()

    @property
    def goals(self) -> Goals:
        """The same limits as the shaping optimizer takes them."""
        stray = None if self.ellipticity_deg is None else self.ellipticity_tolerance_deg
        widths = self.min_azimuth_width_deg, self.min_elevation_width_deg
        limits = [self.max_reflection_db, self.max_coupling_db, *widths, self.min_gain_dbi, stray]
        ranking = tuple(dict.fromkeys((*self.ranking, *ROWS)))
        return Goals(np.array(limits, float), self.ellipticity_deg or 0.0, ranking)
