"""Run one scene in openEMS: `python worker.py FOLDER PARENT_PID`, or `python worker.py --probe`.

This is a script for whichever Python has the bindings, so it imports nothing of Beamwright. It
keeps to the calls that openEMS 0.0.35 shares with later versions, and makes its own ports because
that version's `ports.py` fails with NumPy 1.24 and later.
"""

from __future__ import annotations

import ctypes
import json
import os
import signal
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

# Priorities, above the absorber's. None may hide a whole box: openEMS would report it dropped.
_DIELECTRIC, _METAL, _CAVITY, _CUT_CELL, _GROUND, _FILLING, _PIN, _PATCH = range(100, 108)
_IMPEDANCE_OF_SPACE = 376.730313412
_VOLTAGE, _CURRENT = 0, 1
_E_SPECTRUM, _H_SPECTRUM = 10, 11
_AS_STORED, _AT_NODES = 0, 1
_HDF5 = 1
_X, _Z = 0, 2
_PR_SET_PDEATHSIG = 1


class Model:
    """A scene in CSXCAD, with the board's normal along the axis `up`.

    Runs have it along x. openEMS works along lines in z, and when those are long and lie in one
    layer it both sets up and steps about twice as fast.
    """

    def __init__(self, scene: dict[str, Any], up: int) -> None:
        from CSXCAD import ContinuousStructure

        self.scene, self.up, self.structure = scene, up, ContinuousStructure()
        self.bottom, self.top = (scene["dielectric"][end][2] for end in ("low", "high"))
        self.plane = ("y", "z") if up == _X else ("x", "y")  # our x and y, in weight functions
        self.materials: dict[tuple[float, float, float], Any] = {}
        grid = self.structure.GetGrid()
        grid.SetDeltaUnit(1.0)
        for axis, lines in enumerate(self.permuted(*scene["lines"])):
            grid.SetLines(axis, lines)
        self.add_absorber()
        self.add_materials()
        self.add_cut_cells()
        if "radii" in scene["ports"][0]:
            self.add_coaxial_ports()
            self.add_drive(self.drive_lines)
        else:
            self.add_lumped_ports()
            self.add_drive(self.drive_lumped)
        self.add_dumps()

    def permuted(self, x: Any, y: Any, z: Any) -> list[Any]:
        return [z, x, y] if self.up == _X else [x, y, z]

    def add_box(self, owner: Any, low: Any, high: Any, priority: int = 0) -> None:
        owner.AddBox(self.permuted(*low), self.permuted(*high), priority=priority)

    def add_prism(self, owner: Any, prism: dict[str, Any], priority: int) -> None:
        """A staircase, as boxes: openEMS skips distant boxes, but tests all polygons everywhere."""
        corners = prism["corners"]
        sides = [(corners[n - 1], corner) for n, corner in enumerate(corners)]
        fronts: dict[tuple[float, float], float] = {}
        for level in sorted({y for _, y in corners}):
            walls = sorted(x for (x, y), (_, end) in sides if (y <= level) != (end <= level))
            spans = [(walls[n], walls[n + 1]) for n in range(0, len(walls), 2)]
            for (left, right), front in fronts.items():
                if (left, right) not in spans:
                    low, high = (left, front, prism["bottom"]), (right, level, prism["top"])
                    self.add_box(owner, low, high, priority)
            fronts = {span: fronts.get(span, level) for span in spans}

    def add_absorber(self) -> None:
        """A magnetic conductivity in proportion keeps the impedance that of free space."""
        for depth, box in enumerate(self.scene["absorber"]):
            loss = box["conductivity"]
            name, magnetic = f"absorber_{depth}", loss * _IMPEDANCE_OF_SPACE**2
            layer = self.structure.AddMaterial(name, kappa=loss, sigma=magnetic)
            self.add_box(layer, box["low"], box["high"], depth)

    def add_materials(self) -> None:
        slab = self.scene["dielectric"]
        dielectric = self.structure.AddMaterial(
            "substrate", epsilon=slab["permittivity"], kappa=slab["conductivity"]
        )
        self.add_box(dielectric, slab["low"], slab["high"], _DIELECTRIC)
        for prism in self.scene["cavities"]:
            self.add_prism(dielectric, prism, _CAVITY)
        metal = self.structure.AddMetal("metal")
        for prism in self.scene["metal"]:
            sheet = _PATCH if prism["bottom"] == self.top else _GROUND
            self.add_prism(metal, prism, _METAL if prism["top"] > prism["bottom"] else sheet)

    def material(self, filling: dict[str, Any]) -> Any:
        kind = filling["permittivity"], filling["permeability"], filling["conductivity"]
        if kind not in self.materials:
            self.materials[kind] = self.structure.AddMaterial(
                f"filling_{len(self.materials)}", epsilon=kind[0], mue=kind[1], kappa=kind[2]
            )
        return self.materials[kind]

    def add_cut_cells(self) -> None:
        for filling in self.scene.get("fillings", ()):
            material, prism = self.material(filling), filling["prism"]
            (left, front), _, (right, back), _ = prism["corners"]
            for x, y in self.scene["centres"]:
                low = (x + left, y + front, prism["bottom"])
                self.add_box(material, low, (x + right, y + back, prism["top"]), _CUT_CELL)

    def add_lumped_ports(self) -> None:
        levels = [z for z in self.scene["lines"][2] if self.bottom <= z <= self.top]
        for n, port in enumerate(self.scene["ports"]):
            foot, head = ((port["x"], port["y"], z) for z in (self.bottom, self.top))
            load = self.structure.AddLumpedElement(
                f"load_{n}", ny=self.up, caps=False, R=port["resistance"], C=port["capacitance"]
            )
            self.add_box(load, foot, head)
            # Probes that share a name share a file, so each is named by its port's number.
            probe = self.structure.AddProbe(f"voltage_{n}_0", p_type=_VOLTAGE, weight=-1)
            self.add_box(probe, foot, head)
            for cell in range(len(levels) - 1):
                middle = (port["x"], port["y"], (levels[cell] + levels[cell + 1]) / 2)
                name = f"current_{n}_{cell}"
                probe = self.structure.AddProbe(name, p_type=_CURRENT, norm_dir=self.up)
                self.add_box(probe, middle, middle)

    def add_coaxial_ports(self) -> None:
        pins = self.structure.AddMetal("pins")
        for n, port in enumerate(self.scene["ports"]):
            self.add_prism(pins, port["pin"], _PIN)
            for filling in port["fillings"]:
                self.add_prism(self.material(filling), filling["prism"], _FILLING)
            for number, spoke in enumerate(port["spokes"]):
                # Not every version keeps the direction in which a box is given.
                name, sign = f"voltage_{n}_{number}", 1 if spoke[0] < spoke[1] else -1
                probe = self.structure.AddProbe(name, p_type=_VOLTAGE, weight=sign)
                self.add_box(probe, *sorted(spoke))
            probe = self.structure.AddProbe(f"current_{n}_0", p_type=_CURRENT, norm_dir=self.up)
            self.add_box(probe, *port["loop"])

    def add_drive(self, drive: Callable[[str, int, float, list[Any]], None]) -> None:
        """Any phase at the pulse's centre frequency, from two pulses a quarter period apart.

        openEMS rounds a delay down to whole steps, so one delayed pulse would be degrees off.
        Each pulse is one shape through all ports, weighted by position: version 0.0.35 tests every
        source against every cell, and later versions keep only one of two boxes that overlap.
        """
        # The timestep divides the quarter period; half a step more guards against the rounding.
        quarter = 0.25 / self.scene["pulse"][0] + self.scene["timestep"] / 2
        for part, (sign, delay) in enumerate(((-1, 0.0), (1, quarter))):
            if driven := [(p, p["drive"][part]) for p in self.scene["ports"] if p["drive"][part]]:
                drive(f"source_{part}", sign, delay, driven)

    def drive_lumped(self, name: str, sign: int, delay: float, driven: list[Any]) -> None:
        x, y = self.plane
        near = (self.top - self.bottom) / 1000
        field = self.permuted(0, 0, sign)
        source = self.structure.AddExcitation(name, exc_type=0, exc_val=field, delay=delay)
        weight = "+".join(
            f"({strength})*(abs({x}-({p['x']}))+abs({y}-({p['y']}))<{near})"
            for p, strength in driven
        )
        source.SetWeightFunction(self.permuted("0", "0", weight))
        # Up one feed probe and down the next; the level stretches between them are not driven.
        path = [
            self.permuted(port["x"], port["y"], z)
            for n, (port, _) in enumerate(driven)
            for z in (self.bottom, self.top)[:: (-1) ** n]
        ]
        source.AddCurve(_columns(path))

    def drive_lines(self, name: str, sign: int, delay: float, driven: list[Any]) -> None:
        """The radial field of each line's own mode, across the plane in which they all end."""
        across = self.permuted(sign, sign, 0)
        source = self.structure.AddExcitation(name, exc_type=0, exc_val=across, delay=delay)
        terms: list[list[str]] = [[], []]
        for port, strength in driven:
            inner, outer = port["radii"]
            offsets = [f"({self.plane[n]}-({port['axis'][n]}))" for n in range(2)]
            square = f"({offsets[0]}^2+{offsets[1]}^2)"
            for n, offset in enumerate(offsets):
                field = f"({strength * inner})*{offset}/max({square},{inner**2})"
                terms[n].append(f"if({square}<{outer**2},{field},0)")
        source.SetWeightFunction(self.permuted("+".join(terms[0]), "+".join(terms[1]), "0"))
        xs, ys, zs = _columns([port["axis"] for port, _ in driven])
        low, high = (min(xs) - outer, min(ys) - outer), (max(xs) + outer, max(ys) + outer)
        self.add_box(source, (*low, zs[0]), (*high, zs[0]))

    def add_dumps(self) -> None:
        def dump(name: str, kind: int, mode: int, low: Any, high: Any) -> Any:
            box = self.structure.AddDump(name, dump_type=kind, dump_mode=mode, file_type=_HDF5)
            box.AddFrequency(self.scene["frequencies"])
            self.add_box(box, low, high)
            return box

        for number in range(6):
            axis, side = divmod(number, 2)
            low, high = (list(corner) for corner in self.scene["surface"])
            low[axis] = high[axis] = self.scene["surface"][side][axis]
            for field, kind in (("E", _E_SPECTRUM), ("H", _H_SPECTRUM)):
                face = dump(f"surface_{field}_{number}", kind, _AT_NODES, low, high)
                face.SetSubSampling(self.permuted(2, 2, 1))
        slab = self.scene["dielectric"]
        if slab["conductivity"] > 0:
            dump("substrate_E", _E_SPECTRUM, _AS_STORED, slab["low"], slab["high"])


def _columns(points: list[Any]) -> list[list[float]]:
    return [[point[axis] for point in points] for axis in range(len(points[0]))]


def run(folder: Path) -> None:
    """A scene of no steps is only written out, facing +z."""
    from openEMS import openEMS

    scene = json.loads((folder / "scene.json").read_text())
    if not scene["steps"]:
        Model(scene, _Z).structure.Write2XML(str(folder / "model.xml"))
        return
    model = Model(scene, _X)
    # The energy criterion is tested by the wall clock, so it would end equal runs unequally.
    solver = openEMS(NrTS=scene["steps"], EndCriteria=1e-300, OverSampling=1)
    solver.SetCSX(model.structure)
    solver.SetTimeStep(scene["timestep"])
    solver.SetTimeStepMethod(1)  # the quicker estimate, whose warning is too cautious
    solver.SetCellConstantMaterial("fillings" not in scene)
    solver.SetGaussExcite(*scene["pulse"])
    solver.SetBoundaryCond(["PEC"] * 6)
    if status := solver.Run(str(folder), numThreads=1):
        sys.exit(f"openEMS could not set the model up: status {status}")
    sys.stdout.flush()
    # Freeing the solver can hang in its threads, and so can the interpreter's shutdown.
    os._exit(0)


def probe() -> None:
    """Print the banner, which alone holds the version in every release."""
    import CSXCAD  # noqa: F401
    from openEMS import openEMS

    openEMS.WelcomeScreen()


def prepare_process(parent: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            sys.exit("the campaign ended before this run began")
    if sys.platform != "win32":
        import resource

        # Every probe keeps a file open.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10_000 if hard == resource.RLIM_INFINITY else hard
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


if __name__ == "__main__":
    # CSXCAD imports pylab for a demonstration, which costs half a second a run.
    sys.modules["pylab"] = types.ModuleType("pylab")
    if sys.argv[1] == "--probe":
        probe()
    else:
        prepare_process(int(sys.argv[2]))
        # openEMS changes into the folder, and asserts that its path holds no symbolic link.
        run(Path(sys.argv[1]).resolve())
