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
from pathlib import Path
from typing import Any

_DIELECTRIC, _METAL, _CAVITY, _SHEET = range(100, 104)  # priorities, above the absorber's
_IMPEDANCE_OF_SPACE = 376.730313412
_VOLTAGE, _CURRENT = 0, 1
_E_SPECTRUM, _H_SPECTRUM = 10, 11
_AS_STORED, _AT_NODES = 0, 1
_HDF5 = 1
_Z = 2
_PR_SET_PDEATHSIG = 1


def build(scene: dict[str, Any]) -> Any:
    from CSXCAD import ContinuousStructure

    structure = ContinuousStructure()
    grid = structure.GetGrid()
    grid.SetDeltaUnit(1.0)
    for axis, lines in enumerate(scene["lines"]):
        grid.SetLines(axis, lines)
    add_absorber(structure, scene)
    add_materials(structure, scene)
    add_ports(structure, scene)
    add_drive(structure, scene)
    add_dumps(structure, scene)
    return structure


def add_absorber(structure: Any, scene: dict[str, Any]) -> None:
    """A magnetic conductivity in proportion keeps the impedance that of free space."""
    for depth, box in enumerate(scene["absorber"]):
        loss = box["conductivity"]
        layer = structure.AddMaterial(
            f"absorber_{depth}", kappa=loss, sigma=loss * _IMPEDANCE_OF_SPACE**2
        )
        layer.AddBox(box["low"], box["high"], priority=depth)


def add_materials(structure: Any, scene: dict[str, Any]) -> None:
    slab = scene["dielectric"]
    dielectric = structure.AddMaterial(
        "substrate", epsilon=slab["permittivity"], kappa=slab["conductivity"]
    )
    dielectric.AddBox(slab["low"], slab["high"], priority=_DIELECTRIC)
    for prism in scene["cavities"]:
        add_prism(dielectric, prism, _CAVITY)
    metal = structure.AddMetal("metal")
    for prism in scene["metal"]:
        add_prism(metal, prism, _METAL if prism["top"] > prism["bottom"] else _SHEET)


def add_prism(material: Any, prism: dict[str, Any], priority: int) -> None:
    points = [list(axis) for axis in zip(*prism["corners"])]  # noqa: B905 (any Python 3 runs this)
    height = prism["top"] - prism["bottom"]
    if height > 0:
        material.AddLinPoly(points, _Z, prism["bottom"], height, priority=priority)
    else:
        material.AddPolygon(points, _Z, prism["bottom"], priority=priority)


def add_ports(structure: Any, scene: dict[str, Any]) -> None:
    bottom, top = scene["dielectric"]["low"][_Z], scene["dielectric"]["high"][_Z]
    levels = [z for z in scene["lines"][_Z] if bottom <= z <= top]
    for n, port in enumerate(scene["ports"]):
        foot, head = ([port["x"], port["y"], z] for z in (bottom, top))
        load = structure.AddLumpedElement(
            f"load_{n}", ny=_Z, caps=False, R=port["resistance"], C=port["capacitance"]
        )
        load.AddBox(foot, head)
        # Probes that share a name share a file, so each is named by its port's number.
        structure.AddProbe(f"voltage_{n}", p_type=_VOLTAGE, weight=-1).AddBox(foot, head)
        for cell in range(len(levels) - 1):
            middle = [port["x"], port["y"], (levels[cell] + levels[cell + 1]) / 2]
            probe = structure.AddProbe(f"current_{n}_{cell}", p_type=_CURRENT, norm_dir=_Z)
            probe.AddBox(middle, middle)


def add_drive(structure: Any, scene: dict[str, Any]) -> None:
    """Any phase at the pulse's centre frequency, from two pulses a quarter period apart.

    openEMS rounds a delay down to whole steps, so one delayed pulse would be degrees off.
    """
    bottom, top = scene["dielectric"]["low"][_Z], scene["dielectric"]["high"][_Z]
    # The timestep divides the quarter period; half a step more guards against the rounding.
    quarter = 0.25 / scene["pulse"][0] + scene["timestep"] / 2
    for n, port in enumerate(scene["ports"]):
        real, imaginary = port["drive"]
        for part, amplitude, delay in (("re", real, 0.0), ("im", -imaginary, quarter)):
            if amplitude:
                source = structure.AddExcitation(
                    f"source_{n}_{part}", exc_type=0, exc_val=[0, 0, -amplitude], delay=delay
                )
                source.AddBox([port["x"], port["y"], bottom], [port["x"], port["y"], top])


def add_dumps(structure: Any, scene: dict[str, Any]) -> None:
    def dump(name: str, kind: int, mode: int, low: list[float], high: list[float]) -> Any:
        box = structure.AddDump(name, dump_type=kind, dump_mode=mode, file_type=_HDF5)
        box.AddFrequency(scene["frequencies"])
        box.AddBox(low, high)
        return box

    for axis in range(3):
        for side in range(2):
            low, high = (list(corner) for corner in scene["surface"])
            low[axis] = high[axis] = scene["surface"][side][axis]
            for field, kind in (("E", _E_SPECTRUM), ("H", _H_SPECTRUM)):
                face = dump(f"surface_{field}_{2 * axis + side}", kind, _AT_NODES, low, high)
                face.SetSubSampling([2, 2, 1])
    slab = scene["dielectric"]
    if slab["conductivity"] > 0:
        dump("substrate_E", _E_SPECTRUM, _AS_STORED, slab["low"], slab["high"])


def run(folder: Path) -> None:
    from openEMS import openEMS

    scene = json.loads((folder / "scene.json").read_text())
    structure = build(scene)
    structure.Write2XML(str(folder / "model.xml"))
    if not scene["steps"]:
        return
    # The energy criterion is tested by the wall clock, so it would end equal runs unequally.
    solver = openEMS(NrTS=scene["steps"], EndCriteria=1e-300, OverSampling=1)
    solver.SetCSX(structure)
    solver.SetTimeStep(scene["timestep"])
    solver.SetTimeStepMethod(1)  # the quicker estimate, whose warning is too cautious
    solver.SetCellConstantMaterial(True)
    solver.SetGaussExcite(*scene["pulse"])
    solver.SetBoundaryCond(["PEC"] * 6)
    if status := solver.Run(str(folder), numThreads=1):
        sys.exit(f"openEMS could not set the model up: status {status}")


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
    if sys.argv[1] == "--probe":
        probe()
    else:
        prepare_process(int(sys.argv[2]))
        # openEMS changes into the folder, and asserts that its path holds no symbolic link.
        run(Path(sys.argv[1]).resolve())
    sys.stdout.flush()
    # The interpreter's own shutdown can hang in the solver's threads.
    os._exit(0)
