"""The table of each stage, as that stage's settings."""

import math

from beamwright.arrays.directions import distinct
from beamwright.arrays.quantities import Floats
from beamwright.arrays.regions import Cone, Window
from beamwright.arrays.sector import sample_sector
from beamwright.arrays.sinr import draw_users
from beamwright.arrays.tolerances import Tolerances
from beamwright.campaign.tables import stages
from beamwright.campaign.tables.beams import WindowTable
from beamwright.campaign.tables.element import SplinePatchTable
from beamwright.campaign.tables.root import Campaign
from beamwright.campaign.thermal import thermal_settings
from beamwright.codesign.fullwave.setup import FullwaveSettings
from beamwright.codesign.layout import LayoutSettings
from beamwright.codesign.phases.problems import PhaseSettings
from beamwright.codesign.requirements import ElementLimits
from beamwright.codesign.shaping.stage import ShapingSettings
from beamwright.codesign.tiling.front import TilingSettings
from beamwright.errors import InputError, naming, required
from beamwright.optimizers.multibeam import CostWeights
from beamwright.optimizers.phases.synthesis import PhaseSearch
from beamwright.optimizers.positions.synthesis import LayoutSearch


def layout(campaign: Campaign) -> LayoutSettings:
    table, thermal = campaign.layout or stages.LayoutTable(), campaign.thermal
    channels = thermal.chips.channels if thermal else table.channels or LayoutSettings.channels
    if table.channels not in (None, channels):
        raise InputError(
            f"layout.channels: it is {table.channels}, but thermal.chips.channels is {channels}. "
            "Keep the second alone."
        )
    return LayoutSettings(
        required(campaign.array, "array").elements,
        LayoutSearch(table.method, table.effort, campaign.seed, table.solver.upper()),
        channels,
        table.cluster_option,
        thermal_settings(campaign) if thermal and thermal.constrain_layout else None,
    )


def fullwave(campaign: Campaign) -> FullwaveSettings:
    table = campaign.fullwave or stages.FullwaveTable()
    return FullwaveSettings(**dict(table), seed=campaign.seed, with_phases=bool(campaign.phases))


def tiling(campaign: Campaign) -> TilingSettings:
    table = required(campaign.tiling, "tiling")
    return TilingSettings(
        rectangles_up_to=table.tiles.rectangles_up_to,
        rectangles=table.tiles.rectangles or (),
        polyominoes=table.tiles.polyominoes or (),
        drawn=table.tiles.shapes or (),
        quadrant_symmetry=table.symmetry == "quadrant",
        **table.values_of("fixed_amplitudes", "maximize", "front_points", "effort"),
        seed=campaign.seed,
    )


def shaping(campaign: Campaign) -> ShapingSettings:
    table, element = required(campaign.shaping, "shaping"), campaign.element
    if not isinstance(element, SplinePatchTable):
        raise InputError('element.kind: shaping designs a spline patch. Set it to "spline-patch".')
    if campaign.layout:
        raise InputError("layout: shaping keeps the elements on their lattice. Remove this table.")
    return ShapingSettings(
        **dict(element.substrate),
        **{key: value for key, value in element if key not in ("kind", "substrate")},
        **table.values_of("evaluations", "confirmations", "shrink", "max_lattices"),
        seed=campaign.seed,
        fullwave=fullwave(campaign),
    )


def element_limits(table: stages.ShapingTable) -> ElementLimits:
    def degrees(angle: float | None) -> float | None:
        return None if angle is None else round(math.degrees(angle), 9)

    return ElementLimits(
        max_reflection_db=table.max_reflection,
        max_coupling_db=table.max_coupling,
        min_azimuth_width_deg=degrees(table.min_beamwidth.azimuth),
        min_elevation_width_deg=degrees(table.min_beamwidth.elevation),
        min_gain_dbi=table.min_gain,
        ellipticity_deg=degrees(table.ellipticity),
        ellipticity_tolerance_deg=degrees(table.ellipticity_tolerance) or 0.0,
        ranking=table.ranking,
    )


def phases(campaign: Campaign) -> PhaseSettings:
    table = campaign.phases or stages.PhasesTable()
    errors, users = table.tolerances, table.users
    spreads = errors.values_of("phase", "amplitude", "position", "dead") if errors else {}
    return PhaseSettings(
        search=PhaseSearch(table.effort, campaign.seed, table.solver.upper()),
        **table.values_of("method", "symmetry", "bits", "codes", "channel_power", "sweeps"),
        cost_weights=CostWeights(**dict(table.weights)) if table.weights else None,
        table=_table_directions(campaign, table.table) if table.table else None,
        tolerances=Tolerances(*spreads.values()) if errors else None,
        builds=errors.builds if errors else 0,
        users=_users(campaign, users) if users else None,
        snr_db=users.snr if users else 0.0,
    )


def _sector(campaign: Campaign, own: WindowTable | None) -> Window:
    if (sector := own or required(campaign.beams, "beams").sector) is None:
        raise InputError("this needs a sector. Add `sector` here or to [beams].")
    return sector.window()


def _table_directions(campaign: Campaign, grid: stages.BeamGridTable) -> Floats:
    """Along the sector's first coordinate first. Beams outside the visible disc are left out."""
    with naming("phases.table"):
        sector = _sector(campaign, grid.sector)
        directions = distinct(sample_sector(sector, grid.size).swapaxes(0, 1))
        if not sector.contains(directions).any():
            raise InputError("no beam of this grid is visible. Narrow the sector.")
    return directions[sector.contains(directions)]


def _users(campaign: Campaign, table: stages.UsersTable) -> Floats:
    lobe, separation = required(campaign.beams, "beams").beams().main_lobe, table.min_separation
    if separation is None:
        radius = max(vars(lobe).values())
        separation = math.sin(radius) if isinstance(lobe, Cone) else radius
    with naming("phases.users"):
        sector = _sector(campaign, table.sector)
        return draw_users(sector, table.count, table.drops, separation, campaign.seed)
