"""Our far field against openEMS's nf2ff, from the same dumps of a beam of 16 patches."""

import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
from threadpoolctl import threadpool_limits

from beamwright.arrays.beams import steering_weights
from beamwright.arrays.directions import from_theta_phi, from_uv
from beamwright.arrays.layout import lattice
from beamwright.arrays.quantities import Floats, to_db, total_power, wavelength
from beamwright.campaign import read_campaign
from beamwright.em.openems.meshed_board import MeshedBoard, bounds_around
from beamwright.em.openems.outputs import far_field, read_faces
from beamwright.em.openems.process import run_worker
from beamwright.scratch import scratch_folder
from benchmarks.measure import EXAMPLES, print_table

THETA, PHI = np.radians(np.arange(0, 181, 2.0)), np.radians(np.arange(0, 360, 2.0))


def by_nf2ff(folder: Path, frequency: float) -> Floats:
    """|r·E|², shape (θ, φ), on one thread as ours is."""
    job = ElementTree.Element("nf2ff", freq=str(frequency), Outfile="far.h5", NumThreads="1")
    for name, angles in (("theta", THETA), ("phi", PHI)):
        ElementTree.SubElement(job, name).text = ",".join(map(str, angles))
    for face in range(6):
        names = {f"{field}_Field": f"surface_{field}_{face}.h5" for field in "EH"}
        ElementTree.SubElement(job, "Planes", names)
    ElementTree.ElementTree(job).write(folder / "nf2ff.xml")
    subprocess.run(["nf2ff", "nf2ff.xml"], cwd=folder, check=True, capture_output=True)
    with h5py.File(folder / "far.h5") as file:
        parts = [f"nf2ff/E_{a}/FD/f0_{b}" for a in ("theta", "phi") for b in ("real", "imag")]
        # Its spectra are one-sided, and so twice ours.
        return sum(np.array(file[part], float).T ** 2 for part in parts) / 4


def main() -> int:
    campaign = read_campaign(EXAMPLES / "demo.toml")
    frequency = campaign.centre_frequency
    layout = lattice((4, 4), (0.55 * wavelength(frequency),) * 2)
    bounds = bounds_around(layout, wavelength(frequency) / 2)
    board = MeshedBoard(campaign.element.element().geometry(frequency), layout, bounds, frequency)
    # The solver's x, y and z are our z, x and y.
    directions = from_theta_phi(THETA[:, None], PHI)[..., [1, 2, 0]].reshape(-1, 3)
    with scratch_folder() as folder:
        run_worker(board.scene(steering_weights(layout, from_uv(0.4, -0.2), frequency)), folder)
        start = time.perf_counter()
        theirs = by_nf2ff(folder, frequency).ravel()
        middle = time.perf_counter()
        with threadpool_limits(limits=1):
            ours = total_power(far_field(read_faces(folder, 0), frequency, directions))
        end = time.perf_counter()
    main_beam = theirs >= theirs.max() / 10
    difference = float(np.abs(to_db(ours / theirs))[main_beam].max())
    print_table(
        ["Directions", "nf2ff (s)", "Beamwright (s)", "Ratio", "Difference within 10 dB (dB)"],
        [
            [
                len(ours),
                middle - start,
                end - middle,
                (middle - start) / (end - middle),
                f"{difference:.3f}",
            ]
        ],
    )
    return int(difference > 0.1)


if __name__ == "__main__":
    sys.exit(main())
