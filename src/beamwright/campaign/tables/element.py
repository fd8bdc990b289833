"""The [element] table; its `kind` says which keys it takes."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, NonNegativeFloat, Tag, field_validator

from beamwright.campaign.quantities import Angle, InputPath, Pair, Power, Size, default
from beamwright.campaign.tables.array import PositionsFileTable
from beamwright.campaign.tables.table import Table
from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.elements.patch import Substrate
from beamwright.elements.printed import Patch


class DielectricTable(Table):
    """The dielectric that fills the cavity under the patch."""

    permittivity: float = Field(ge=1, le=100)
    """The relative permittivity of the dielectric."""
    loss_tangent: float = Field(0.0, ge=0, lt=1)
    """The loss tangent of the dielectric at the design frequency."""


class SubstrateTable(DielectricTable):
    """A laminate between the patches and their ground plane."""

    thickness: Size
    """The thickness of the substrate, from the ground plane to the patch."""


def _feed_form(value: Any) -> str:
    return "word" if isinstance(value, str) and value.isalpha() else "offset"


class PatchTable(Table):
    """A probe-fed microstrip patch."""

    kind: Literal["patch"]
    shape: Literal["rectangle", "circle"] = "rectangle"
    """The outline of the patch. A circle with two sizes is an ellipse."""
    size: Pair[Size]
    """The size of the patch along x and y. For circular polarization, a single size is split into
    two according to the patch's Q.
    """
    polarization: Literal["x", "y", "rhcp", "lhcp"] = "y"
    """The polarization of the patch. The probe lies toward −x or −y of the centre, or on a diagonal
    for circular polarization.
    """
    feed: Annotated[
        Annotated[Literal["matched"], Tag("word")] | Annotated[Size, Tag("offset")],
        Discriminator(_feed_form),
    ] = "matched"
    """The distance of the probe from the patch's centre. `matched` finds the one that best matches
    an isolated patch.
    """
    pin_diameter: Size = default("0.02 lambda")
    """The diameter of the probe or via."""
    substrate: SubstrateTable

    def _check(self) -> None:
        if self.pin_diameter > min(self.size) / 4:
            raise ValueError("the probe is over a quarter as wide as the patch. Make it thinner.")
        if self.substrate.thickness > min(self.size):
            raise ValueError("the substrate is thicker than the patch is wide. Check both units.")

    def element(self) -> Patch:
        substrate, probe = Substrate(**dict(self.substrate)), (self.feed, self.pin_diameter)
        return Patch(self.size, substrate, self.shape, self.polarization, *probe)


class SplinePatchTable(Table):
    """A cavity-backed, probe-fed patch whose outline the shaping stage designs."""

    kind: Literal["spline-patch"]
    substrate: DielectricTable
    control_points: int = Field(8, ge=6, le=16, multiple_of=2)
    """The number of points that the outline passes through. It must be even."""
    cavity_height: Size | None = None
    """Fixes the height of the cavity, for example to that of a stock laminate. By default it is
    optimized.
    """
    feed_angle: Angle | None = None
    """Fixes the direction of the probe from the patch's centre, such as "90 deg" for +y. By default
    it is optimized.
    """
    pin_diameter: Size | None = None
    """Fixes the diameter of the probe. By default it is optimized between 0.05 and 0.11 wavelengths
    in the substrate.
    """
    min_gap: Size | None = None
    """The smallest gap between the patch and the cavity wall. By default it is 0.045 λ, about the
    least that a mesh resolves.
    """
    min_wall: Size | None = None
    """The thinnest metal wall allowed between two cavities. By default it is 0.025 λ."""


class ImportedTable(Table):
    """Element patterns from another solver or from measurement."""

    kind: Literal["imported"]
    patterns: InputPath
    """A pattern file, an HFSS element map, or a glob that matches one file for each port, in
    natural order.
    """
    touchstone: InputPath | None = None
    """A Touchstone file with the S-parameters of the same ports."""
    phase_origin: Literal["element", "array"] | None = None
    """Whether the phase of each pattern is referred to its own element or to one point of the
    array. The default depends on the file format.
    """
    incident_power: Annotated[Power, Field(gt=0)] | None = None
    """The power that drove each port, for files that give fields in volts. By default it is 1 W for
    HFSS and 0.5 W for CST.
    """
    positions: PositionsFileTable | None = None
    """The positions of the ports, if neither the pattern files nor [array] give them."""


class IsotropicTable(Table):
    """An element that radiates equally in all directions."""

    kind: Literal["isotropic"]

    def pattern(self) -> Isotropic:
        return Isotropic()


class ExponentsTable(Table):
    """The exponents of the power pattern cosᵃ(azimuth)·cosᵇ(elevation)."""

    azimuth: NonNegativeFloat
    """The exponent a of the cosine of the azimuth angle."""
    elevation: NonNegativeFloat
    """The exponent b of the cosine of the elevation angle."""


class CosineTable(Table):
    """An element whose power falls as a cosine, and that radiates forward only."""

    kind: Literal["cosine"]
    power_exponent: ExponentsTable = Field(default=1)  # type: ignore[assignment]
    """The exponent n of the power pattern cosⁿθ, or a table with one exponent for each plane."""

    @field_validator("power_exponent", mode="before")
    @classmethod
    def _one_for_both(cls, value: Any) -> Any:
        return {"azimuth": value, "elevation": value} if isinstance(value, int | float) else value

    def pattern(self) -> Cosine:
        return Cosine(self.power_exponent.azimuth, self.power_exponent.elevation)


ElementTable = Annotated[
    IsotropicTable | CosineTable | PatchTable | SplinePatchTable | ImportedTable,
    Field(discriminator="kind"),
]
