"""The stages and the evaluation as plain functions. `flows.tasks` has the same as Prefect tasks."""

from beamwright.codesign.evaluation import evaluate as evaluate
from beamwright.codesign.fullwave.loop import optimize_with_coupling as optimize_with_coupling
from beamwright.codesign.fullwave.ports import simulate_array as simulate_array
from beamwright.codesign.lattices import shape_and_tile as shape_and_tile
from beamwright.codesign.layout import optimize_layout as optimize_layout
from beamwright.codesign.phases.stage import optimize_phases as optimize_phases
from beamwright.codesign.shaping.stage import shape_element as shape_element
from beamwright.codesign.thermal.stage import solve_thermal as solve_thermal
from beamwright.codesign.tiling.stage import optimize_tiling as optimize_tiling
from beamwright.codesign.verification import verify as verify
