"""The design: an array, what it must radiate, and all that has been derived from its layout."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Protocol, Self, TypeVar, runtime_checkable

import numpy as np

from beamwright.arrays.beams import Beams, Weights, progressive_weights
from beamwright.arrays.directions import BROADSIDE
from beamwright.arrays.layout import Lattice, Layout
from beamwright.arrays.patterns import ArrayPatterns, ElementPattern, IdenticalElements
from beamwright.arrays.quantities import Complexes, Floats
from beamwright.arrays.response import ArrayResponse, BeamFields, Check
from beamwright.elements.analytic import Cosine, Isotropic
from beamwright.elements.circular import CircularlyPolarized, Hand, sequential_phases
from beamwright.elements.printed import PrintedElement
from beamwright.em.solver import Board
from beamwright.errors import InputError, required

Kind = TypeVar("Kind")
# A change to any of these drops the fields that are listed.
_STALE: dict = {"places": ("lattice", "weights", "chips", "response"), "element": ("response",)}
_STALE |= dict.fromkeys(("taper", "port_weights", "sequential"), ("weights",))

UNSIMULATED_PATCH = Cosine(1, 1)
"""Until it is simulated, a printed element is taken to have the papers' cos θ pattern."""


@runtime_checkable
class ImportedElement(Protocol):
    """Patterns from another solver or from measurement."""

    @property
    def layout(self) -> Layout | None:
        """Where the ports were; None for a single pattern."""

    @property
    def frequencies(self) -> set[float]: ...

    def pattern(self, frequency: float) -> ElementPattern: ...

    def solve(self, board: Board) -> ArrayResponse: ...


@dataclass(frozen=True)
class SequentialRotation:
    """Elements that rotate with their slice of the layout, phased for circular polarization.

    Args:
        hand: The sense of the polarization, "right" or "left".
        axial_ratio_db: The axial ratio given to an element whose pattern has no polarization.

    Example:
        >>> bw.SequentialRotation("left", axial_ratio_db=2.0).hand
        'left'
    """

    hand: Hand = "right"
    axial_ratio_db: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class StageResult:
    """What a stage found on its way. It gives no verdict: `evaluate` alone does."""

    needs_weights: ClassVar[bool] = False
    """Whether new weights or new patterns make it stale. A new layout always does."""

    warnings: Sequence[str] = ()
    checks: Sequence[Check] = ()


@dataclass(frozen=True, eq=False)
class Design:
    """An array and its beams. It never changes: each stage takes one and returns another.

    Args:
        frequency: The design frequency in hertz.
        element: A pattern such as `Cosine`, a printed element such as `Patch`, or imported files.
        layout: Where the elements are, or None until a stage places them.
        beams: What the array must radiate.
        band: The lowest and the highest frequency of operation, in hertz.
        taper: The field amplitude of each element, or a function that gives them for a layout.
        sequential: How elements are rotated and phased for circular polarization, if they are.
        port_weights: The wave at each port of one element. By default only the first is driven.
        lattice: The lattice that the layout is, or that tiling or shaping is to give a pitch.
        weights: The weights that a stage has set; see `excitation` for those delivered.
        chips: The centre of each cluster's chip in metres, where the layout stage placed them.
        tiled: Whether the elements of a cluster share one control.
        response: Simulated embedded patterns and S; see `model` for the best at hand.
        verified: The delivered beams on the verification mesh, at each of `frequencies`.
        results: What each stage found; see `result`.
        name: The title of its report and of its artwork.
        basis: Leave this out. It lets `dataclasses.replace` drop what a change makes stale.

    Example:
        >>> design = bw.Design(28e9, bw.Cosine(1, 1), bw.lattice((4, 4), (5e-3, 5e-3)))
        >>> design.model.at(28e9).source
        'analytic'
    """

    frequency: float = math.nan
    element: ElementPattern | PrintedElement | ImportedElement = field(default_factory=Isotropic)
    layout: Layout | None = None
    beams: Beams | None = None
    band: tuple[float, float] | None = None
    taper: Floats | Callable[[Layout], Floats] | None = None
    sequential: SequentialRotation | None = None
    port_weights: tuple[complex, ...] | None = None
    lattice: Lattice | None = None
    weights: Weights | None = None
    chips: Floats | None = None
    tiled: bool = False
    response: ArrayResponse | None = None
    verified: tuple[BeamFields, ...] = ()
    results: tuple[StageResult, ...] = ()
    name: str = "array"
    basis: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for key, kind in {"layout": Layout, "beams": Beams, "weights": Weights}.items():
            if not isinstance(value := getattr(self, key), kind | None):
                raise InputError(f"{key} is a {type(value).__name__}. Give a bw.{kind.__name__}.")
            for array in vars(value).values() if value else ():
                if isinstance(array, np.ndarray):  # an edit in place would keep a stale verdict
                    array.flags.writeable = False
        self._drop_stale()
        if self.layout and not (isinstance(self.frequency, Real) and 0 < self.frequency < math.inf):
            raise InputError(f"frequency is {self.frequency!r}. Give a number of hertz, like 28e9.")
        if self.band and not self.band[0] <= self.frequency <= self.band[1]:
            raise InputError("band: it must hold `frequency`. Give the lower edge first.")
        simulated = self.response.patterns[0].layout.elements if self.response else None
        if simulated and not np.array_equal(simulated.positions, self.placed.positions):
            raise InputError("The patterns are those of another layout. Use `with_layout`.")
        if self.weights:
            sets, ports = len(required(self.beams, "beams").groups()), len(self.ports)
            if self.weights.values.shape != (sets, len(self.weights.frequencies), ports):
                raise InputError(
                    f"The weights have the shape {self.weights.values.shape}. Give {sets} set(s) "
                    f"of {ports} ports, as (sets, frequencies, ports)."
                )

    def __repr__(self) -> str:
        count = f"{len(self.layout)} elements" if self.layout else "no layout yet"
        stages = ", ".join(type(result).__name__ for result in self.results) or "no results"
        return f"<Design at {self.frequency / 1e9:g} GHz: {count}; {stages}>"

    def with_layout(self, layout: Layout, **derived: Any) -> Self:
        """The design with another layout, and without the weights, patterns and chips of this one.

        `derived` gives fields anew, such as `chips`.
        """
        stale: dict[str, Any] = dict.fromkeys(_STALE["places"]) | {"tiled": False, "basis": {}}
        return replace(self, layout=layout, verified=(), results=(), **stale | derived)

    def with_weights(self, weights: Weights) -> Self:
        """The design with other weights, and without what was measured on the old ones."""
        return replace(self, weights=weights)

    def with_response(self, response: ArrayResponse) -> Self:
        """The design with other patterns, and without what was measured on the old ones."""
        return replace(self, response=response)

    def with_element_patterns(self, element: Mapping[float, ElementPattern]) -> Self:
        """The design with one pattern for all elements at each of its `frequencies`, in hertz."""
        alike = (IdenticalElements(self.placed, f, element[f]) for f in self.frequencies.tolist())
        return self.with_response(ArrayResponse(tuple(alike)))

    def adding(self, *results: StageResult) -> Self:
        """The design with `results` in place of any earlier ones of the same kinds."""
        kept = (one for one in self.results if type(one) not in map(type, results))
        design = copy.copy(self)  # a copy keeps what has been computed already
        vars(design).update(results=(*kept, *results), measured=self.measured)
        return design

    def result(self, kind: type[Kind]) -> Kind | None:
        """The stage result of this class, or None if its stage has not run on this design."""
        return next((one for one in self.results if isinstance(one, kind)), None)

    @property
    def frequencies(self) -> Floats:
        """The design frequency and the band's edges in hertz, rising."""
        return np.unique([self.frequency, *(self.band or ())])

    @property
    def placed(self) -> Layout:
        """The layout. Raises InputError if there is none yet."""
        if self.layout is None:
            raise InputError(
                "array: this stage needs the elements' positions. Give `lattice` with its pitch, "
                "`rings` or `positions`, or add a [layout] table."
            )
        return self.layout

    @cached_property
    def ports(self) -> Layout:
        """The layout with a row for each port: the last axis of patterns, weights and S."""
        known = self.response.patterns[0].layout if self.response else None
        if known is None and isinstance(self.element, ImportedElement):
            known = self.element.layout
        return self.placed.with_ports(known.ports if known else len(self._port_angles))

    @cached_property
    def feed(self) -> Complexes:
        """Each port's wave before steering: the taper, and the phases that go with rotation."""
        layout, ports = self.placed, self.ports.ports
        amplitudes = self.taper(layout) if callable(self.taper) else self.taper
        waves = np.ones(len(layout), complex) if amplitudes is None else np.add(amplitudes, 0j)
        drive = np.eye(ports)[0] if self.port_weights is None else np.array(self.port_weights)
        if waves.shape != (len(layout),) or drive.shape != (ports,):
            raise InputError(f"Give a taper of {len(layout)} amplitudes, and {ports} port_weights.")
        if not 0 < np.linalg.norm(np.outer(waves, drive)) < np.inf:
            raise InputError("The taper or port_weights are all 0, or not finite. Correct them.")
        if self.sequential:
            waves = waves * sequential_phases(layout.rotations, self.sequential.hand)
        return np.outer(waves, drive).ravel()

    def steered(self, directions: Floats, at_once: bool = False) -> Complexes:
        """Progressive weights (sets, ports) toward unit vectors (B, 3), at the design frequency."""
        return progressive_weights(self.ports, directions, self.frequency, self.feed, at_once)

    @cached_property
    def excitation(self) -> Weights:
        """The weights delivered: `weights`, or else one progressive set for the whole band."""
        if self.weights:
            return self.weights
        beams = required(self.beams, "beams")
        values = self.steered(beams.directions, beams.simultaneous)
        return Weights(np.array([self.frequency]), values[:, None])

    @cached_property
    def model(self) -> ArrayResponse:
        """The best patterns and S at hand: simulated, else imported, else uncoupled."""
        if self.response:
            return self.response
        if not isinstance(self.element, ImportedElement):
            return ArrayResponse(tuple(map(self.uncoupled, self.frequencies)))
        own = self.frequencies
        held = (f for f in self.element.frequencies if own[0] < f < own[-1])
        band = (*own, *(f for f in held if not np.isclose(f, own).any()))
        imported = self.element.solve(Board(self.placed, self.frequency, band))
        if not isinstance(imported.patterns[0], IdenticalElements):
            return imported
        return replace(imported, patterns=tuple(map(self.uncoupled, imported.frequencies)))

    def uncoupled(self, frequency: float) -> ArrayPatterns:
        """Copies of the isolated element at `frequency`, in hertz, with no mutual coupling."""
        layout, element, angles = self.ports, self.isolated(frequency), self._port_angles
        if len(angles) > 1:
            # Each probe drives a linear polarization along its own direction from the centre.
            layout = replace(layout, rotations=layout.rotations + np.resize(angles, len(layout)))
            element = CircularlyPolarized(UNSIMULATED_PATCH, axial_ratio_db=math.inf)
        return IdenticalElements(layout, float(frequency), element)

    def isolated(self, frequency: float) -> ElementPattern:
        """The one pattern that stands for every element at `frequency`, in hertz."""
        if isinstance(self.element, ImportedElement):
            pattern = self.element.pattern(frequency)
        else:
            is_printed = isinstance(self.element, PrintedElement)
            pattern = UNSIMULATED_PATCH if is_printed else self.element  # type: ignore[assignment]
        if self.sequential and pattern.field(BROADSIDE[None]).shape[-1] == 1:
            return CircularlyPolarized(pattern, *vars(self.sequential).values())
        return pattern

    @cached_property
    def measured(self) -> dict[str, Any]:
        """Where `analyze` keeps its result, so that a design is measured once."""
        return {}

    @cached_property
    def _port_angles(self) -> Floats:
        if not isinstance(self.element, PrintedElement):
            return np.zeros(1)
        x, y = -self.element.geometry(self.frequency).feeds.T
        return np.arctan2(y, x)

    def _drop_stale(self) -> None:
        """Of what was carried over from the design whose fields `basis` holds."""
        now = {k: v for k, v in vars(self).items() if k not in ("verified", "results", "basis")}
        now["places"] = self.layout and np.c_[self.layout.positions, self.layout.rotations]
        pairs = ((key, old, now[key]) for key, old in self.basis.items() if key != "name")
        changed = {key for key, old, new in pairs if not (old is new or np.array_equal(old, new))}
        dropped = {k: None for cause in changed for k in _STALE.get(cause, ()) if k not in changed}
        vars(self).update(dropped, basis=now | dropped)
        if changed:
            kept = () if changed & {"places", "element", "frequency", "band"} else self.results
            vars(self).update(verified=(), results=tuple(r for r in kept if not r.needs_weights))
