"""Scores a result folder from its files and the campaign's text alone.

Nothing here comes from Beamwright. Each figure is written out from its definition in the manual's
conventions, and each maximum is that of a dense grid and of denser boundaries.
"""

import re
import tomllib
from functools import cached_property
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import shapely
import skrf
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.spatial.distance import pdist

LIGHT = 299_792_458.0
BROADSIDE = np.array([0.0, 0.0, 1.0])
_UNITS = {"GHz": 1e9, "mm": 1e-3, "deg": np.pi / 180, "dB": 1, "degC": 1, "K": 1}
_CHARTS = ("u", "v"), ("theta", "phi"), ("azimuth", "elevation")
_ALONG = np.linspace(0, 1, 3001)
_HAIR = 1e-9


def decibels(power):
    return 10 * np.log10(np.maximum(power, 1e-300))


def toward(chart, first, second):
    """Unit vectors (..., 3). Beyond the visible disc they are longer than 1."""
    a, b = np.broadcast_arrays(first, second)
    if chart == "theta":
        return np.stack([np.sin(a) * np.cos(b), np.sin(a) * np.sin(b), np.cos(a)], -1)
    if chart == "azimuth":
        return np.stack([np.sin(a) * np.cos(b), np.sin(b), np.cos(a) * np.cos(b)], -1)
    return np.stack([a, b, np.sqrt(np.maximum(1 - a**2 - b**2, 0))], -1)


def visible(points):
    return points[(np.sum(points**2, -1) <= 1 + _HAIR) & (points[:, 2] >= -_HAIR)]


class Box:
    """A range of directions in one pair of coordinates; a side may have no length."""

    def __init__(self, chart, first, second):
        self.chart, self.first, self.second = chart, first, second

    def grid(self, count):
        axes = (np.unique(np.linspace(*side, count)) for side in (self.first, self.second))
        return visible(toward(self.chart, *np.meshgrid(*axes)).reshape(-1, 3))

    def nine(self):
        """The middle, the corners and the middles of the edges, in the order of weights.csv."""
        axes = (dict.fromkeys([np.mean(side), *side]) for side in (self.first, self.second))
        return np.array([toward(self.chart, *pair) for pair in product(*axes)])

    def edges(self):
        a, b = (np.unique(low + (high - low) * _ALONG) for low, high in (self.first, self.second))
        sides = [(a, end) for end in {*self.second}] + [(end, b) for end in {*self.first}]
        return visible(np.vstack([toward(self.chart, *side) for side in sides]))

    def holds(self, points):
        x, y, z = points.T
        if self.chart == "theta":
            phi = (np.arctan2(y, x) - self.second[0] + _HAIR) % (2 * np.pi) + self.second[0] - _HAIR
            pair = np.arccos(np.clip(z, -1, 1)), phi
        else:
            pair = (x, y) if self.chart == "u" else (np.arctan2(x, z), np.arcsin(np.clip(y, -1, 1)))
        (left, right), (bottom, top) = self.first, self.second
        inside = (left - _HAIR <= pair[0]) & (pair[0] <= right + _HAIR)
        return inside & (bottom - _HAIR <= pair[1]) & (pair[1] <= top + _HAIR)


class Folder:
    """A planar design as it was delivered. Lengths are in metres."""

    def __init__(self, folder, campaign):
        self.folder, self.home = Path(folder), Path(campaign).parent
        self.campaign = tomllib.loads(Path(campaign).read_text(encoding="utf-8"))
        self.frequency = self.number(self.campaign["frequency"])
        self.wavelength = LIGHT / self.frequency
        self.frequencies = sorted({self.frequency, *self.number(self.campaign.get("band", []))})
        self.scored = self.frequencies
        self.array, self.beams = (self.campaign.get(name, {}) for name in ("array", "beams"))
        layout = self.table("layout.csv")
        self.positions = 1e-3 * np.c_[layout["x_mm"], layout["y_mm"], layout["z_mm"]]
        self.xy, self.clusters = self.positions[:, :2], layout["cluster"].astype(int)
        self._grid_fields, self._splines = {}, {}

    def number(self, value):
        if isinstance(value, list):
            return [self.number(item) for item in value]
        if not isinstance(value, str):
            return float(value)
        size, unit = re.fullmatch(r"(\S+) (\w+)", value).groups()
        return float(size) * (self.wavelength if unit == "lambda" else _UNITS[unit])

    def table(self, name):
        return np.atleast_1d(np.genfromtxt(self.folder / name, delimiter=",", names=True))

    def box(self, keys):
        chart = next(pair for pair in _CHARTS if keys.keys() & pair)
        sides = (np.broadcast_to(self.number(keys.get(key, 0)), 2).tolist() for key in chart)
        return Box(chart[0], *sides)

    # What drives the ports.

    @cached_property
    def groups(self):
        """The directions that each set of weights serves."""
        if "sector" in self.beams:
            return self.box(self.beams["sector"]).nine()[:, None]
        listed = np.vstack([self.box(beam).nine() for beam in self.beams["directions"]])
        return listed[None] if self.beams.get("simultaneous") else listed[:, None]

    @cached_property
    def weights(self):
        """Shape (sets, frequencies, elements), at unit incident power. No row may be missing."""
        rows = self.table("weights.csv")
        waves = rows["amplitude"] * np.exp(1j * np.radians(rows["phase_deg"]))
        weights = np.empty((len(self.groups), len(self.frequencies), len(self.xy)), complex)
        assert {*rows["beam"]} == {*range(len(weights))}, "weights.csv has other beams"
        for beam, (index, frequency) in product(range(len(weights)), enumerate(self.frequencies)):
            chosen = (rows["beam"] == beam) & np.isclose(1e9 * rows["frequency_ghz"], frequency)
            found = rows["element"][chosen].tolist()
            assert found == [*range(len(self.xy))], f"weights.csv lacks rows at {frequency:g} Hz"
            weights[beam, index] = waves[chosen] / np.linalg.norm(waves[chosen])
        return weights

    def weights_at(self, frequency):
        """Between the listed frequencies there are weights only if one set serves the band."""
        if frequency in self.frequencies:
            return self.weights[:, self.frequencies.index(frequency)]
        assert self.frequencies[0] < frequency < self.frequencies[-1]
        assert self.change_over_band() < _HAIR
        return self.weights[:, 0]

    def cases(self, others=()):
        """Directions, frequency and weights, for every beam at each of `scored`.

        The delivered amplitudes are also steered progressively toward each of `others`.
        """
        for frequency in self.scored:
            for group, weights in zip(self.groups, self.weights_at(frequency), strict=True):
                yield group, frequency, weights
            for beam in others:
                yield beam[None], frequency, np.abs(self.weights[0, 0]) * self.progressive(beam)

    def progressive(self, direction, tiled=False):
        """At the design frequency. A tile takes the phase of its elements' sum."""
        waves = self.delays(direction, self.frequency).conj()
        sums = (self.clusters[:, None] == self.clusters) @ waves
        return np.exp(1j * np.angle(sums)) if tiled else waves

    def delays(self, points, frequency):
        return np.exp(2j * np.pi * frequency / LIGHT * (points @ self.positions.T))

    # What the ports radiate.

    def fields(self, points, frequency):
        """Shape (points, polarizations, elements). Only a file's patterns are scaled to gain."""
        element = self.campaign.get("element", {"kind": "isotropic"})
        if (self.folder / "patterns.h5").exists():
            own = self._tabulated(self.folder / "patterns.h5", points, frequency)
        elif element["kind"] == "imported":
            own = self._tabulated(self.home / element["patterns"], points, frequency)
        else:
            own = np.sqrt(_analytic_power(element, points))[:, None, None]
        return own * self.delays(points, frequency)[:, None]

    def _tabulated(self, path, points, frequency):
        if frequency not in self._splines:
            self._splines[frequency] = _own_patterns(path, frequency)
        theta = np.arccos(np.clip(points[:, 2], -1, 1))
        phi = np.arctan2(points[:, 1], points[:, 0]) % (2 * np.pi)
        return self._splines[frequency](np.c_[theta, phi])

    def power(self, points, frequency, weights):
        return np.sum(np.abs(self.fields(points, frequency) @ weights) ** 2, -1)

    def directivity_dbi(self, direction, frequency, weights):
        """Of an analytic element, by Gauss's rule over each half of the sphere."""
        nodes, shares = np.polynomial.legendre.leggauss(120)
        theta = np.arccos(np.r_[nodes + 1, nodes - 1] / 2)
        points = toward("theta", theta[:, None], np.arange(180) * np.pi / 90).reshape(-1, 3)
        rings = self.power(points, frequency, weights).reshape(240, -1).mean(1)
        mean = rings @ np.r_[shares, shares] / 4
        return float(decibels(self.power(direction[None], frequency, weights)[0] / mean))

    # Levels.

    @cached_property
    def region(self):
        if "sidelobe_region" in self.beams:
            return self.box(self.beams["sidelobe_region"])
        wide, tall = np.ptp(self.xy, axis=0) > 1e-6 * self.wavelength
        half = np.array([-np.pi / 2, np.pi / 2])
        return Box("azimuth", *((half * wide, half * tall) if wide or tall else (half, half)))

    @cached_property
    def _grid(self):
        """Thirty points across the narrowest lobe, and more along the region's edges."""
        extent = np.ptp(self.xy, axis=0).max() * self.frequencies[-1] / LIGHT
        points = Box("azimuth", *[(-np.pi / 2, np.pi / 2)] * 2).grid(int(95 * max(extent, 1.5)))
        points = np.vstack([points, toward("theta", np.pi / 2, 2 * np.pi * _ALONG)])
        return np.vstack([points[self.region.holds(points)], self.region.edges()])

    def _main_lobe(self, centre):
        """Its boundary, and a test for lying on or outside it."""
        radius = self.beams["main_lobe_radius"]
        circle = np.c_[np.cos(2 * np.pi * _ALONG), np.sin(2 * np.pi * _ALONG)]
        if isinstance(radius, str):
            angle, across = self.number(radius), np.linalg.svd(centre[None])[2][1:]
            boundary = np.cos(angle) * centre + np.sin(angle) * circle @ across
            return boundary, lambda points: points @ centre <= np.cos(angle) + _HAIR
        axes = np.array([radius["u"], radius["v"]] if isinstance(radius, dict) else [radius] * 2)
        boundary = toward("u", *(centre[:2] + axes * circle).T)
        return boundary, lambda p: np.hypot(*((p[:, :2] - centre[:2]) / axes).T) >= 1 - _HAIR

    def highest_sidelobe(self, group, frequency, weights):
        if frequency not in self._grid_fields:
            self._grid_fields[frequency] = self.fields(self._grid, frequency)
        lobes = [self._main_lobe(centre) for centre in group]
        boundaries = visible(np.vstack([boundary for boundary, _ in lobes]))
        boundaries = boundaries[self.region.holds(boundaries)]
        points = np.vstack([self._grid, boundaries])
        on_grid = np.sum(np.abs(self._grid_fields[frequency] @ weights) ** 2, -1)
        power = np.r_[on_grid, self.power(boundaries, frequency, weights)]
        return power[np.all([outside(points) for _, outside in lobes], axis=0)].max()

    def reference(self, group, frequency, weights):
        """The power that sidelobes are measured against."""
        if self.beams.get("reference", "own") == "own" or len(group) > 1:
            return self.power(group, frequency, weights).min()
        sets = self.weights_at(frequency)
        listed = [w for g, w in zip(self.groups, sets, strict=True) if np.allclose(g, BROADSIDE)]
        return self.power(BROADSIDE[None], frequency, listed[0] if listed else abs(sets[0]))[0]

    def _sidelobe_db(self, case):
        return float(decibels(self.highest_sidelobe(*case) / self.reference(*case)))

    def sidelobe_db(self, others=()):
        return max(map(self._sidelobe_db, self.cases(others)))

    def null_depth_db(self, others=()):
        boxes = [self.box(null) for null in self.beams["nulls"]]
        points = np.vstack([part for box in boxes for part in (box.grid(41), box.edges())])
        return max(
            float(decibels(self.power(points, f, w).max() / self.power(group, f, w).min()))
            for group, f, w in self.cases(others)
        )

    def gain_loss_db(self, tiled):
        """Against the same amplitudes with progressive phases; simultaneous beams share power."""
        return max(
            float(decibels(ideal / len(group) / self.power(beam[None], f, w)[0]))
            for group, f, w in self.cases()
            for beam in group
            for ideal in self.power(beam[None], f, np.abs(w) * self.progressive(beam, tiled))
        )

    def efficiency(self):
        return min(
            float(np.sum(np.abs(self.delays(group, f) @ w) ** 2) / len(w))
            for group, f, w in self.cases()
        )

    def imbalance_db(self):
        return max(float(np.ptp(decibels(self.power(*case)))) for case in self.cases())

    def reflections_db(self):
        """The highest |Sₙₙ| at each frequency."""
        (path,) = self.folder.glob("array.s*p")
        sweep = skrf.Network(path).interpolate(skrf.Frequency.from_f(self.frequencies, unit="Hz"))
        return decibels(np.abs(np.diagonal(sweep.s, axis1=1, axis2=2)).max(axis=1) ** 2)

    # What the hardware allows.

    def spread_within_tiles(self):
        """The largest difference between two weights behind one control."""
        first = np.argmax(self.clusters[:, None] == self.clusters, axis=1)
        return float(np.abs(self.weights - self.weights[..., first]).max())

    def tile_sizes(self):
        """Elements along x and y of each tile, or None for one that is no rectangle."""
        cells = np.transpose([np.unique(a.round(9), return_inverse=True)[1] for a in self.xy.T])
        tiles = [cells[self.clusters == n] for n in np.unique(self.clusters)]
        sizes = [tuple((np.ptp(tile, axis=0) + 1).tolist()) for tile in tiles]
        return [s if np.prod(s) == len(t) else None for s, t in zip(sizes, tiles, strict=True)]

    def change_over_band(self):
        return float(np.abs(self.weights - self.weights[:, :1]).max())

    def distance_from_codes(self, bits):
        """In steps of the phase shifter, over the elements that are driven."""
        steps = np.angle(self.weights[np.abs(self.weights) > 1e-9]) * 2**bits / (2 * np.pi)
        return float(np.abs(steps - np.round(steps)).max())

    # Geometry: by how many wavelengths each stated rule is broken, negative where it has room.

    def violations(self):
        array, found = self.array, {}
        if "min_spacing" in array:
            found["min_spacing"] = self.number(array["min_spacing"]) - pdist(self.xy).min()
        if "spacing_ellipse" in array:
            axes = np.array(self.number(array["spacing_ellipse"]))
            found["spacing_ellipse"] = (1 - pdist(self.xy / axes).min()) * axes.min()
        if "aperture" in array:
            found["aperture"] = self._beyond(array["aperture"]).max()
        if "keep_out" in array:
            found["keep_out"] = max(-self._beyond(zone).min() for zone in array["keep_out"])
        points = self.xy @ (1, 1j)
        if "fixed" in array:
            found["fixed"] = _unmatched(np.array(self.number(array["fixed"])) @ (1, 1j), points)
        if (order := array.get("rotational_symmetry", 1)) > 1:
            found["rotational_symmetry"] = _unmatched(points * np.exp(2j * np.pi / order), points)
        if axis := array.get("mirror_symmetry"):
            signs = {"x": [1], "y": [-1], "both": [1, -1]}[axis]
            found["mirror_symmetry"] = max(_unmatched(s * points.conj(), points) for s in signs)
        return {rule: float(length / self.wavelength) for rule, length in found.items()}

    def _beyond(self, shape):
        """How far each centre lies outside a shape."""
        ((kind, size),) = ((key, self.number(value)) for key, value in shape.items() if key != "at")
        xy = self.xy - self.number(shape.get("at", [0, 0]))
        if kind == "circle":
            return np.hypot(*xy.T) - size / 2
        if kind == "polygon":
            outline, points = shapely.Polygon(size), shapely.points(xy)
            return outline.exterior.distance(points) * np.where(outline.contains(points), -1, 1)
        return np.max(np.abs(xy) - np.divide([size, 0] if kind == "line" else size, 2), axis=1)

    # Chips.

    def chips_off_their_clusters(self):
        """In metres, between each chip and the centre of the elements that it feeds."""
        chips = self.table("chips.csv")
        places = 1e-3 * (chips["x_mm"] + 1j * chips["y_mm"])
        centres = [self.xy[self.clusters == n].mean(0) @ (1, 1j) for n in np.unique(self.clusters)]
        return max(_unmatched(places, np.array(centres)), _unmatched(np.array(centres), places))


def _unmatched(images, points):
    return np.abs(images[:, None] - points).min(axis=1).max()


def _analytic_power(element, points):
    _, v, w = points.T
    if element["kind"] == "isotropic":
        return np.ones(len(points))
    exponent = element.get("power_exponent", 1)
    a, b = (
        (exponent["azimuth"], exponent["elevation"])
        if isinstance(exponent, dict)
        else [exponent] * 2
    )
    cos_elevation = np.sqrt(np.maximum(1 - v**2, 1e-30))
    return np.clip(w / cos_elevation, 0, 1) ** a * cos_elevation**b * (w > -_HAIR)


def _own_patterns(path, frequency):
    """A spline over θ and φ of (Eθ, Eφ) of each element, referred to that element."""
    with h5py.File(path) as file:
        (index,) = np.flatnonzero(np.isclose(file["frequencies"][()], frequency))
        theta, phi, positions = (file[name][()] for name in ("theta", "phi", "positions"))
        fields = np.stack([file["e_theta"][index], file["e_phi"][index]]).transpose(2, 3, 0, 1)
    paths = toward("theta", theta[:, None], phi) @ positions.T
    own = fields * np.exp(-2j * np.pi * frequency / LIGHT * paths)[:, :, None]
    turns = np.r_[phi - 2 * np.pi, phi, phi + 2 * np.pi]
    around = make_interp_spline(turns, np.tile(own, (1, 3, 1, 1)), axis=1)
    down = make_interp_spline(theta, around.c, axis=1)
    return NdBSpline((down.t, around.t), down.c, 3)
