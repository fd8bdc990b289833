"""The [phases] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from beamwright.campaign.quantities import Angle, Decibels, Length, Pair, Power, default
from beamwright.campaign.tables.beams import WindowTable
from beamwright.campaign.tables.table import Table

_ONLY_FOR = {
    "minimax": ("symmetry", "max_gain_loss", "min_efficiency", "max_imbalance", "effort", "solver"),
    "single-coordinate": ("weights", "sweeps"),
}


class CostWeightsTable(Table):
    """The weights of the single-coordinate method's cost."""

    beams: tuple[NonNegativeFloat, ...] = Field(min_length=1)
    """Of the power in each beam."""
    balance: NonNegativeFloat
    """Of the differences between the beams' fields."""
    nulls: NonNegativeFloat
    """Of the power in the nulls."""
    sidelobes: NonNegativeFloat
    """Of the power radiated over the sphere."""


class BeamGridTable(Table):
    """A table of beams that covers a sector."""

    size: Pair[Annotated[int, Field(ge=1, le=128)]]
    """Beams along each of the sector's two coordinates, from edge to edge."""
    sector: WindowTable | None = None
    """By default that of [beams]."""


class TolerancesTable(Table):
    """Random errors of a build, independent from element to element."""

    phase: Annotated[Angle, Field(ge=0)] = default("0 deg")
    """The standard deviation of a channel's phase."""
    amplitude: Annotated[Decibels, Field(ge=0, le=20)] = default("0 dB")
    """The standard deviation of a channel's gain."""
    position: Annotated[Length, Field(ge=0)] = default("0 mm")
    """The standard deviation of an element's position, along each of x, y and z."""
    dead: float = Field(0.0, ge=0, lt=1)
    """The chance that an element radiates nothing."""
    builds: int = Field(1000, ge=10, le=1_000_000)
    """How many builds are drawn."""
    min_yield: float | None = Field(None, gt=0, le=1)
    """The share of builds that must meet `max_sidelobe` and `null_depth` in every beam."""


class UsersTable(Table):
    """Users drawn at random and served at once, each by a beam of its own."""

    count: int = Field(4, ge=2, le=64)
    """Users at a time."""
    snr: Decibels = default("10 dB")
    """What a user would get from one isotropic element that radiated its beam's power."""
    min_separation: float | None = Field(None, ge=0, lt=2)
    """The least distance between users in uv; by default the main lobe's radius."""
    drops: int = Field(1000, ge=10, le=1_000_000)
    """How many sets of users are drawn."""
    sector: WindowTable | None = None
    """By default that of [beams]."""


class PhasesTable(Table):
    """Phase-only synthesis."""

    method: Literal["minimax", "single-coordinate"] = "minimax"
    """`single-coordinate` is the closed-form method alone: fast, with no hold on levels."""
    symmetry: Literal["none", "even", "odd"] = "none"
    """Of the phases that are added to progressive steering, about the array's centre."""
    max_gain_loss: Annotated[Decibels, Field(ge=0)] | None = None
    """The most realized gain that a beam may lose against progressive phases."""
    min_efficiency: float | None = Field(None, ge=0, le=1)
    """The least taper efficiency: by default 0.6, or 0.3 for simultaneous beams.

    With `max_gain_loss` there is no default.
    """
    max_imbalance: Annotated[Decibels, Field(ge=0.01)] = default("1 dB")
    """The largest difference in gain between simultaneous beams."""
    bits: int | None = Field(None, ge=1, le=16)
    """Of the phase shifters; by default phases are continuous."""
    codes: Literal["lead", "lag"] = "lead"
    """Whether a higher code in beam_table.csv advances the phase or delays it."""
    channel_power: Annotated[Power, Field(gt=0)] | None = None
    """The power into the element that is driven hardest, such as "10 dBm", for the EIRP."""
    effort: PositiveFloat = Field(1.0, le=1000)
    """Scales the number of starts, and the time of the search."""
    solver: str = "CLARABEL"
    """CVXPY's name for the solver of the second-order cone programs (SOCP)."""
    weights: CostWeightsTable | None = None
    sweeps: int = Field(4000, ge=1)
    """The most passes of the single-coordinate method over the elements."""
    table: BeamGridTable | None = None
    tolerances: TolerancesTable | None = None
    users: UsersTable | None = None

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        for method, keys in _ONLY_FOR.items():
            for key in self.model_fields_set.intersection(keys if method != self.method else ()):
                raise ValueError(f'`{key}` needs method = "{method}". Set that, or remove the key.')
        return self
