# The public interface. Everything else in the package may change between releases.

from .api.array import Array as Array, simulate as simulate
from .api.beam import Beam as Beam
from .api.outcome import Outcome as Outcome, load_result as load_result
from .api.plots import plot_temperatures as plot_temperatures
from .arrays.apertures import Circle as Circle, Polygon as Polygon, Rectangle as Rectangle
from .arrays.array_factor import array_factor_grid as array_factor_grid
from .arrays.beams import Beams as Beams, Weights as Weights
from .arrays.directions import from_theta_phi as from_theta_phi, from_uv as from_uv
from .arrays.layout import Lattice as Lattice, Layout as Layout, lattice as lattice, rings as rings
from .arrays.levels import measure_beams as measure_beams
from .arrays.patterns import IdenticalElements as IdenticalElements
from .arrays.quantities import wavelength as wavelength
from .arrays.regions import Cone as Cone, UvEllipse as UvEllipse, Window as Window
from .arrays.response import ArrayResponse as ArrayResponse
from .arrays.symmetry import Symmetry as Symmetry
from .arrays.tolerances import Tolerances as Tolerances
from .campaign import read_campaign as read_campaign
from .codesign.design import Design as Design, SequentialRotation as SequentialRotation
from .codesign.evaluation import Evaluation as Evaluation, evaluate as evaluate
from .codesign.fullwave.loop import optimize_with_coupling as optimize_with_coupling
from .codesign.fullwave.ports import simulate_array as simulate_array
from .codesign.fullwave.setup import FullwaveSettings as FullwaveSettings
from .codesign.lattices import shape_and_tile as shape_and_tile
from .codesign.layout import LayoutSettings as LayoutSettings, optimize_layout as optimize_layout
from .codesign.phases.problems import PhaseSettings as PhaseSettings
from .codesign.phases.stage import optimize_phases as optimize_phases
from .codesign.requirements import (
    ElementLimits as ElementLimits,
    LayoutRules as LayoutRules,
    Requirements as Requirements,
)
from .codesign.shaping.stage import (
    ShapingSettings as ShapingSettings,
    shape_element as shape_element,
)
from .codesign.thermal.assembly import ThermalSettings as ThermalSettings
from .codesign.thermal.stage import solve_thermal as solve_thermal
from .codesign.tiling.front import TilingSettings as TilingSettings
from .codesign.tiling.stage import optimize_tiling as optimize_tiling
from .codesign.verdict import Requirement as Requirement
from .codesign.verification import verify as verify
from .elements.analytic import Cosine as Cosine, Isotropic as Isotropic
from .elements.patch import PatchGeometry as PatchGeometry, Substrate as Substrate
from .elements.printed import Patch as Patch
from .em.coupling.solver import FittedModel as FittedModel
from .em.openems.solvers import FiniteRings as FiniteRings, OpenEMS as OpenEMS
from .em.solver import Board as Board, Solver as Solver
from .errors import InputError as InputError, SolverError as SolverError
from .execution.context import Context as Context
from .files.patterns.hdf5 import read_patterns_h5 as read_patterns_h5
from .files.patterns.imported import ImportedArray as ImportedArray
from .flows import tasks as tasks
from .flows.launch import run as run
from .optimizers.clustering import cluster as cluster
from .optimizers.epsilon_moea import EpsilonMOEA as EpsilonMOEA
from .optimizers.phases.problem import PhaseLimits as PhaseLimits, PhaseProblem as PhaseProblem
from .optimizers.phases.synthesis import (
    PhaseSearch as PhaseSearch,
    synthesize_phases as synthesize_phases,
)
from .optimizers.positions.goal import SidelobeGoal as SidelobeGoal
from .optimizers.positions.placement import Placement as Placement
from .optimizers.positions.synthesis import (
    LayoutSearch as LayoutSearch,
    synthesize_layout as synthesize_layout,
)
from .thermal.refinement import solve_temperatures as solve_temperatures
from .thermal.stack import (
    Assembly as Assembly,
    Chips as Chips,
    Corner as Corner,
    Layer as Layer,
    Plate as Plate,
)
from .thermal.transient import Pulses as Pulses
