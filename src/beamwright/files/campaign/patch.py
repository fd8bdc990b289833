"""[element] with kind = "patch"."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from beamwright.elements.patch import Patch, Substrate, ellipse, quality_factor, rectangle
from beamwright.files.campaign.quantities import Pair, Size, default
from beamwright.files.campaign.substrate import SubstrateTable
from beamwright.files.campaign.table import Table

_FIRST_GUESS = 0.38  # of the way from the centre to the edge


def _feed_form(value: Any) -> str:
    return "word" if isinstance(value, str) and value.isalpha() else "offset"


class PatchTable(Table):
    """A pin-fed microstrip patch."""

    kind: Literal["patch"]
    shape: Literal["rectangle", "circle"] = "rectangle"
    """Two sizes make a circle an ellipse."""
    size: Pair[Size]
    """Along x and y. For circular polarization, one size is split into two by the patch's Q."""
    polarization: Literal["x", "y", "rhcp", "lhcp"] = "y"
    """The pin lies toward −x or −y of the centre, or on a diagonal."""
    feed: Annotated[
        Annotated[Literal["matched"], Tag("word")] | Annotated[Size, Tag("offset")],
        Discriminator(_feed_form),
    ] = "matched"
    """The pin's distance from the centre, or the one that best matches a lone patch to 50 Ω."""
    pin_diameter: Size = default("0.02 lambda")
    """Of the pin or via."""
    substrate: SubstrateTable

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pin_diameter > min(self.size) / 4:
            raise ValueError("the pin is over a quarter as wide as the patch. Make it thinner.")
        if self.substrate.thickness > min(self.size):
            raise ValueError("the substrate is thicker than the patch is wide. Check both units.")
        return self

    def patch(self, frequency: float) -> Patch:
        """A feed that is to be matched stands at a first guess."""
        substrate = Substrate(**dict(self.substrate))
        is_rectangle = self.shape == "rectangle"
        size = np.array(self.size)
        if self.polarization in ("rhcp", "lhcp") and size[0] == size[1]:
            # Modes that resonate 1/Q apart are in quadrature. Fringing dilutes a change of size.

            split = (1 + substrate.thickness / size[0]) / quality_factor(substrate, frequency)
            size *= 1 + np.array([-0.5, 0.5]) * split
        outline = (rectangle if is_rectangle else ellipse)(*size)
        patch = Patch(
            outline,
            (0.0, 0.0),
            self.pin_diameter,
            substrate,
            "rectangle" if is_rectangle else "round",
        )
        ray = self._ray(size)
        offset = _FIRST_GUESS * patch.reach(ray) if self.feed == "matched" else self.feed
        x, y = (offset * ray + 0.0).tolist()
        return replace(patch, feed=(x, y))

    def _ray(self, size: np.ndarray) -> np.ndarray:
        if self.polarization in ("x", "y"):
            return -np.eye(2)["xy".index(self.polarization)]
        # The longer side's mode lags; x − jy is right-handed.
        same_sign = (self.polarization == "rhcp") == (size[1] > size[0])
        return size * (-1 if same_sign else 1, -1) / np.linalg.norm(size)
