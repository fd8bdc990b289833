"""A board that is its own mirror image needs only half of its ports driven."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from beamwright.arrays.quantities import Ints
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.scene import Recording

_SAME_PLACE = 1e-9  # metres


@dataclass(frozen=True, eq=False)
class Mirror:
    axis: int  # whose sign changes
    images: Ints  # of each port

    def reflect(self, run: Recording) -> Recording:
        """The run in which the image of the driven port is driven."""
        around = run.far_fields.shape[2]
        # φ becomes π − φ or −φ, and the component across the mirror changes its sign.
        columns = ((1 - self.axis) * around // 2 - np.arange(around)) % around
        signs = np.where(np.arange(2) == self.axis, -1, 1).astype(np.float32)
        return replace(
            run,
            voltages=run.voltages[self.images],
            currents=run.currents[self.images],
            far_fields=run.far_fields[:, :, columns] * signs,
        )


def mirror_of(board: MeshedBoard) -> Mirror | None:
    """The plane through the probes, if the patch, the layout and the board are symmetric in it."""
    patch, xy = board.patch, board.snapped.xy
    through_probes = np.flatnonzero(~patch.feeds.any(axis=0))
    if board.layout.rotations.any() or not through_probes.size:
        return None
    axis, count = int(through_probes[0]), len(patch.feeds)
    signs = np.where(np.arange(2) == axis, -1, 1)
    gaps, images = KDTree(xy).query(xy * signs)
    outlines = shapely.Polygon(patch.outline), shapely.Polygon(patch.outline * signs)
    misses = gaps.max(), shapely.hausdorff_distance(*outlines), abs(board.bounds[:, axis].sum())
    # A rectangle with an odd number of cells across has its port beside its centre line.
    on_centre_line = board.cell.stagger[axis] == 0
    ports = np.add.outer(count * images, range(count)).ravel()
    return Mirror(axis, ports) if on_centre_line and max(misses) < _SAME_PLACE else None
