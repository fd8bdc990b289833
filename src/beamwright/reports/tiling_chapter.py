"""The tiling stage's chapter: the tiles to build, their front, and their beams."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from beamwright.arrays.quantities import Floats, Ints, to_db
from beamwright.codesign.analysis import analyze
from beamwright.codesign.design import Design
from beamwright.codesign.tiling.stage import TilingResult
from beamwright.files.result_tables import write_csv
from beamwright.optimizers.tiling.lattice_patterns import LatticePatterns
from beamwright.optimizers.tiling.solution import Solution, WeightProblem
from beamwright.reports.blocks import Block, Chapter, KeyFigure, Plot, Section, Table, millimetres

_IDLE_DB = -15.0
_FRONT_HEADER = {
    "clusters": "Controls",
    "worst_sidelobe_db": "Highest sidelobe (dB)",
    "mask_excess_db": "Mask excess (dB)",
    "worst_loss_db": "Worst loss (dB)",
    "mean_loss_db": "Mean loss (dB)",
    "least_gain_dbi": "Least gain (dBi)",
}


def tiling_chapter(design: Design, result: TilingResult) -> Chapter:
    """The key figures are those delivered, which phases that were set later may have changed."""
    problem, chosen, front = result.problem, result.chosen, result.front
    source, figures = problem.patterns[0].source, _figures(chosen, problem.mask_db)
    count, controls = len(chosen.clusters.labels), len(chosen.clusters)
    points, beams = [_figures(one, problem.mask_db) for one in front], analyze(design).beams
    summary = {
        "source": source,
        "elements": count,
        "pitch_mm": [1e3 * step for step in result.lattice.pitch],
        **figures,
        "controls_per_element_db": float(to_db(controls / count)),
        "beams": _beam_records(problem, chosen),
        "front": points,
    }
    rows = [[len(one.clusters), *pair] for one in front for pair in enumerate(one.clusters.labels)]
    loss = -float(to_db(min(beam.efficiency for beam in beams)))
    gain = min(beam.levels.gain_dbi for beam in beams)
    keys = [
        KeyFigure("Controls per element", 100 * controls / count, "%", "tiling"),
        KeyFigure("Worst taper efficiency loss", loss, "dB", beams[0].patterns.source),
        KeyFigure("Least gain", gain, "dBi", beams[0].source),
    ]
    write = partial(write_csv, header=["controls", "element", "cluster"], rows=rows)
    section = Section("Tiling", _blocks(result, points))
    return Chapter("tiling", summary, [section], keys, {"tiling_front.csv": write})


def _figures(solution: Solution, mask_db: float) -> dict[str, float]:
    sidelobe, losses = solution.sidelobes_db.max(), solution.losses_db
    levels = sidelobe, max(sidelobe - mask_db, 0.0), losses.max(), losses.mean()
    values = len(solution.clusters), *levels, solution.gains_dbi.min()
    return dict(zip(_FRONT_HEADER, values, strict=True))


def _beam_records(problem: WeightProblem, chosen: Solution) -> list[dict[str, Any]]:
    return [
        {
            "beam": beam,
            "frequency_ghz": problem.patterns[index].frequency / 1e9,
            "sidelobe_db": float(chosen.sidelobes_db[beam, index]),
            "loss_db": float(chosen.losses_db[beam, index]),
            "gain_dbi": float(chosen.gains_dbi[beam, index]),
        }
        for beam, index in np.ndindex(chosen.losses_db.shape)
    ]


def _blocks(result: TilingResult, points: Sequence[dict[str, float]]) -> list[Block]:
    table, lattice, problem, chosen = result.settings, result.lattice, result.problem, result.chosen
    source, labels = problem.patterns[0].source, chosen.clusters.labels
    caption = "The front, over all beams and frequencies; tiling_front.csv holds its tilings."
    beam, index = np.unravel_index(chosen.losses_db.argmax(), chosen.losses_db.shape)
    amplitudes = np.abs(chosen.weights[beam, index])
    idle = int(np.sum(to_db((amplitudes / amplitudes.max()) ** 2) < _IDLE_DB))
    kind = "one set of amplitudes" if table.fixed_amplitudes else "their own amplitudes"
    return [
        f"{len(chosen.clusters)} controls feed {len(labels)} elements at a pitch of "
        f"{millimetres(lattice.pitch)} mm. The beams have {kind}, and weights for the greatest "
        f"{table.maximize} under the mask. Beam {beam} loses most efficiency, at "
        f"{problem.patterns[index].frequency / 1e9:.4g} GHz; there, {idle} elements are driven "
        f"more than {-_IDLE_DB:g} dB below the strongest.",
        tile_map(lattice, labels, amplitudes, int(beam)),
        _parts_table(lattice, chosen),
        front_plot(points, len(chosen.clusters), source),
        Table.of_records(f"{caption} Source: {source}.", points, **_FRONT_HEADER),
        band_plot(problem, chosen),
    ]


def _parts_table(lattice: LatticePatterns, chosen: Solution) -> Table:
    parts: Counter[tuple[int, str]] = Counter()
    for members in chosen.clusters.members():
        height, width = np.ptp(np.divmod(members, lattice.size[0]), axis=1) + 1
        outline = f"{width} × {height}"
        parts[len(members), outline if len(members) == width * height else f"within {outline}"] += 1
    rows = [[outline, elements, used] for (elements, outline), used in sorted(parts.items())]
    return Table("The tiles to build.", ["Along x and y", "Elements", "Tiles"], rows)


def tile_map(lattice: LatticePatterns, labels: Ints, amplitudes: Floats, beam: int) -> Plot:
    size, pitch = lattice.size, lattice.pitch
    grid = labels.reshape(size[::-1])
    x, y = (1e3 * step * (np.arange(n + 1) - n / 2) for n, step in zip(size, pitch, strict=True))
    centres = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)
    padded = np.pad(grid, 1, constant_values=-1)
    upright = np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])
    level = np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])
    borders = [[(x[i], y[j]), (x[i], y[j + 1])] for j, i in upright]
    borders += [[(x[i], y[j]), (x[i + 1], y[j])] for j, i in level]

    def draw(figure: Figure) -> None:
        shapes, weights = figure.subplots(1, 2, sharey=True)
        sizes = np.bincount(labels)[grid]
        kinds = np.unique(sizes, return_inverse=True)[1].reshape(grid.shape)
        shapes.pcolormesh(x, y, kinds % 12, cmap="Set3", vmin=0, vmax=12)
        shares = amplitudes.reshape(grid.shape) / amplitudes.max()
        mesh = weights.pcolormesh(x, y, shares, cmap="Blues", vmin=0, vmax=1)
        figure.colorbar(mesh, ax=weights, shrink=0.8, label="Amplitude")
        for axes, title in ((shapes, "Tiles"), (weights, f"Amplitudes of beam {beam}")):
            axes.add_collection(LineCollection(borders, colors="black", lw=0.7, clip_on=False))
            axes.plot(*centres, "k.", ms=1)
            axes.set(title=title, xlabel="x (mm)", aspect="equal")
            axes.grid(False)
        shapes.set_ylabel("y (mm)")

    height = float(np.clip(1.0 + 3.3 * y[-1] / x[-1], 1.8, 6.0))
    caption = "The tiles seen from +z, coloured by size, and their amplitudes in the worst beam."
    return Plot(caption, draw, (8.0, height))


def front_plot(points: Sequence[dict[str, float]], chosen: int, source: str) -> Plot:
    columns = {key: np.array([point[key] for point in points]) for key in _FRONT_HEADER}
    controls, keys = columns["clusters"], ("mask_excess_db", "least_gain_dbi", "worst_loss_db")

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 3)
        for axes, key in zip(panels, keys, strict=True):
            axes.plot(controls, values := columns[key], "o-")
            axes.plot(chosen, values[controls == chosen], "o", ms=12, mfc="none", color="red")
            axes.set(xlabel="Controls", ylabel=_FRONT_HEADER[key])
        panels[0].set_ylim(-0.1, max(1.1 * columns["mask_excess_db"].max(), 1.0))

    caption = f"The front, with a ring round the chosen design. Source: {source}."
    return Plot(caption, draw, (8.0, 2.8))


def band_plot(problem: WeightProblem, chosen: Solution) -> Plot:
    gigahertz = [patterns.frequency / 1e9 for patterns in problem.patterns]
    curves = (
        ("Highest sidelobe (dB)", chosen.sidelobes_db, np.max),
        ("Taper efficiency loss (dB)", chosen.losses_db, np.max),
        ("Gain (dBi)", chosen.gains_dbi, np.min),
    )

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 3)
        for axes, (label, values, worst) in zip(panels, curves, strict=True):
            axes.plot(gigahertz, values.T, ".-", color="0.7", lw=0.8)
            axes.plot(gigahertz, worst(values, axis=0), "o-")
            axes.set(xlabel="Frequency (GHz)", ylabel=label)
        panels[0].axhline(problem.mask_db, color="red", ls="--", lw=0.8)
        levels = np.append(chosen.sidelobes_db, problem.mask_db)
        panels[0].set_ylim(levels.min() - 1, levels.max() + 1)

    caption = "Each beam in grey, the worst in colour, and the mask dashed."
    return Plot(f"{caption} Source: {problem.patterns[0].source}.", draw, (8.0, 2.8))
