"""The tables that steer the design stages: [layout], [fullwave], [phases], [tiling], [shaping]."""

import math
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from beamwright.campaign.quantities import Angle, Decibels, Gain, Length, Pair, Power, Size, default
from beamwright.campaign.tables.beams import WindowTable
from beamwright.campaign.tables.table import Table
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.em.openems.mesh import Quality

Side = Annotated[int, Field(ge=1, le=16)]
Concern = Literal["reflection", "coupling", "beamwidth", "gain", "polarization"]

_ONLY_FOR = {
    "minimax": ("symmetry", "max_gain_loss", "min_efficiency", "max_imbalance", "effort", "solver"),
    "single-coordinate": ("weights", "sweeps"),
}


class LayoutTable(Table):
    """The synthesis of element positions. Any positions in [array] are the starting layout."""

    method: Literal["search", "iterate"] = "search"
    """`search` is a global search. `iterate` solves a sequence of second-order cone programs
    (SOCP), starting from a regular grid or the given layout.
    """
    effort: float = Field(1.0, gt=0, le=1000)
    """A factor on the length of the search."""
    max_move: Size | None = None
    """The farthest that an element may move from its position in [array]."""
    channels: PositiveInt | None = None
    """The number of elements on each beamformer chip, 4 by default. With [thermal],
    `thermal.chips.channels` sets it.
    """
    cluster_option: NonNegativeInt = 0
    """The number of the grouping of elements into chips to use, from those that the report lists.
    The most compact is 0.
    """
    solver: str = "CLARABEL"
    """The CVXPY solver of the second-order cone programs (SOCP)."""


class FullwaveTable(Table):
    """Full-wave simulation in openEMS. With [layout], the mutual coupling is fed back into the
    positions.
    """

    board: Pair[Size] | None = None
    """The width and height of the board, which is centred on the origin. By default it extends half
    a wavelength beyond the element centres.
    """
    quality: Quality = "standard"
    """The mesh on which the array is designed. The five qualities have at least 18, 25, 32, 40 and
    52 cells per wavelength.
    """
    verification: Quality | Literal["none"] | None = None
    """The finer mesh that checks the finished design, and has no part in making it. By default it
    is two qualities finer than `quality`.
    """
    rings: Annotated[int, Field(ge=0, le=8)] | Literal["auto"] | None = None
    """Simulates each element among this many rings of its neighbours, instead of simulating the
    whole array.
    """
    rounds: int = Field(5, ge=0, le=100)
    """The number of rounds in which the positions are optimized on the coupling model and then
    simulated again.
    """
    effort: float = Field(1.0, gt=0, le=100)
    """A factor on the length of the search in each round."""
    max_cells: PositiveInt = 20_000_000
    """The largest mesh that is accepted, in cells. A million cells take 0.2 GB of memory on each
    core.
    """

    def _check(self) -> None:
        # Left out, it stands for a finer mesh, and the finest has none.
        settings = FullwaveSettings(quality=self.quality, verification=self.verification)
        if self.verification is None and settings.verification_mesh() is None:
            raise ValueError('`verification` must be finer than the finest mesh. Set it to "none".')


class CostWeightsTable(Table):
    """The weights of the terms in the cost function of the single-coordinate method."""

    beams: tuple[NonNegativeFloat, ...] = Field(min_length=1)
    """The weight of the power in each beam, one value for each beam."""
    balance: NonNegativeFloat
    """The weight of the differences between the beams' fields."""
    nulls: NonNegativeFloat
    """The weight of the power in the nulls."""
    sidelobes: NonNegativeFloat
    """The weight of the power radiated over the whole sphere."""


class BeamGridTable(Table):
    """A table of beams that covers a sector."""

    size: Pair[Annotated[int, Field(ge=1, le=128)]]
    """The number of beams along each of the sector's two coordinates, from edge to edge."""
    sector: WindowTable | None = None
    """The sector that the beams cover. By default it is the sector of [beams]."""


class TolerancesTable(Table):
    """A Monte Carlo analysis of manufacturing errors, which are independent from element to
    element.
    """

    phase: Annotated[Angle, Field(ge=0)] = default("0 deg")
    """The standard deviation of a channel's phase."""
    amplitude: Annotated[Decibels, Field(ge=0, le=20)] = default("0 dB")
    """The standard deviation of a channel's gain."""
    position: Annotated[Length, Field(ge=0)] = default("0 mm")
    """The standard deviation of an element's position, along each of x, y and z."""
    dead: float = Field(0.0, ge=0, lt=1)
    """The probability that an element has failed and radiates nothing."""
    builds: int = Field(1000, ge=10, le=1_000_000)
    """The number of arrays that are drawn at random."""
    min_yield: float | None = Field(None, gt=0, le=1)
    """The smallest share of those arrays that must meet `max_sidelobe` and `null_depth` in every
    beam.
    """


class UsersTable(Table):
    """Users drawn at random and served at once, each by a beam of its own."""

    count: int = Field(4, ge=2, le=64)
    """The number of users that are served at the same time."""
    snr: Decibels = default("10 dB")
    """The signal-to-noise ratio that a user would get if one isotropic element radiated the power
    of that user's beam.
    """
    min_separation: float | None = Field(None, ge=0, lt=2)
    """The smallest distance between two users in uv. By default it is the radius of the main lobe.
    """
    drops: int = Field(1000, ge=10, le=1_000_000)
    """The number of sets of users that are drawn at random."""
    sector: WindowTable | None = None
    """The sector in which the users lie. By default it is the sector of [beams]."""


class PhasesTable(Table):
    """Phase-only synthesis of the beams."""

    method: Literal["minimax", "single-coordinate"] = "minimax"
    """`minimax` minimizes the highest sidelobe. `single-coordinate` updates one phase at a time in
    closed form, which is fast but does not enforce any level.
    """
    symmetry: Literal["none", "even", "odd"] = "none"
    """The symmetry, about the array's centre, of the phases that are added to the progressive
    phases.
    """
    max_gain_loss: Annotated[Decibels, Field(ge=0)] | None = None
    """The most realized gain that a beam may lose, compared with progressive phases."""
    min_efficiency: float | None = Field(None, ge=0, le=1)
    """The lowest taper efficiency allowed. By default it is 0.6, or 0.3 for simultaneous beams.
    With `max_gain_loss` there is no default.
    """
    max_imbalance: Annotated[Decibels, Field(ge=0.01)] = default("1 dB")
    """The largest difference in gain allowed between simultaneous beams."""
    bits: int | None = Field(None, ge=1, le=16)
    """The resolution of the phase shifters, in bits. By default the phases are continuous."""
    codes: Literal["lead", "lag"] = "lead"
    """Whether a higher code in beam_table.csv advances the phase or delays it."""
    channel_power: Annotated[Power, Field(gt=0)] | None = None
    """The power into the element that is driven hardest, such as "10 dBm". It gives the EIRP."""
    effort: float = Field(1.0, gt=0, le=1000)
    """A factor on the number of starts, and so on the time that the search takes."""
    solver: str = "CLARABEL"
    """The CVXPY solver of the second-order cone programs (SOCP)."""
    weights: CostWeightsTable | None = None
    sweeps: int = Field(4000, ge=1)
    """The largest number of passes that the single-coordinate method makes over the elements."""
    table: BeamGridTable | None = None
    tolerances: TolerancesTable | None = None
    users: UsersTable | None = None

    def _check(self) -> None:
        for method, keys in _ONLY_FOR.items():
            for key in self.model_fields_set.intersection(keys if method != self.method else ()):
                raise ValueError(f'`{key}` needs method = "{method}". Set that, or remove the key.')


def _check_drawing(rows: tuple[str, ...]) -> tuple[str, ...]:
    marks = set("".join(rows))
    if "#" not in marks or marks - {"#", "."}:
        raise ValueError('draw a tile with "#" for an element and "." for a gap: ["#.", "##"].')
    return rows


Drawing = Annotated[tuple[str, ...], AfterValidator(_check_drawing)]


class TilesTable(Table):
    """The subarray shapes that a tiling may use. The shapes of all the keys are combined."""

    rectangles_up_to: tuple[Side, Side] | None = None
    """Allows every rectangle from a single element up to this many elements along x and along y."""
    rectangles: tuple[tuple[Side, Side], ...] | None = Field(None, min_length=1)
    """Allows these rectangles, each given as its number of elements along x and along y. They are
    not rotated.
    """
    polyominoes: tuple[Annotated[int, Field(ge=1, le=5)], ...] | None = Field(None, min_length=1)
    """Allows every connected shape with one of these numbers of elements, in every orientation."""
    shapes: tuple[Drawing, ...] | None = Field(None, min_length=1)
    """Allows shapes that are drawn row by row from the top, like `["#.", "##"]`. They may be
    rotated and flipped.
    """

    def _check(self) -> None:
        if not self.given(*type(self).model_fields):
            raise ValueError("the alphabet is empty. Give one, like rectangles_up_to = [4, 4].")


class TilingTable(Table):
    """Subarray tiling, which groups the elements of a lattice so that they need fewer controls."""

    tiles: TilesTable
    max_clusters: PositiveInt | None = None
    """The largest number of subarrays, each of which has one control. By default the search looks
    for the fewest that meet the sidelobe mask and `max_loss`.
    """
    max_loss: Annotated[Decibels, Field(gt=0)] | None = None
    """The most taper efficiency that any beam may lose, such as "3 dB"."""
    symmetry: Literal["quadrant", "none"] = "none"
    """With `quadrant`, the tiling is its own mirror image in both axes."""
    fixed_amplitudes: bool = False
    """Uses one set of amplitudes for every beam and frequency, so that steering needs only phase
    shifters.
    """
    maximize: Literal["gain", "directivity"] = "gain"
    """Whether the weights maximize realized gain or directivity under the sidelobe mask."""
    front_points: Annotated[int, Field(ge=0, le=32)] = 4
    """How many other numbers of subarrays are searched, more briefly, to draw the Pareto front."""
    effort: Annotated[float, Field(gt=0, le=1000)] = 1.0
    """A factor on the number of tilings that the search tries."""


class BeamwidthTable(Table):
    """The smallest half-power beamwidths (HPBW) of the embedded pattern, about broadside."""

    azimuth: Angle | None = None
    """The smallest beamwidth allowed in the xz plane."""
    elevation: Angle | None = None
    """The smallest beamwidth allowed in the yz plane."""

    def _check(self) -> None:
        if not all(0 < getattr(self, key) <= math.pi for key in self.given("azimuth", "elevation")):
            raise ValueError('a beamwidth lies between 0 and 180°. Write it like "120 deg".')


class ShapingTable(Table):
    """Shaping of a spline patch among its neighbours. Each limit holds across the whole band."""

    max_reflection: Decibels = default("-10 dB")
    """The highest reflection |S₁₁| allowed for the embedded element, against 50 Ω."""
    max_coupling: Decibels | None = None
    """The highest mutual coupling |Sₖ₁| allowed to any other element, such as "-20 dB"."""
    min_gain: Gain | None = None
    """The lowest realized gain allowed for the embedded element at broadside."""
    min_beamwidth: BeamwidthTable = BeamwidthTable()
    ellipticity: Angle | None = None
    """The ellipticity angle to reach at broadside: 0° is linear, +45° left-handed and −45°
    right-handed polarization.
    """
    ellipticity_tolerance: Annotated[Angle, Field(gt=0)] = default("5 deg")
    """The most by which the ellipticity angle may differ from `ellipticity`."""
    ranking: tuple[Concern, ...] = get_args(Concern)
    """The requirements by which the design is chosen, the most important first. Those that are left
    out come last.
    """
    evaluations: int = Field(120, ge=8, le=2000)
    """The number of shapes that the search on the modal model starts from. Its effort is in
    proportion.
    """
    confirmations: int = Field(16, ge=2, le=200)
    """The largest number of designs that openEMS simulates, each among `fullwave.rings` rings of
    neighbours (3 by default).
    """
    shrink: float = Field(0.95, ge=0.5, lt=1)
    """With [tiling], the factor by which the pitch is multiplied after a design that meets every
    limit.
    """
    max_lattices: int = Field(3, ge=1, le=50)
    """With [tiling], the largest number of pitches that are tried. With 1, the first pitch is kept.
    """

    def _check(self) -> None:
        for key in self.given("max_reflection", "max_coupling"):
            if not -100 <= getattr(self, key) < 0:
                raise ValueError(f'{key} lies between −100 and 0 dB. Write it like "-20 dB".')
        if abs(self.ellipticity or 0) > math.pi / 4 + 1e-9:
            raise ValueError('ellipticity lies between −45° and 45°. For linear, write "0 deg".')
        if len(set(self.ranking)) < len(self.ranking):
            raise ValueError("ranking: a requirement is ranked twice. Name each once.")
