"""The [shaping] table."""

import math
from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from beamwright.campaign.quantities import Angle, Decibels, Gain, default
from beamwright.campaign.tables.table import Table

Concern = Literal["reflection", "coupling", "beamwidth", "gain", "polarization"]

_PAPERS_RANKING: tuple[Concern, ...] = get_args(Concern)


class BeamwidthTable(Table):
    """Half-power beamwidths (HPBW) of the embedded pattern, about broadside."""

    azimuth: Angle | None = None
    """In the xz plane."""
    elevation: Angle | None = None
    """In the yz plane."""

    @field_validator("azimuth", "elevation")
    @classmethod
    def _check_width(cls, width: float | None) -> float | None:
        if width is not None and not 0 < width <= math.pi:
            raise ValueError('a beamwidth lies between 0 and 180°. Write it like "120 deg".')
        return width


class ShapingTable(Table):
    """Shaping of a spline patch among its neighbours. Each limit holds across the whole band."""

    max_reflection: Decibels = default("-10 dB")
    """|S₁₁| of the embedded element, against 50 Ω."""
    max_coupling: Decibels | None = None
    """The mutual coupling |Sₖ₁| to any other element, like "-20 dB"."""
    min_gain: Gain | None = None
    """Realized gain of the embedded element at broadside."""
    min_beamwidth: BeamwidthTable = BeamwidthTable()
    ellipticity: Angle | None = None
    """The ellipticity angle at broadside: 0° is linear, +45° left-handed and −45° right-handed."""
    ellipticity_tolerance: Annotated[Angle, Field(gt=0)] = default("5 deg")
    """How far the ellipticity angle may stray."""
    ranking: tuple[Concern, ...] = _PAPERS_RANKING
    """The requirements that pick the design, most important first; the rest follow."""
    evaluations: int = Field(120, ge=8, le=2000)
    """How many shapes the search on the modal model starts from; its effort is in proportion."""
    confirmations: int = Field(16, ge=2, le=200)
    """The most designs that openEMS simulates among `fullwave.rings`, which is 3 by default."""
    shrink: float = Field(0.95, ge=0.5, lt=1)
    """With [tiling]: what the pitch is multiplied by after a design that meets every limit."""
    max_lattices: int = Field(3, ge=1, le=50)
    """With [tiling]: the most pitches that are tried; 1 keeps the first."""

    @field_validator("max_reflection", "max_coupling")
    @classmethod
    def _check_level(cls, level: float | None) -> float | None:
        if level is not None and not -100 <= level < 0:
            raise ValueError('this is a level between −100 and 0 dB. Write it like "-20 dB".')
        return level

    @field_validator("ellipticity")
    @classmethod
    def _check_ellipticity(cls, angle: float | None) -> float | None:
        if angle is not None and abs(angle) > math.pi / 4 + 1e-9:
            raise ValueError('it lies between −45° and 45°. Write "0 deg" for a linear element.')
        return angle

    @field_validator("ranking")
    @classmethod
    def _complete_ranking(cls, ranking: tuple[Concern, ...]) -> tuple[Concern, ...]:
        if len(set(ranking)) < len(ranking):
            raise ValueError("a requirement is ranked twice. Name each once.")
        return ranking
