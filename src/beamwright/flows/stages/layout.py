"""The layout stage: element positions for the lowest sidelobes on paper, and their chips."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np

from beamwright.arrays.beams import Weights, steering_weights
from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import Floats
from beamwright.campaign import Campaign
from beamwright.campaign.tables.root import required
from beamwright.errors import InputError
from beamwright.execution.context import Context
from beamwright.execution.store import Arrays
from beamwright.flows.design import Design
from beamwright.flows.sources import placed_layout
from beamwright.flows.stages import layout_problem as problem
from beamwright.flows.stages.layout_finding import finding, showing_clusters
from beamwright.optimizers.clustering import Clustering, cluster
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.starts import legal_layout
from beamwright.optimizers.positions.synthesis import Synthesis, cost_of, synthesize_layout

_CLUSTER_OPTIONS = 4


def check(campaign: Campaign) -> list[str]:
    goal, settings = problem.goal_of(campaign), problem.settings_of(campaign)
    problem.channels_of(campaign)
    problem.check_solver(settings.solver)
    with _naming("beams"):
        goal.check()
    with _naming("array"):
        placement = problem.geometry_of(campaign)
        seconds = cost_of(placement, goal, settings).seconds
        legal_layout(placement)
    return [f"Layout: {placement.count} elements, about {max(seconds, 1):.0f} s of one core."]


def run(design: Design, context: Context) -> Design:
    campaign = design.campaign
    placement, goal = placement_of(design), problem.goal_of(campaign)
    settings = problem.settings_of(campaign)

    def compute() -> Arrays:
        steps = cost_of(placement, goal, settings).steps
        with context.progress.task("Layout", steps) as advance, _naming("array"):
            return asdict(synthesize_layout(placement, goal, settings, context.workers, advance))

    synthesis = Synthesis(**context.checkpoint("layout", (placement, goal, settings), compute))
    options = _cluster_options(campaign, synthesis.xy * placement.wavelength)
    placed = _with_clusters(design, options)
    return placed.adding(finding(placed, placement, goal, synthesis, options))


def placement_of(design: Design) -> Placement:
    """Every rule that the campaign sets on positions, heat included."""
    placement = problem.geometry_of(design.campaign)
    if design.campaign.thermal is None:
        return placement
    # Imported late, so that a campaign without heat does not load its solver.
    from beamwright.flows.stages.thermal import heat_constraints

    return replace(placement, constraints=heat_constraints(design))


def with_positions(design: Design, xy: Floats) -> Design:
    """The design with its elements at `xy`, in metres, clustered, turned and steered afresh."""
    return _with_clusters(design, _cluster_options(design.campaign, xy))


def with_clusters_shown(design: Design) -> Design:
    """Once a later stage has moved the elements, the report and clusters.csv follow them."""
    (earlier,) = (each for each in design.findings if each.key == "layout")
    options = _cluster_options(design.campaign, placed_layout(design).xy)
    return design.adding(showing_clusters(earlier, design, options))


def _cluster_options(campaign: Campaign, xy: Floats) -> list[Clustering]:
    symmetry = problem.symmetry_of(campaign)
    options = cluster(xy, problem.channels_of(campaign), symmetry, campaign.seed)
    return options[: max(_CLUSTER_OPTIONS, problem.table_of(campaign).cluster_option + 1)]


def _with_clusters(design: Design, options: list[Clustering]) -> Design:
    campaign = design.campaign
    chosen = options[min(problem.table_of(campaign).cluster_option, len(options) - 1)]
    sequential = required(campaign.array, "array").sequential_rotation is not None
    rotations = sequential * 2 * np.pi * chosen.slices / problem.symmetry_of(campaign).turns
    layout = Layout.at(chosen.xy, rotations, clusters=chosen.labels)

    beams = required(campaign.beams, "beams").beams()
    steered = [steering_weights(layout, beams.directions, f) for f in campaign.frequencies]
    values = np.stack(steered, axis=1)
    if beams.simultaneous:
        values = np.exp(1j * np.angle(values.sum(axis=0, keepdims=True)))
    weights = Weights(campaign.frequencies, values * problem.turning_phases(campaign, layout))
    # An imported S-matrix holds only for the positions that it came with.
    return replace(design, layout=layout, chips=chosen.chips, weights=weights, scattering=None)


@contextmanager
def _naming(table: str) -> Iterator[None]:
    """The optimizer knows nothing of campaign files, and names no key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
