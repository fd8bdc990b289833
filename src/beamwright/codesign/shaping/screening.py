"""The modal model of an element among the same neighbours that openEMS gives it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beamwright.arrays.quantities import Floats
from beamwright.codesign.shaping.model import RingModel
from beamwright.elements.spline_patch import ShapeSpace
from beamwright.em.modal.array import ModalArray
from beamwright.optimizers.shaping.goals import CUT_DIRECTIONS, Response

_WIDEST_STEP = 0.026  # of the design frequency, between those at which the model is solved
_SAMPLES_PER_STEP = 3


@dataclass(frozen=True)
class Screening:
    """A `Model` for the search."""

    space: ShapeSpace
    array: ModalArray

    @classmethod
    def like(cls, rings: RingModel, space: ShapeSpace) -> Self:
        layout = rings.piece(space.decode(space.circular())).board.layout
        places = np.rint(layout.xy / rings.pitch).astype(int)
        low, high = rings.frequencies[[0, -1]]
        steps = np.ceil((high - low) / (_WIDEST_STEP * space.frequency))
        frequencies = np.linspace(low, high, 1 + int(max(steps, 2 if steps else 0)))
        array = ModalArray(
            tuple(map(tuple, places.tolist())),
            rings.pitch,
            space.widest_cavity,
            tuple(frequencies.tolist()),
            tuple(map(tuple, CUT_DIRECTIONS.tolist())),
        )
        return cls(space, array)

    def __call__(self, genes: Floats) -> Response:
        solved = np.array(self.array.frequencies)
        response = Response.of_fields(solved, *self.array.solve(self.space.decode(genes)))
        return response.at(
            np.linspace(solved[0], solved[-1], _SAMPLES_PER_STEP * (len(solved) - 1) + 1)
        )
