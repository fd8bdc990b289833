"""The phases stage: set each beam's phases, then tabulate, tolerance and load the result."""

from beamwright.flows.stages.phases.checks import check
from beamwright.flows.stages.phases.setting import set_phases
from beamwright.flows.stages.phases.stage import run

__all__ = ["check", "run", "set_phases"]
