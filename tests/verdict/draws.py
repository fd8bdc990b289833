"""Small campaigns drawn at random: any tables together, with limits that may or may not be met."""

import json

import numpy as np

COMMANDS = {"layout": "layout", "tiling": "tile", "phases": "phases", "thermal": "thermal"}
# Taken in turn, so that a short series of draws holds each. The last is refused.
STAGES = [
    ("phases",),
    ("tiling", "phases"),
    ("layout",),
    ("tiling",),
    ("layout", "phases"),
    ("thermal",),
    ("phases", "thermal"),
    ("tiling", "phases", "thermal"),
    ("layout", "phases", "thermal"),
    ("layout", "tiling"),
]
HEATSINK = {
    "size": "70 mm",
    "layers": [{"thickness": "3 mm", "conductivity": "390 W/m/K"}],
    "heat_transfer": "3000 W/m^2/K",
}


def toml(content):
    return "".join(f"{key} = {_inline(value)}\n" for key, value in content.items())


def _inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list) else json.dumps(value)


class Draw:
    """`content` is the campaign of this number, and `command` is what to run on it."""

    def __init__(self, number):
        self.random = np.random.default_rng(number)
        self.stages = STAGES[number % len(STAGES)]
        # Where each of many limits is as likely missed as met, next to nothing passes.
        self.strictness = self.pick(0.0, 0.4)
        self.line = self.chance(0.25)
        self.content = {"frequency": "28 GHz", "seed": number}
        if self.chance(0.5):
            self.content["band"] = self.pick(["27.5 GHz", "28.5 GHz"], ["26 GHz", "29.5 GHz"])
        self.content |= {"array": self.array(), "element": self.element(), "beams": self.beams()}
        self.content |= {stage: getattr(self, stage)() for stage in self.stages}
        self.command = "run" if self.chance(0.7) else COMMANDS[self.pick(*self.stages)]

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def chance(self, share):
        return self.random.random() < share

    def between(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def some(self, share, **keys):
        return {key: value for key, value in keys.items() if self.chance(share)}

    def limit(self, easy, hard, unit=None):
        value = self.between(*sorted(hard if self.chance(self.strictness) else easy))
        return f"{value} {unit}" if unit else value

    def length(self, easy, hard):
        return self.limit(easy, hard, "lambda")

    def array(self):
        pitch = f"{self.between(0.5, 0.62)} lambda"
        size = self.pick([8, 1], [6, 1]) if self.line else self.pick([4, 4], [4, 2], [4, 3])
        array = {"lattice": {"size": size, "pitch": pitch}}
        if not self.line and "tiling" not in self.stages and self.chance(0.3):
            rings = [{"radius": pitch, "elements": 4}, {"radius": "1.15 lambda", "elements": 8}]
            array = {"rings": rings}
        if "layout" in self.stages and self.chance(0.5) and "tiling" not in self.stages:
            array = {"elements": 8}
        if self.chance(0.1 if {"layout", "tiling"} & {*self.stages} else 0.4):
            array["taper"] = {"kind": self.pick("chebyshev", "taylor"), "sidelobes": "-22 dB"}
        side = self.length((4.5, 5), (1.4, 2.6))
        shape = {"line": side} if self.line else {self.pick("square", "circle"): side}
        zone = {
            self.pick("circle", "square"): self.length((0.1, 0.2), (0.5, 1.2)),
            "at": ["0 mm", self.pick("0 mm", "0.4 mm")],
        }
        if self.line and "layout" in self.stages:
            array["aperture"] = shape
        spacing = {"min_spacing": self.length((0.4, 0.5), (0.5, 0.7))}
        if self.chance(0.2):
            spacing = {"spacing_ellipse": ["0.45 lambda", self.length((0.4, 0.5), (0.5, 0.7))]}
        symmetry = self.pick(
            {"rotational_symmetry": 4 if self.chance(self.strictness) else 2},
            {"mirror_symmetry": self.pick("x", "y", "both")},
        )
        return array | self.some(0.3, aperture=shape, keep_out=[zone], **spacing, **symmetry)

    def element(self):
        exponent = self.pick(1, 2, 1.5, {"azimuth": 1, "elevation": 3})
        return self.pick(
            {"kind": "isotropic"}, *[{"kind": "cosine", "power_exponent": exponent}] * 2
        )

    def direction(self):
        if self.line:
            return self.pick(
                {"u": self.between(-0.4, 0.4)}, {"theta": f"{self.between(0, 25)} deg"}
            )
        a, b = self.between(-20, 20), self.between(-10, 10)
        return self.pick(
            {"u": round(a / 60, 3), "v": round(b / 60, 3)},
            {"azimuth": f"{a} deg", "elevation": f"{b} deg"},
            {"theta": f"{abs(a)} deg", "phi": f"{18 * b:.1f} deg"},
        )

    def beams(self):
        radius = self.between(0.3, 0.4) if self.line else self.between(0.5, 0.65)
        beams = {
            "main_lobe_radius": self.pick(
                radius, radius, {"u": radius, "v": 0.8}, f"{60 * radius:.1f} deg"
            )
        }
        rare = 0.05 if {"layout", "tiling"} & {*self.stages} else 0.3
        if self.chance(0.2):
            beams["sector"] = self.pick({"u": [-0.1, 0.3]}, {"azimuth": ["-20 deg", "20 deg"]})
        elif self.chance(rare):
            beams["directions"] = [{"u": -0.35}, {"u": self.between(0.2, 0.45)}]
            beams |= {"simultaneous": True}
        else:
            beams["directions"] = [self.direction() for _ in range(self.pick(1, 1, 2))]
            if self.chance(0.3):
                beams |= {"directions": [*beams["directions"], {"u": 0}], "reference": "broadside"}
        if self.chance(0.2):
            beams["sidelobe_region"] = {"u": [-0.9, 0.85], "v": 0 if self.line else [-0.5, 0.7]}
        if self.chance(rare):
            beams["nulls"] = [{"u": self.pick(-0.97, [-0.99, -0.95])}]
            beams["null_depth"] = self.limit((-12, -6), (-50, -20), "dB")
        if "tiling" in self.stages or self.chance(0.85):
            beams["max_sidelobe"] = self.limit((-6, -2), (-22, -10), "dB")
        return beams

    def layout(self):
        return {"effort": 0.002}

    def tiling(self):
        elements = int(np.prod(self.content["array"]["lattice"]["size"]))
        return {
            "tiles": {"rectangles_up_to": [2, 1 if self.line else 2]},
            "max_clusters": elements - self.pick(2, elements // 3),
            "front_points": 0,
            "effort": 0.001,
            **self.some(0.5, max_loss=self.limit((3, 6), (0.05, 0.8), "dB")),
            **self.some(0.2, fixed_amplitudes=True),
        }

    def phases(self):
        limits = self.some(
            0.5,
            bits=self.pick(3, 4, 6),
            max_gain_loss=self.limit((1, 3), (0, 0.3), "dB"),
            min_efficiency=self.limit((0.3, 0.6), (0.85, 0.99)),
        )
        if self.content["beams"].get("simultaneous"):
            limits |= self.some(0.7, max_imbalance=self.limit((1, 2), (0.01, 0.2), "dB"))
        if self.chance(0.1):
            return {"method": "single-coordinate", **self.some(0.5, bits=5)}
        return {"effort": 0.001, **limits}

    def thermal(self):
        chips = {"size": "2 mm", "power": "1 W", "junction_to_case": "10 K/W"}
        limits = self.some(
            0.7,
            max_junction=self.limit((60, 120), (30, 40), "degC"),
            max_spread=self.limit((3, 9), (0.01, 0.2), "K"),
        )
        return {"tolerance": 0.1, "chips": chips, "heatsink": HEATSINK, **limits}
