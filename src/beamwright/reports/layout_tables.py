"""The layout stage's tables, from the rows of its summary."""

from collections.abc import Mapping, Sequence

from beamwright.reports.blocks import Table

Row = Mapping[str, float]


def beams_table(rows: Sequence[Row], source: str) -> Table:
    columns = {
        "frequency_ghz": "GHz",
        "sidelobe_own_db": "Sidelobe, own (dB)",
        "sidelobe_broadside_db": "Sidelobe, broadside (dB)",
        "directivity_dbi": "Directivity (dBi)",
        "beamwidth_x_deg": "Width, x (°)",
        "beamwidth_y_deg": "Width, y (°)",
        "beam_collection_efficiency": "Beam collection",
        "efficiency": "Efficiency",
    }
    return Table(
        f"Each beam, with equal amplitudes and progressive phases. Source: {source}.",
        ["Beam", "u, v", *columns.values()],
        [[row["beam"], _direction(row), *(row[key] for key in columns)] for row in rows],
    )


def polarization_table(rows: Sequence[Row], hand: str, source: str) -> Table:
    columns = {
        "axial_ratio_db": "Axial ratio (dB)",
        "cross_polarization_db": "Cross-polarization (dB)",
        "cross_polar_lobe_db": "Highest cross-polar lobe (dB)",
    }
    return Table(
        f"Polarization of {hand}-handed beams, the worst over the band; levels are against each "
        f"beam's own, and −100 dB stands for none. Source: {source}.",
        ["u, v", *columns.values()],
        [[_direction(row), *(row[key] for key in columns)] for row in rows],
    )


def clusters_table(rows: Sequence[Row], chosen: int) -> Table:
    columns = {
        "chips": "Chips",
        "distinct": "Distinct clusters",
        "mean_feed_mm": "Mean feed (mm)",
        "longest_feed_mm": "Longest feed (mm)",
        "chip_spacing_mm": "Closest chips (mm)",
    }
    return Table(
        f"Ways to group the elements. Option {chosen} is built; layout.cluster_option picks "
        "another. Feeds are straight lines from a chip at its cluster's centroid.",
        ["Option", *columns.values()],
        [[number, *(row[key] for key in columns)] for number, row in enumerate(rows)],
    )


def start_sentence(start: Row, reached_db: float) -> str:
    return (
        f"The worst sidelobe went from {start['sidelobe_db']:.2f} dB in the starting layout to "
        f"{reached_db:.2f} dB. No element moved more than {start['longest_move_mm']:.2f} mm."
    )


def _direction(row: Row) -> str:
    return ",\N{NO-BREAK SPACE}".join(f"{round(row[key], 3) + 0.0:.3f}" for key in "uv")
