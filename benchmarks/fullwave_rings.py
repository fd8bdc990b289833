"""The finite-ring model against the whole array, on 64 patches: its error and its cost."""

import numpy as np

from beamwright.arrays.apertures import Rectangle
from beamwright.arrays.layout import Layout, lattice
from beamwright.arrays.patterns import position_phases
from beamwright.arrays.quantities import Complexes, to_db, wavelength
from beamwright.arrays.sampled import AngularGrid
from beamwright.campaign import read_campaign
from beamwright.em.openems import cost
from beamwright.em.openems.meshed_board import MeshedBoard
from beamwright.em.openems.rings import Neighbourhood, neighbourhood
from beamwright.execution.context import Context
from beamwright.optimizers.positions.placement import Placement
from benchmarks.measure import EXAMPLES, print_table

FRONT = AngularGrid.regular(np.radians(3), np.pi / 2)


def response(
    piece: Neighbourhood, board: MeshedBoard, context: Context
) -> tuple[Complexes, Complexes]:
    """The driven element's pattern about its own centre, and its column of the S-matrix."""
    (run,) = context.simulate([piece.scene()], "")
    directions, column = FRONT.directions(), np.zeros(len(board.layout), complex)
    column[piece.members] = piece.scattering(run, board.frequencies)[0]
    centre = position_phases(directions, piece.board.snapped.positions[:1], board.frequency)
    return piece.patterns(run)[0].field(directions) / centre, column


def compare(name: str, board: MeshedBoard, context: Context) -> list[list]:
    """Errors are over three elements: the innermost, one halfway out and the outermost."""
    count = len(board.layout)
    sample = np.argsort(np.linalg.norm(board.layout.xy, axis=1).round(9))[[0, count // 2, -1]]
    whole = [response(neighbourhood(board, n, count), board, context) for n in sample]
    fields, columns = map(np.array, zip(*whole, strict=True))
    whole_cost = count * cost.core_seconds(neighbourhood(board, 0, count).scene())
    weights, rows = FRONT.solid_angles()[..., None], []
    for rings in (1, 2, 3):
        pieces = [neighbourhood(board, n, rings) for n in range(count)]
        found = [response(pieces[n], board, context) for n in sample]
        ring_fields, ring_columns = map(np.array, zip(*found, strict=True))
        error = np.sum(weights * abs(ring_fields - fields) ** 2) / np.sum(
            weights * abs(fields) ** 2
        )
        scenes = {piece.scene() for piece in pieces}
        share = 100 * sum(map(cost.core_seconds, scenes)) / whole_cost
        worst = np.abs(ring_columns - columns).max()
        rows.append([name, rings, float(to_db(error)), float(to_db(worst**2)), len(scenes), share])
    return rows


def main() -> None:
    campaign, context = read_campaign(EXAMPLES / "codesign-64.toml"), Context()
    frequency = campaign.centre_frequency
    patch, unit = campaign.element.element().geometry(frequency), wavelength(frequency)
    bounds, pitch = np.outer([-2.5, 2.5], [unit, unit]), (unit / 2, unit / 2)
    placement = Placement(64, 0.5, Rectangle(4, 4))
    scattered = Layout.at(unit * placement.project(placement.random(np.random.default_rng(1))))
    regular = MeshedBoard(patch, lattice((8, 8), pitch), bounds, frequency, "draft", pitch=pitch)
    rows = compare("8 × 8", regular, context)
    rows += compare("Irregular", MeshedBoard(patch, scattered, bounds, frequency, "draft"), context)
    header = ["Array", "Rings", "Pattern error (dB)", "Largest error in S (dB)", "Distinct runs"]
    print_table([*header, "Cost against the whole array (%)"], rows)


if __name__ == "__main__":
    main()
