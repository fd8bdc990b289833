"""Phase-only synthesis: the lowest sidelobes under limits on nulls and gain, on any patterns."""

from beamwright.optimizers.phases.problem import PhaseLimits, PhaseProblem
from beamwright.optimizers.phases.synthesis import PhaseSearch, PhaseSolution, synthesize_phases

__all__ = ["PhaseLimits", "PhaseProblem", "PhaseSearch", "PhaseSolution", "synthesize_phases"]
