"""What a run will cost, from its size alone. The rates are those of one recent server core."""

from beamwright.em.openems.scene import ConformalScene, Scene

_BYTES_AT_START = 100e6
_BYTES_PER_CELL = 200
_SECONDS_AT_START = 0.7
_SETUP_SECONDS_PER_CELL = 2.5e-6
_SETUP_SECONDS_PER_BOX_AND_ROW = 0.7e-6  # openEMS sorts every box anew for each row of cells
_UPDATES_PER_SECOND = 170e6


def memory_bytes(scene: Scene) -> float:
    return _BYTES_AT_START + _BYTES_PER_CELL * scene.cells


def core_seconds(scene: Scene) -> float:
    per_cell = _SETUP_SECONDS_PER_CELL + scene.steps / _UPDATES_PER_SECOND
    if isinstance(scene, ConformalScene):
        boxes = len(scene.centres) * len(scene.fillings)
        per_cell += _SETUP_SECONDS_PER_BOX_AND_ROW * boxes / len(scene.lines[1])
    return _SECONDS_AT_START + scene.cells * per_cell
