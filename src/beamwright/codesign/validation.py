"""Designs whose figures would mean nothing are refused, and doubtful ones get a warning."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from beamwright.arrays.beams import Beams, steering_weights
from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.layout import Layout
from beamwright.arrays.peaks import sampling_step
from beamwright.arrays.quantities import to_db, total_power, wavelength
from beamwright.arrays.regions import Cone, Region, Window
from beamwright.codesign.design import Design
from beamwright.errors import InputError

_SAME_PLACE = 1e-3  # wavelengths
_LEAST_GAIN = 1e-6
_FAINTEST_REGION = 1e-4  # of the element's gain toward the beams
_MAIN_LOBE, _GRATING_LOBE = 0.5, 0.9  # array factors, all the way to another beam or at it
_SPOKES = 48
_UNIFORM_SIDELOBE_DB, _NOTABLE_SHOULDER_DB = -13.3, 3.0


def validate(design: Design) -> None:
    """Raise InputError for elements that coincide, and for beams that cannot be formed."""
    if design.layout is None:
        return
    layout, beams = design.layout, design.beams
    nearest = _SAME_PLACE * wavelength(design.frequency)
    for first, second in sorted(KDTree(layout.positions).query_pairs(nearest))[:1]:
        raise InputError(
            f"array: elements {first} and {second} are in one place. Remove one, or check the "
            "units of their positions."
        )
    if design.sequential and not layout.rotations.any():
        raise InputError(
            "array.sequential_rotation: these positions come with no rotations. Add a [layout] "
            "table, give rotations in a file of positions, or remove this key."
        )
    if beams is None:
        return
    if beams.reference not in ("own", "broadside"):
        raise InputError(f'There is no reference {beams.reference!r}. Give "own" or "broadside".')
    if not np.allclose(np.linalg.norm(beams.directions, axis=1), 1, atol=1e-5):
        raise InputError("beams: a direction is no unit vector. Keep u² + v² at most 1.")
    for patterns in design.model.patterns:
        fields = patterns.element_fields(beams.directions) * (design.feed != 0)
        gains = total_power(fields).sum(axis=1) / len(layout)
        if not (gains > _LEAST_GAIN).all():
            raise InputError(
                f"beams: the element radiates nothing toward beam {gains.argmin()}. "
                "Move the beam nearer to broadside."
            )
    check_sidelobe_region(beams, beams.sidelobe_window(layout))
    for group in beams.groups():
        samples = beams.sidelobe_region(layout, group).samples(0.05)
        few = samples[:: len(samples) // 99 + 1]
        fields = design.model.at(design.frequency).element_fields(few)
        if total_power(fields).sum(axis=1).max() < _FAINTEST_REGION * gains.max() * len(layout):
            raise InputError(
                "beams: the element radiates nothing in the sidelobe region, so any level would "
                "pass there. Narrow `main_lobe_radius`, or move `sidelobe_region` in front."
            )
    if beams.simultaneous:
        _check_resolved(beams, layout, design.frequency)


def check_sidelobe_region(beams: Beams, window: Window) -> None:
    if not all(len(Region(window, beams.main_lobe, g).samples(0.05)) for g in beams.groups()):
        raise InputError(
            "beams.main_lobe_radius: the main lobe covers the whole sidelobe region. A bare number "
            'is a radius in u and v, which reach 1 at the horizon; write an angle like "15 deg". '
            "Narrow the main lobe, or widen `sidelobe_region`."
        )


def _check_resolved(beams: Beams, layout: Layout, frequency: float) -> None:
    """Beams within one lobe would count the same power twice."""
    for first, second in itertools.combinations(range(len(beams)), 2):
        way = np.outer(np.linspace(0, 1, 9), beams.directions[second] - beams.directions[first])
        factors = np.abs(steering_weights(layout, way, frequency).mean(axis=1))
        if factors.min() > _MAIN_LOBE or factors[-1] > _GRATING_LOBE:
            raise InputError(
                f"beams.directions: this array cannot tell the simultaneous beams {first} and "
                f"{second} apart: one lies in the other's main or grating lobe. Move them apart."
            )


def main_lobe_warnings(design: Design, number: int) -> Iterator[str]:
    """Whether beam `number`, steered progressively, is still falling at the main lobe's boundary.

    The pattern is followed along spokes from the beam to its first minimum, and beyond.
    """
    if (beams := design.beams) is None or design.layout is None:
        return
    patterns, beam = design.model.at(design.frequency), beams.directions[number]
    step = sampling_step(design.layout.electrical_size(design.frequency))
    angles = np.arange(0, min(100 * step, np.pi), step / 3)[:, None]
    around = 2 * np.pi * np.arange(_SPOKES) / _SPOKES
    outward = np.column_stack([np.cos(around), np.sin(around)]) @ ludwig3_basis(beam)
    spokes = np.cos(angles) * beam + np.sin(angles) * outward[:, None]
    field = patterns.beam(design.steered(beam[None])[0])
    levels = to_db(total_power(field(spokes.reshape(-1, 3)))).reshape(spokes.shape[:2])
    levels -= levels[0, 0]
    # The element's pattern pulls the top of a scanned beam aside, so a rise above −3 dB is none.
    rising = (np.diff(levels, append=-np.inf) > 0) & (levels < -3)
    beyond = np.logical_or.accumulate(rising, axis=1)
    region = beams.sidelobe_region(design.layout, beam[None])
    counted = region.contains(spokes)
    shoulder = levels[counted & ~beyond].max(initial=-np.inf)
    sidelobe = levels[counted & beyond].max() if (counted & beyond).any() else _UNIFORM_SIDELOBE_DB
    lobe = spokes[region.window.contains(spokes) & ~beyond & (levels > sidelobe - 20)]
    if shoulder < sidelobe + _NOTABLE_SHOULDER_DB or np.abs(lobe - beam)[:, :2].max() > 0.95:
        return
    if isinstance(beams.main_lobe, Cone):
        fits = f'"{np.ceil(np.degrees(np.arccos((lobe @ beam).min()) + step / 3)):.0f} deg"'
    else:
        u, v = np.ceil(100 * (np.abs(lobe - beam)[:, :2].max(axis=0) + step / 3)) / 100
        is_round = design.layout.line_axis is not None or abs(u - v) < 0.2 * max(u, v)
        fits = f"{max(u, v):g}" if is_round else f"{{ u = {u:g}, v = {v:g} }}"
    yield (
        f"beams.main_lobe_radius is too small for this array: with progressive phases, beam "
        f"{number} is still at {shoulder:.1f} dB on its boundary. That shoulder counts as a "
        f"sidelobe, and an optimizer raises the real ones to lower it. A radius of {fits} fits."
    )
