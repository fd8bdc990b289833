"""[element] with kind = "patch"."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from beamwright.campaign.quantities import Pair, Size, default
from beamwright.campaign.tables.substrate import SubstrateTable
from beamwright.campaign.tables.table import Table
from beamwright.elements.patch import Substrate
from beamwright.elements.printed import Patch


def _feed_form(value: Any) -> str:
    return "word" if isinstance(value, str) and value.isalpha() else "offset"


class PatchTable(Table):
    """A probe-fed microstrip patch."""

    kind: Literal["patch"]
    shape: Literal["rectangle", "circle"] = "rectangle"
    """Two sizes make a circle an ellipse."""
    size: Pair[Size]
    """Along x and y. For circular polarization, one size is split into two by the patch's Q."""
    polarization: Literal["x", "y", "rhcp", "lhcp"] = "y"
    """The probe lies toward −x or −y of the centre, or on a diagonal."""
    feed: Annotated[
        Annotated[Literal["matched"], Tag("word")] | Annotated[Size, Tag("offset")],
        Discriminator(_feed_form),
    ] = "matched"
    """The probe's distance from the centre, or the one that best matches an isolated patch."""
    pin_diameter: Size = default("0.02 lambda")
    """The diameter of the probe or via."""
    substrate: SubstrateTable

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pin_diameter > min(self.size) / 4:
            raise ValueError("the probe is over a quarter as wide as the patch. Make it thinner.")
        if self.substrate.thickness > min(self.size):
            raise ValueError("the substrate is thicker than the patch is wide. Check both units.")
        return self

    def element(self) -> Patch:
        return Patch(
            self.size,
            Substrate(**dict(self.substrate)),
            self.shape,
            self.polarization,
            self.feed,
            self.pin_diameter,
        )
